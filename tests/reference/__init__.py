"""Slow, obvious float64 twins of the fast code."""
