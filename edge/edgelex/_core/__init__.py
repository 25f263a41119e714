"""Wrappers of the C core: the only modules that see `ffi` and `lib`."""
