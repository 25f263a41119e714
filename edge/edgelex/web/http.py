"""The one HTTP server behind `--web`: guarded, and bounded in every direction."""

from __future__ import annotations

import contextlib
import errno
import io
import json
import logging
import re
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from edgelex.errors import InputError
from edgelex.web.access import Access

log = logging.getLogger(__name__)

MAX_REQUEST_BYTES = 16384
MAX_BODY_BYTES = 1024
MAX_CLIENTS = 32
STALL_S = 10.0
_SEND_BUFFER_BYTES = 1 << 17
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


def json_response(value: object, status: int = 200) -> Response:
    return Response(json.dumps(value, allow_nan=False).encode(), "application/json", status)


Route = Callable[[Mapping[str, str]], Response]
"""Takes the query's parameters. It runs on the client's thread, and must not touch a Monitor."""


@dataclass(frozen=True)
class Action:
    """A route for POST. `run` takes the body's JSON object and the client's address."""

    run: Callable[[Mapping[str, object], str], Response]


class WebServer(socketserver.ThreadingTCPServer):
    """Binds at once, and serves `routes` from `start` until `close`."""

    daemon_threads = True
    block_on_close = False
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")
    request_queue_size = 2 * MAX_CLIENTS

    def __init__(self, access: Access) -> None:
        self.access = access
        self.routes: dict[str, Route | Action] = {}
        self._clients: dict[socket.socket, str] = {}
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self.serve_forever, args=[0.25], daemon=True)
        self._stall_said_s = -60.0
        self.address_family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
        try:
            super().__init__((access.host, access.port), _Handler)
        except OSError as error:
            cure = "another port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "a host"
            raise InputError(
                f"Cannot serve on {access.host}:{access.port}: {error.strerror}. "
                f"Give --web {cure} of this machine."
            ) from None

    @property
    def url(self) -> str:
        host = self.access.host
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
        with self._lock:
            for client in self._clients:
                _hang_up(client)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """A request takes milliseconds, so when all places are taken the oldest has stalled."""
        with self._lock:
            if len(self._clients) >= MAX_CLIENTS:
                _hang_up(oldest := next(iter(self._clients)))
                self.note_stall(self._clients.pop(oldest))
            self._clients[request] = client_address[0]
        return True

    def note_stall(self, address: str) -> None:
        if time.monotonic() - self._stall_said_s >= 60.0:
            self._stall_said_s = time.monotonic()
            log.warning(f"A browser at {address} stalled, and was let go. Monitoring goes on.")

    def shutdown_request(self, request: Any) -> None:
        with self._lock:
            self._clients.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that goes away is no news, nor is a connection that a browser kept ready."""
        if not isinstance(error := sys.exception(), OSError):
            log.warning(f"A request failed ({type(error).__name__}: {error}). Monitoring goes on.")


class _Handler(BaseHTTPRequestHandler):
    server: WebServer
    server_version, sys_version = "edgelex", ""
    default_request_version = "HTTP/1.0"
    error_content_type = "text/plain; charset=utf-8"
    error_message_format = "%(code)d %(explain)s\n"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self._deadline_s = time.monotonic() + STALL_S
        head = self._read_head()
        self.connection.settimeout(STALL_S)
        if len(head) > MAX_REQUEST_BYTES:
            self.wfile.write(b"HTTP/1.0 431 Request Header Fields Too Large\r\n\r\n")
            return
        self.rfile.close()
        self.rfile = io.BytesIO(head)
        self.handle_one_request()

    def _read_head(self) -> bytes:
        """The request's head, and whatever came with it."""
        head = b""
        while b"\n\r\n" not in head and b"\n\n" not in head and len(head) <= MAX_REQUEST_BYTES:
            if not (data := self._receive(4 * MAX_REQUEST_BYTES)):
                return b""
            head += data
        return head

    def _receive(self, most: int) -> bytes:
        self.connection.settimeout(max(self._deadline_s - time.monotonic(), 0.001))
        data: bytes = self.connection.recv(most)
        return data

    def _read_body(self) -> bytes | Response:
        lengths = self.headers.get_all("Content-Length", [])
        if len(lengths) != 1 or not re.fullmatch(r"[0-9]{1,18}", lengths[0].strip()):
            return Response(b"Give one Content-Length.\n", status=411)
        if (length := int(lengths[0])) > MAX_BODY_BYTES:
            return Response(f"The body is over {MAX_BODY_BYTES} bytes.\n".encode(), status=413)
        body = self.rfile.read(length)
        while len(body) < length:
            if not (data := self._receive(length - len(body))):
                return Response(b"The body is cut short.\n", status=400)
            body += data
        self.connection.settimeout(STALL_S)
        return body

    def do_GET(self) -> None:
        response = self._answer()
        self.send_response(response.status)
        headers = {**_HEADERS, "Content-Type": response.content_type, **response.headers}
        for name, value in headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(response.body)))
        self.end_headers()
        try:
            self.wfile.write(response.body if self.command != "HEAD" else b"")
        except TimeoutError:
            self.server.note_stall(self.client_address[0])

    do_HEAD = do_POST = do_GET  # noqa: N815

    def _answer(self) -> Response:
        # A socket that is closed with a body unread is reset, and the client may miss the answer.
        body = self._read_body() if self.command == "POST" else None
        try:
            url = urlsplit(self.path)
            query = dict(parse_qsl(url.query, max_num_fields=32))
        except ValueError:
            return Response(b"Bad request.\n", status=400)
        access, token = self.server.access, query.pop("token", None)
        if refusal := access.refusal(self.headers, token):
            challenge = {"WWW-Authenticate": "Bearer"} if refusal[0] == 401 else {}
            return Response(f"{refusal[1]}\n".encode(), status=refusal[0], headers=challenge)
        if (route := self.server.routes.get(url.path)) is None:
            return Response(b"Not found.\n", status=404)
        try:
            if not isinstance(route, Action):
                response = route(query) if body is None else _only("GET, HEAD")
            else:
                response = _only("POST") if body is None else self._act(route, body)
        except (ValueError, LookupError, RecursionError):
            return Response(b"Bad request.\n", status=400)
        headers = {**response.headers, **access.cookie(token)}
        return Response(response.body, response.content_type, response.status, headers)

    def _act(self, action: Action, body: bytes | Response) -> Response:
        """Another site's form cannot send JSON's type, and its script must ask first, in vain."""
        if isinstance(body, Response):
            return body
        if self.headers.get_content_type() != "application/json":
            return Response(b"Send the body as application/json.\n", status=415)
        if not isinstance(fields := json.loads(body), dict):
            return Response(b"Send a JSON object.\n", status=400)
        return action.run(fields, self.client_address[0])

    def log_message(self, format: str, *args: Any) -> None:
        """A log of requests would hold the token."""


def _only(methods: str) -> Response:
    return Response(f"Use {methods}.\n".encode(), status=405, headers={"Allow": methods})


def _hang_up(client: socket.socket) -> None:
    with contextlib.suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
