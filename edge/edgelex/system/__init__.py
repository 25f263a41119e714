"""Dealings with the operating system and the interpreter: files, locks, secrets and imports."""
