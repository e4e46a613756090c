"""Statistical models of a simulator, and what they say a new design is worth. Arrays only."""
