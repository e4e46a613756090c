"""Gymnasium's lunar lander: tune its training, or its controller."""
