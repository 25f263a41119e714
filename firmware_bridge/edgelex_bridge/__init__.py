"""The serial link between a host and a sensor node, a microcontroller or a running monitor."""

from edgelex_bridge.device import Device, Transfer
from edgelex_bridge.errors import LinkError, RefusedError
from edgelex_bridge.forecast import DeviceForecast
from edgelex_bridge.frames import Frame, FrameDecoder
from edgelex_bridge.messages import Code, DeviceAlarm, DeviceEvent, Samples, Status
from edgelex_bridge.receiver import Receiver

__all__ = [
    "Code",
    "Device",
    "DeviceAlarm",
    "DeviceEvent",
    "DeviceForecast",
    "Frame",
    "FrameDecoder",
    "LinkError",
    "Receiver",
    "RefusedError",
    "Samples",
    "Status",
    "Transfer",
]
