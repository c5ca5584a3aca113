"""Runs the emitted module along a line of data sets, and assembles the region of the observed output."""
