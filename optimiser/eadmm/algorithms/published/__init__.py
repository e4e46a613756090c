"""EADMM as published (Li, Li, Li and Yang, arXiv:2401.00978)."""
