"""The algorithms that EADMM is compared with."""
