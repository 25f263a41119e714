"""Runs on MicroPython: the node's own main.py, on pins that count, with the heap locked.

The unix port has no ADC, Pin or Timer, so these stand in for them. Sample n is 257 n modulo 2^16,
which puts every byte value on the line. A lead is off for samples 300 to 399, and at sample 1000
the main loop stalls for 600 samples.
"""

import sys
import time

import micropython


class Hardware:
    tick = 0
    callback = None


class ADC:
    def __init__(self, pin):
        pass

    def read_u16(self):
        return Hardware.tick * 257 & 0xFFFF


class Pin:
    IN = PULL_DOWN = 0

    def __init__(self, number, *_):
        self.number = number

    def value(self):
        return int(self.number == 11 and 300 <= Hardware.tick < 400)


class Timer:
    def __init__(self, number):
        pass

    def init(self, freq, callback, hard):
        Hardware.callback = callback
        micropython.heap_lock()

    def deinit(self):
        micropython.heap_unlock()


def idle():
    time.sleep_ms(1)
    for _ in range(600 if Hardware.tick == 1000 else 2):
        Hardware.callback(None)
        Hardware.tick += 1


class Machine:
    ADC, Pin, Timer, idle = ADC, Pin, Timer, idle


sys.modules["machine"] = Machine
print("MicroPython boot text ~ with a flag in it")
try:
    __import__("main")
except KeyboardInterrupt:
    print("interrupted")
