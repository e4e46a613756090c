"""The UC suite: DTLZ problems with unknown constraints."""
