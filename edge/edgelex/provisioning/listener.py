"""Where pushes come in: TCP ports and serial ports, each served by threads of its own."""

import ipaddress
import re
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress

from edgelex.errors import InputError
from edgelex.provisioning.session import Session
from edgelex.provisioning.station import Station
from edgelex_bridge import LinkError
from edgelex_bridge.ports import Port, SocketPort, open_port

MAX_CLIENTS = 8
MAX_STATIONS = 127
_IDLE_S = 30.0
_STOP_CHECK_S = 0.5
_BAUD = 115200
_TCP = re.compile(r"(?:socket://)?(?:(?P<host>\[[^\]]+\]|[^/\\:]*):)?(?P<port>[0-9]+)")
# A web page can make a browser post frames to a loopback port; it cannot hide this first line.
_HTTP = re.compile(rb"[A-Z]{3,7} /")


def resolve(address: str, keyed: bool) -> tuple[str, int] | None:
    """The IP address and port to bind, or None for a serial port. Opens nothing."""
    parts = _TCP.fullmatch(address)
    if not parts:
        return None
    host, port = (parts["host"] or "127.0.0.1").strip("[]"), int(parts["port"])
    if port > 0xFFFF:
        raise InputError(f"--listen {address}: a port is a number up to 65535.")
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--listen {address}: {host} is not an address of this host.") from error
    ip = str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])
    if not keyed and not ipaddress.ip_address(ip).is_loopback:
        raise InputError(
            f"--listen {address} reaches beyond loopback, so it needs a key. Give --key-file FILE."
        )
    return ip, port


def check_count(stations: int) -> None:
    """Refuses more sources than the protocol can number."""
    if stations > MAX_STATIONS:
        raise InputError(f"--listen serves at most {MAX_STATIONS} sources. Split them up.")


class Listener:
    """Serves `stations` at every address until closed. `addresses` are the ones a push can use."""

    def __init__(
        self,
        addresses: Iterable[str],
        stations: Sequence[Station],
        key: bytes | None = None,
        say: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.addresses: list[str] = []
        self._stations: Sequence[Station] = ()
        self._published: str | None = None
        self._key = key
        self._say = say
        self._stop = threading.Event()
        self._seats = threading.BoundedSemaphore(MAX_CLIENTS)
        self._servers: list[socket.socket] = []
        self._threads: list[threading.Thread] = []
        places = [(address, resolve(address, bool(key))) for address in addresses]
        self.serve(stations)
        try:
            for address, place in places:
                self._open(address, place)
        except InputError:
            self.close()
            raise

    def serve(self, stations: Sequence[Station]) -> None:
        """Goes on at the same addresses with these stations. Open conversations end."""
        check_count(len(stations))
        for station in self._stations:
            if station not in stations:
                station.relay.publish(None)
        for station in stations:
            if station not in self._stations:
                station.report_to(self._say)
        self._stations = stations
        self._publish()

    def close(self) -> None:
        """Stops listening. A transfer in progress can be resumed after a restart."""
        self._stop.set()
        for station in self._stations:
            station.relay.publish(None)
        for server in self._servers:
            with suppress(OSError):
                server.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join(2 * _STOP_CHECK_S)

    def _open(self, address: str, place: tuple[str, int] | None) -> None:
        try:
            if place:
                thread = threading.Thread(target=self._accept, args=(self._bind(*place),))
            else:
                port = open_port(address, _BAUD)
                self.addresses.append(address)
                thread = threading.Thread(target=self._serve_serial, args=(address, port))
        except LinkError as error:
            raise InputError(f"--listen {address}: {error}.") from error
        except OSError as error:
            raise InputError(f"--listen {address}: {error.strerror}. Choose another.") from error
        thread.daemon = True
        thread.start()
        self._threads.append(thread)

    def _bind(self, ip: str, port: int) -> socket.socket:
        six = ":" in ip
        server = socket.create_server((ip, port), family=socket.AF_INET6 if six else socket.AF_INET)
        server.settimeout(_STOP_CHECK_S)
        self._servers.append(server)
        if ipaddress.ip_address(ip).is_unspecified:
            ip = "::1" if six else "127.0.0.1"
        address = f"socket://{f'[{ip}]' if six else ip}:{server.getsockname()[1]}"
        self.addresses.append(address)
        self._published = address
        self._publish()
        return server

    def _publish(self) -> None:
        for station in self._stations if self._published else ():
            station.relay.publish(f"{self._published}#{station.name}")

    def _accept(self, server: socket.socket) -> None:
        with server:
            while not self._stop.is_set():
                try:
                    client, _ = server.accept()
                except TimeoutError:
                    continue
                except OSError:
                    self._stop.wait(_STOP_CHECK_S)
                    continue
                if self._seats.acquire(blocking=False):
                    threading.Thread(target=self._serve_client, args=(client,), daemon=True).start()
                else:
                    client.close()

    def _serve_client(self, client: socket.socket) -> None:
        try:
            with client, suppress(OSError):
                client.settimeout(_IDLE_S)
                if not _HTTP.match(client.recv(16, socket.MSG_PEEK)):
                    self._converse(SocketPort(client), _IDLE_S)
        finally:
            self._seats.release()

    def _serve_serial(self, name: str, port: Port | None) -> None:
        """A USB gadget port fails whenever the cable is out, so it is opened again for ever."""
        while not self._stop.is_set():
            with suppress(OSError, LinkError), closing(port or open_port(name, _BAUD)) as opened:
                self._converse(opened, float("inf"))
            port = None
            self._stop.wait(_STOP_CHECK_S)

    def _converse(self, port: Port, idle_s: float) -> None:
        session = Session(stations := self._stations, self._key)
        heard = time.monotonic()
        while not self._stop.is_set() and time.monotonic() - heard < idle_s:
            requests, data = session.requests, port.read(_STOP_CHECK_S)
            if stations is not self._stations:
                return  # The numbers by which the client knows them no longer hold.
            if answer := session.feed(data):
                port.write(answer)
            if session.requests > requests:
                heard = time.monotonic()
