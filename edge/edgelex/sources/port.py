"""Opening a serial port or pyserial URL without disturbing the device or losing its bytes."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import socket
import stat
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import serial

from edgelex.errors import InputError
from edgelex_bridge.ports import cause_of, is_rfc2217, read_serial, unopened_serial

_STABLE_NAMES = Path("/dev/serial/by-id")
_WINDOWS_PORT = re.compile(r"(?:\\\\\.\\)?COM\d+", re.IGNORECASE)
_PSEUDO_TERMINAL = re.compile(r"/dev/(?:pts/|ttys)\d+")
_BLOCK_BYTES = 65536
_READ_TIMEOUT_S = 0.25
_WRITE_TIMEOUT_S = 2.0


@dataclass(frozen=True)
class Candidate:
    """A serial port of this machine. `problem` is empty if the user may open it."""

    device: str
    stable_name: str
    description: str
    usb_id: str
    problem: str


def is_port(address: str) -> bool:
    """Whether `address` names a serial port or URL, present or not, and not a file."""
    if not is_path(address):
        return address != "-"
    try:
        return stat.S_ISCHR(Path(address).stat().st_mode)
    except (OSError, ValueError):
        return _could_become_port(address)


def is_path(address: str) -> bool:
    return address != "-" and "://" not in address and not _WINDOWS_PORT.fullmatch(address)


def _could_become_port(address: str) -> bool:
    """A recording's name has an extension, or is a WFDB record's; a link to a port has neither."""
    path = Path(address)
    if address.startswith("/dev/") and not address.startswith("/dev/shm/"):
        return True
    if path.suffix or path.name.isdecimal() or os.path.lexists(f"{address}.hea"):
        return False
    return path.is_absolute() or path.name.startswith("tty")


def can_return(address: str) -> bool:
    """A closed pseudo-terminal's number goes to the next one, which may be someone's login."""
    return not _PSEUDO_TERMINAL.fullmatch(address)


def stable_name(address: str, folder: Path = _STABLE_NAMES) -> str:
    """The name under which a USB device comes back, whatever number it gets; else `address`."""
    with contextlib.suppress(OSError):
        if not Path(address).is_symlink():
            for link in sorted(folder.iterdir()):
                if link.resolve() == Path(address).resolve():
                    return str(link)
    return address


def list_candidates() -> list[Candidate]:
    """The machine's serial ports, USB first. None is opened, so no board restarts."""
    from serial.tools.list_ports import comports

    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [
        Candidate(
            port.device,
            stable_name(port.device),
            "" if port.description == "n/a" else port.description,
            "" if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            "" if _may_open(port.device) else permission_cure(port.device),
        )
        for port in ports
    ]


def permission_cure(address: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        import grp

        with contextlib.suppress(OSError, KeyError):
            if group_id := Path(address).stat().st_gid:
                group = grp.getgrgid(group_id).gr_name
    return f"no permission. Run 'sudo usermod -aG {group} $USER', then log in again"


def _may_open(device: str) -> bool:
    return sys.platform == "win32" or os.access(device, os.R_OK | os.W_OK)


class RefusedPortError(OSError):
    """The port is there, and waiting is unlikely to open it."""


def check_address(address: str, baud: int) -> None:
    """Raises InputError for a URL that no amount of waiting would open."""
    _unopened(address, baud)


class Port:
    """An open, locked port. Raises OSError with the cause in words if it cannot be opened."""

    def __init__(self, address: str, baud: int) -> None:
        self._serial = _unopened(address, baud)
        # pyserial empties the input as it opens, which loses what a prompt sender has sent.
        self._serial.reset_input_buffer = self._serial._reset_input_buffer = lambda: None
        try:
            self._serial.open()
        except ValueError as error:
            raise RefusedPortError(f"{error}. Check --baud") from None
        except OSError as error:
            raise _explain(address, error) from None
        self._keep_board_running()
        self._notice_dead_peer()

    def read(self) -> bytes:
        """Waits a moment for a byte, then takes all that has come. OSError if the line is gone."""
        if sys.platform != "win32" and (descriptor := self._descriptor()) is not None:
            return _read_descriptor(descriptor)
        if connection := self._socket():
            return _read_socket(connection)
        return read_serial(self._serial)

    def write(self, data: bytes) -> int:
        return int(self._serial.write(data) or 0)

    def set_baud(self, baud: int) -> None:
        with contextlib.suppress(ValueError, OSError):
            self._serial.baudrate = baud

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    def _descriptor(self) -> int | None:
        if type(self._serial) is serial.Serial or self._socket():
            return int(self._serial.fileno())
        return None

    def _socket(self) -> socket.socket | None:
        plain = self._serial.portstr.lower().startswith("socket://")
        return self._serial._socket if plain else None

    def _keep_board_running(self) -> None:
        """Leaves DTR up at close, as its next rising edge is what restarts an Arduino."""
        if sys.platform != "win32" and (descriptor := self._descriptor()) is not None:
            import termios

            with contextlib.suppress(termios.error):
                settings = termios.tcgetattr(descriptor)
                settings[2] &= ~termios.HUPCL
                termios.tcsetattr(descriptor, termios.TCSANOW, settings)

    def _notice_dead_peer(self) -> None:
        """A peer that loses power sends no goodbye; keep-alives find that out in half a minute."""
        is_telnet = is_rfc2217(self._serial.portstr)
        if connection := self._serial._socket if is_telnet else self._socket():
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in ("TCP_KEEPIDLE", 15), ("TCP_KEEPINTVL", 5), ("TCP_KEEPCNT", 3):
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _unopened(address: str, baud: int) -> Any:
    try:
        port = unopened_serial(address, baud, _READ_TIMEOUT_S, _WRITE_TIMEOUT_S)
        if address.lower().startswith(("socket://", "rfc2217://")):
            port.logger = None
            port.from_url(address)
    except (ValueError, TypeError, KeyError, serial.SerialException):
        raise InputError(
            f"{address} is not a serial URL that pyserial knows. Write one as socket://HOST:PORT."
        ) from None
    return port


def _explain(address: str, error: OSError) -> OSError:
    cause = cause_of(error)
    if cause.errno in (errno.EACCES, errno.EPERM):
        return RefusedPortError(permission_cure(address))
    if cause.errno in (errno.EAGAIN, errno.EBUSY):
        return RefusedPortError("another program has it open and locked. Close that one first")
    if "Could not configure port" in str(error):
        return RefusedPortError("it is not a serial port. 'edgelex ports' lists them")
    if cause.errno == errno.ENOENT:
        return OSError("no such port ('edgelex ports' lists them)")
    return OSError((cause.strerror or str(cause)).lower())


def _read_descriptor(descriptor: int) -> bytes:
    """One block. pyserial's own read gathers several, and drops them all if the line then ends."""
    import select

    if not select.select([descriptor], [], [], _READ_TIMEOUT_S)[0]:
        return b""
    try:
        data = os.read(descriptor, _BLOCK_BYTES)
    except BlockingIOError:
        return b""
    if not data:
        raise OSError("the other end closed")
    return data


def _read_socket(connection: socket.socket) -> bytes:
    connection.settimeout(_READ_TIMEOUT_S)
    try:
        data = connection.recv(_BLOCK_BYTES)
    except TimeoutError:
        return b""
    if not data:
        raise OSError("the other end closed")
    return data
