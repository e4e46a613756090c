"""Fronts, indicators and statistics."""
