"""An AD8232 ECG board on a Raspberry Pi Pico. Change the pins and the rate to suit yours."""

from edgelex_node import Node
from machine import ADC, Pin, Timer

# Timers count whole microseconds, so choose a rate that divides 1,000,000.
RATE_HZ = 250

node = Node(
    channels=[ADC(Pin(26))],
    rate_hz=RATE_HZ,
    lead_off=[Pin(10, Pin.IN, Pin.PULL_DOWN), Pin(11, Pin.IN, Pin.PULL_DOWN)],
    name="pico",
)
node.run(Timer(-1))
