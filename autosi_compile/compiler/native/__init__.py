"""Translates a loop, with its helpers, into a typed module for Numba."""
