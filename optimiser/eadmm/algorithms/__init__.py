"""Optimisers as pure ask and tell on arrays: no I/O, no clock, no global random state."""
