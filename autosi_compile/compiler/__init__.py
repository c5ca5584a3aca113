"""Reads a function's source, works out where the data go, and emits its tracking version."""
