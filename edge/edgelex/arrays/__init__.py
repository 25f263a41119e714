"""Samples as numpy arrays, and the work on them that needs no core."""
