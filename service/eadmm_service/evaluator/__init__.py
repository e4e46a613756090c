"""The gRPC evaluator: its server and its clients."""
