"""The HTTP server, its metrics, the live page, and the pieces of it that a report shares."""
