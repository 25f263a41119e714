"""`--mqtt`: the sink, its broker, its topics and states, and Home Assistant."""
