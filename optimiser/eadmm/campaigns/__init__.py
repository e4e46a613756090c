"""Comparisons of algorithms over problems and seeds."""
