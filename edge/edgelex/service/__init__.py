"""`edgelex monitor`: the loop that joins sources, monitors and sinks, and its life as a service."""
