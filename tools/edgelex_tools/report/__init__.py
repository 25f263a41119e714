"""One HTML file that sums up a recording or an event store."""
