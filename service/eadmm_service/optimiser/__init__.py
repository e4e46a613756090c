"""The gRPC optimiser service."""
