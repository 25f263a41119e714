"""The byte pipe to a device: a serial port, a pyserial URL or socket://HOST:PORT."""

import errno
import queue
import re
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import urlsplit

import serial

from edgelex_bridge.errors import LinkError

_READ_BYTES = 4096
_STALL_S = 5.0
_POLL_S = 0.025
# How pyserial quotes Windows' error, whose words are in the user's language.
_WINDOWS_ERROR = re.compile(r"Error\(\d+, .*, None, (\d+)\)$")
_WINDOWS_CODES = {2: errno.ENOENT, 3: errno.ENOENT} | dict.fromkeys((5, 32, 170), errno.EBUSY)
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
        self._port = unopened_serial(name, baud, _POLL_S, _STALL_S)
        self._port.open()

    def read(self, timeout_s: float) -> bytes:
        end_s = time.monotonic() + timeout_s
        while not (data := read_serial(self._port)) and time.monotonic() < end_s:
            pass
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


def is_rfc2217(address: str) -> bool:
    return address.lower().startswith("rfc2217://")


def unopened_serial(address: str, baud: int, read_s: float, write_s: float) -> Any:
    """A pyserial port with its timeouts, as setting one later configures the whole port again.

    RFC 2217 refuses a write timeout, and has its socket's instead.
    """
    return serial.serial_for_url(
        address,
        baud,
        timeout=read_s,
        write_timeout=None if is_rfc2217(address) else write_s,
        exclusive=True,
        do_not_open=True,
    )


def read_serial(port: Any) -> bytes:
    """What has come, or the first byte within the port's timeout. OSError if the line is gone."""
    if not is_rfc2217(port.portstr):
        return bytes(port.read(min(port.in_waiting, _READ_BYTES) or 1))
    # Its own read drops what is still queued once the server has hung up, which None marks.
    data, waiting = bytearray(), port._read_buffer
    with suppress(queue.Empty):
        while len(data) < _READ_BYTES:
            if (byte := waiting.get(not data, port.timeout)) is None:
                waiting.put(None)
                if data:
                    break
                raise ConnectionResetError(errno.ECONNRESET, "the other end closed")
            data += byte
    if not data and not port._thread.is_alive() and waiting.empty():
        raise ConnectionResetError(errno.ECONNRESET, "the other end broke the protocol")
    return bytes(data)


def cause_of(error: OSError) -> OSError:
    """The system's error behind pyserial's, which has no `errno` on Windows or for a URL."""
    if windows := _WINDOWS_ERROR.search(str(error)):
        return OSError(_WINDOWS_CODES.get(int(windows[1]), errno.EIO), str(error))
    inner = error.__context__ if isinstance(error, serial.SerialException) else None
    return inner if isinstance(inner, OSError) else error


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
        if "remote rejected" in str(error):
            raise LinkError(f"its port cannot be set to {baud} baud, 8N1; check --baud") from error
        raise LinkError(f"not a device address: {error}") from error
    except OSError as error:
        cause = cause_of(error)
        if cause.errno in (errno.EAGAIN, errno.EBUSY):
            raise PortHeldError(
                "another program holds the port. If it is `edgelex monitor`, start that with "
                "--listen PORT, and go through it at socket://127.0.0.1:PORT"
            ) from error
        if cause.errno is None and Path(address).is_file():
            raise LinkError("this is a file, not a serial port or socket://HOST:PORT") from error
        cure = _CURES.get(cause.errno or 0, cause.strerror or str(cause))
        if is_rfc2217(address) and cause.errno in (None, errno.ECONNREFUSED):
            cure = "no RFC 2217 server answers there; check that it runs at rfc2217://HOST:PORT"
        raise LinkError(f"cannot open it: {cure}") from error
