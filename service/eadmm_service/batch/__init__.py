"""Evaluating a file of designs."""
