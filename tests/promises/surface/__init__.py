"""The public surface as facts, one a line, read from the installed product as a user meets it."""
