"""The host's end of a serial line: its timeouts, RFC 2217, and Windows' errors."""

import json
import os
import select
import socket
import sys
import threading
from contextlib import contextmanager, suppress

import pytest
import serial
from serial.rfc2217 import PortManager

from edgelex.provisioning import owners
from edgelex.sources.port import Port, RefusedPortError
from edgelex_bridge import LinkError
from edgelex_bridge.ports import open_port
from edgelex_tools.devices.targets import LinkOptions, push_model
from link_rig import connect, padded, running_monitor, status_of

pytestmark = pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")

OLD, NEW = padded(40), padded(30_000)


class Uart:
    """What PortManager configures. It keeps every baud rate that it is given."""

    bytesize, parity, stopbits = 8, "N", 1
    cts = dsr = ri = cd = False

    def __init__(self):
        self.bauds = [9600]

    @property
    def baudrate(self):
        return self.bauds[-1]

    @baudrate.setter
    def baudrate(self, baud):
        if baud > 10**6:
            raise ValueError
        self.bauds.append(baud)

    def reset_input_buffer(self):
        pass

    reset_output_buffer = reset_input_buffer


@contextmanager
def rfc2217_server(plug_in):
    """Yields its address and its UART. Each client is wired to the socket from `plug_in`."""
    uart = Uart()

    def carry(client, device):
        manager = PortManager(uart, client.makefile("wb", buffering=0))
        while True:
            ready = select.select([client, device], [], [])[0][0]
            if not (data := ready.recv(4096)):
                return
            if ready is client:
                device.sendall(b"".join(manager.filter(data)))
            else:
                client.sendall(b"".join(manager.escape(data)))

    def serve():
        with suppress(OSError):
            while True:
                with server.accept()[0] as client, plug_in() as device, suppress(OSError):
                    carry(client, device)
                    client.shutdown(socket.SHUT_RDWR)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{server.getsockname()[1]}", uart
        server.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def monitor(tmp_path):
    OLD.save(tmp_path / "old.elx")
    sensor, port = os.openpty()
    with running_monitor(os.ttyname(port), tmp_path / "old.elx", "--rate", "360") as running:
        yield running
    os.close(sensor)
    os.close(port)


def test_a_port_is_configured_once_however_it_is_read(monkeypatch):
    calls, configure = [], serial.Serial._reconfigure_port
    monkeypatch.setattr(
        serial.Serial, "_reconfigure_port", lambda *a, **k: calls.append(configure(*a, **k))
    )
    board, near = os.openpty()
    port = open_port(os.ttyname(near), 115200)
    assert port.read(0.05) == b""
    threading.Timer(0.1, os.write, [board, sent := bytes(range(256))]).start()
    heard = port.read(30)
    assert heard
    while len(heard) < len(sent):
        heard += port.read(30)
    assert (heard, len(calls)) == (sent, 1)
    os.close(board)
    with pytest.raises(OSError, match=r"error|disconnected"):
        port.read(30)
    port.close()
    os.close(near)


def test_status_push_and_rollback_work_through_rfc_2217(monitor, edgelex, tmp_path):
    NEW.save(tmp_path / "new.elx")
    with rfc2217_server(lambda: connect(monitor.address)) as (address, uart):
        assert json.loads(edgelex("status", address, "--json").stdout)["model"] == OLD.id
        pushed = edgelex("push", tmp_path / "new.elx", address, "--baud", 57600, "--timeout", 60)
        assert f"now runs {NEW.id}" in pushed.stdout
        assert uart.bauds == [9600, 115200, 57600]
        assert f"now runs {OLD.id}" in edgelex("rollback", address, "--timeout", 60).stdout
        with pytest.raises(LinkError, match="check --baud"):
            open_port(address, 2 * 10**6)


def test_an_absent_rfc_2217_server_is_named():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="no RFC 2217 server answers"):
            open_port(f"rfc2217://127.0.0.1:{deaf.getsockname()[1]}", 9600)


def test_a_source_keeps_the_last_bytes_of_an_rfc_2217_server_that_hangs_up():
    board, near = socket.socketpair()
    with rfc2217_server(lambda: near) as (address, _):
        port, heard = Port(address, 9600), b""
        with board:
            board.sendall(sent := bytes(range(256)) * 40)
        port._serial._thread.join(30)
        with suppress(ConnectionResetError):
            while True:
                heard += port.read()
        port.close()
    assert heard == sent


@pytest.fixture
def windows_says(monkeypatch):
    """Makes opening a port fail in the very words of pyserial's serialwin32.py."""

    def fail_with(error):
        def refuse(port):
            raise serial.SerialException(f"could not open port {port.portstr!r}: {error}")

        monkeypatch.setattr(serial.Serial, "open", refuse)

    return fail_with


BUSY = "PermissionError(13, 'Zugriff verweigert', None, 5)"


@pytest.mark.parametrize(
    ("error", "words", "is_final"),
    [
        (BUSY, "another program", True),
        ("FileNotFoundError(2, 'Datei nicht gefunden.', None, 2)", "no such port", False),
        ("PermissionError(13, 'a device is not functioning.', None, 31)", "functioning", False),
    ],
)
def test_windows_errors_are_known_by_their_numbers(windows_says, error, words, is_final):
    windows_says(error)
    with pytest.raises(LinkError, match=words):
        open_port("COM3", 9600)
    with pytest.raises(OSError, match=words) as refusal:
        Port("COM3", 9600)
    assert isinstance(refusal.value, RefusedPortError) == is_final


def test_on_windows_a_push_to_a_busy_port_goes_through_its_monitor(
    monitor, windows_says, monkeypatch, tmp_path
):
    windows_says(BUSY)
    monkeypatch.setattr(owners, "sys", type(sys)("sys"))
    owners.sys.platform = "win32"
    monkeypatch.setattr(owners.tempfile, "tempdir", str(tmp_path))
    owners.note_owner(r"\\.\COM12", monitor.address)
    [outcome] = push_model(NEW, "com12", LinkOptions(timeout_s=60, only="monitor"))
    assert (outcome.error, status_of(monitor.address).model) == (None, NEW.id)
