"""The serial link between a host and a sensor node, a microcontroller or a running monitor."""

from .device import Device, Transfer
from .errors import LinkError, RefusedError
from .frames import Frame, FrameDecoder
from .messages import Code, DeviceEvent, Samples, Status
from .receiver import Receiver

__all__ = [
    "Code",
    "Device",
    "DeviceEvent",
    "Frame",
    "FrameDecoder",
    "LinkError",
    "Receiver",
    "RefusedError",
    "Samples",
    "Status",
    "Transfer",
]
