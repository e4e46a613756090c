"""Users' own simulators as problems."""
