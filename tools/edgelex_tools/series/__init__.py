"""A series of samples: its gaps, its pictures, and made-up ones."""
