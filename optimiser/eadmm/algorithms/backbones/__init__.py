"""The evolutionary algorithms that plug into EADMM."""
