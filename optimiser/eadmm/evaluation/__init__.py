"""Evaluators: interchangeable ways to turn designs into results."""
