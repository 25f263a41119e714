"""`--mqtt`: the sink, its broker and its topics."""
