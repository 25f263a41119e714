"""Getting a model onto a device: by a push, or compiled in."""
