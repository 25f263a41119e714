"""The live page, and the pieces of it that a report shares."""
