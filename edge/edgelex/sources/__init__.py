"""Where samples come from: standard input, serial ports and pyserial URLs."""
