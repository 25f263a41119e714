"""Scores the monitor against reference labels."""
