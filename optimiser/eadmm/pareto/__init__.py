"""Dominance, fronts and indicators, as functions of arrays of minimised objectives."""
