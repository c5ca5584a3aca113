"""Runs a loop as machine code, or leaves it untouched for the Python runtime."""
