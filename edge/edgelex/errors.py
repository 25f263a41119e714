"""The errors that edgelex raises on purpose. Each message is one line: cause, then cure."""


class EdgelexError(Exception):
    """Something failed that was not the input's fault. The command exits with 1."""


class InputError(EdgelexError, ValueError):
    """A file, option or argument cannot be used. The command exits with 2."""
