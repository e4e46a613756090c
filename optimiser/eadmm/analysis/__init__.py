"""What a run shows: its progress, summary and verification, and statistical tests."""
