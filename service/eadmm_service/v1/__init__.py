"""Stubs generated from `protos/eadmm/v1` by `make stubs`."""
