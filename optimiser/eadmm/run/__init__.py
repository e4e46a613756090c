"""One optimisation, from its first designs to its result."""
