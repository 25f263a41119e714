"""What every later release keeps: the public surface, stored files and released events."""
