"""The byte pipe to a device: a serial port, a pyserial URL or socket://HOST:PORT."""

import errno
import socket
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

import serial

from edgelex_bridge.errors import LinkError

_READ_BYTES = 4096
_STALL_S = 5.0
_CURES = {
    errno.ENOENT: "no such port; `edgelex ports` lists the ones there are",
    errno.EACCES: "permission denied; on Linux, join the dialout group and log in again",
    errno.ECONNREFUSED: "nothing listens there; start the monitor with --listen",
}


class PortHeldError(LinkError):
    """Another program has locked the serial port."""


class Port(Protocol):
    """Both methods raise OSError once the other end has gone."""

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout_s` for the first byte."""

    def write(self, data: bytes) -> None:
        """Sends all of `data`."""

    def close(self) -> None:
        """Lets go of the port."""


class SocketPort:
    """A TCP connection. pyserial's own sleeps on closing and holds small writes back."""

    def __init__(self, connected: socket.socket) -> None:
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connected

    def read(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        try:
            data = self._socket.recv(_READ_BYTES)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionResetError(errno.ECONNRESET, "the other end closed the connection")
        return data

    def write(self, data: bytes) -> None:
        self._socket.settimeout(_STALL_S)
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class SerialPort:
    """A serial port, locked while it is open."""

    def __init__(self, name: str, baud: int) -> None:
        self._port = serial.serial_for_url(name, baud, exclusive=True, write_timeout=_STALL_S)

    def read(self, timeout_s: float) -> bytes:
        self._port.timeout = timeout_s
        first = self._port.read(1)
        self._port.timeout = 0
        return first and first + self._port.read(_READ_BYTES)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


def open_port(address: str, baud: int) -> Port:
    """Opens `address`, or raises LinkError with the cause and the cure."""
    try:
        if not address.lower().startswith("socket://"):
            return SerialPort(address, baud)
        url = urlsplit(address)
        if not url.hostname or not url.port:
            raise ValueError("write it as socket://HOST:PORT")
        return SocketPort(socket.create_connection((url.hostname, url.port), _STALL_S))
    except ValueError as error:
        raise LinkError(f"not a device address: {error}") from error
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise PortHeldError(
                "another program holds the port. If it is `edgelex monitor`, start that with "
                "--listen PORT, and go through it at socket://127.0.0.1:PORT"
            ) from error
        if error.errno is None and Path(address).is_file():
            raise LinkError("this is a file, not a serial port or socket://HOST:PORT") from error
        cause = _CURES.get(error.errno or 0, error.strerror or str(error))
        raise LinkError(f"cannot open it: {cause}") from error
