"""Bindings of the parts of the core that only training, analysis and benchmarks call."""
