"""The serial link between a laptop, a monitor and a microcontroller."""
