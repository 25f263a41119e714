"""The event store: its file, its reader, and what waits in memory to be written."""
