"""Bindings of the parts of the C core that a device runs. The tools never import them."""
