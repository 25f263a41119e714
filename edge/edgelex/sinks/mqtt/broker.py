"""Where the MQTT broker is, and a paho client set up to reach it."""

from __future__ import annotations

import os
import socket
import ssl
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from edgelex.errors import InputError
from edgelex.sinks.mqtt.topics import level
from edgelex.system.optional import require
from edgelex.system.secret import read_secret

_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
_PASSWORD_VARIABLE = "EDGELEX_MQTT_PASSWORD"
_KEEPALIVE_S = 30
_RECONNECT_S = (1, 8)
# The keys are OpenSSL's error codes. From 3.13 on, Python verifies with X509_V_FLAG_X509_STRICT.
_CURES = {
    **dict.fromkeys((18, 19, 20), "Name its authority's certificate with --mqtt-ca"),
    92: "Python 3.13 and later need that, and Mosquitto's recipe leaves it out. Add it with: "
    "echo keyUsage=critical,keyCertSign,cRLSign >ca.ext; openssl x509 -in ca.crt -signkey ca.key "
    "-extfile ca.ext -days 3650 -out new-ca.crt; then give --mqtt-ca new-ca.crt. The broker needs "
    "no change",
    85: "Python 3.13 and later need one. Sign the broker's certificate again, with "
    "authorityKeyIdentifier=keyid in the -extfile of openssl x509",
}


@dataclass(frozen=True)
class BrokerSettings:
    """`url` is mqtt[s]://[USER@]HOST[:PORT][/PREFIX]. `device` defaults to the host's name."""

    url: str
    device: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


class Broker:
    """Checks the settings, and connects nothing until `connect`."""

    def __init__(self, settings: BrokerSettings, *, is_source: bool = False) -> None:
        self._settings = settings
        self._what = what = "SOURCE" if is_source else "--mqtt"
        try:
            url = urlsplit(settings.url if "://" in settings.url else f"mqtt://{settings.url}")
            self._port = url.port or _PORTS[url.scheme]
            self._host, self._tls = url.hostname or "", _PORTS[url.scheme] == _PORTS["mqtts"]
            self._host.encode("idna")
        except (ValueError, KeyError):
            self._host = ""
        # No message repeats the URL, which could hold a password.
        if not self._host or url.query or url.fragment:
            path = "/TOPIC" if is_source else "[/PREFIX]"
            raise InputError(f"{what} must look like mqtt[s]://[USER@]HOST[:PORT]{path}.")
        if url.password is not None:
            raise InputError(
                f"{what} holds a password, which other users could see. "
                f"Put it in {_PASSWORD_VARIABLE} or in --mqtt-password-file."
            )
        if not self._tls and (settings.ca_file or settings.cert_file):
            raise InputError(f"A certificate is of no use without TLS. Begin {what} with mqtts://.")
        self._user = unquote(url.username or "") or os.environ.get("EDGELEX_MQTT_USER")
        self.address = f"{self._host}:{self._port}"
        self.device = settings.device or socket.gethostname()
        prefix = [unquote(part) for part in url.path.split("/") if part] or ["edgelex"]
        self.base = "/".join(map(level, [*prefix, self.device]))

    def client(self, client_id: str) -> Any:
        paho = require("paho.mqtt.client", extra="mqtt")
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id)
        client.reconnect_delay_set(*_RECONNECT_S)
        client.on_socket_open = _send_at_once
        password = read_secret(self._settings.password_file, _PASSWORD_VARIABLE)
        if self._user:
            client.username_pw_set(self._user, password)
        elif self._settings.password_file:
            raise InputError(f"A password needs a user. Write {self._what} as mqtt://USER@HOST.")
        if self._tls:
            client.tls_set_context(self._tls_context())
        return client

    def connect(self, client: Any) -> None:
        """Starts the client's own thread, which connects and reconnects for ever."""
        client.connect_async(self._host, self._port, _KEEPALIVE_S)
        client.loop_start()

    def failure(self) -> str:
        """In `on_connect_fail`, which paho calls while it handles the error: what that was."""
        return cause_of(sys.exception())

    def _tls_context(self) -> ssl.SSLContext:
        settings = self._settings
        try:
            context = ssl.create_default_context(cafile=settings.ca_file)
            if settings.cert_file:
                context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = [settings.ca_file, settings.cert_file, settings.key_file]
            raise InputError(
                f"Cannot use {', '.join(str(file) for file in files if file)}: {error.strerror}. "
                "Each must be a PEM file, and a key must have no passphrase."
            ) from None
        return context


def cause_of(error: BaseException | None) -> str:
    """Why a connection failed, in brackets, and the cure if it is not plain."""
    cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
    cure = _CURES.get(getattr(error, "verify_code", 0))
    return f"({str(cause).lower().rstrip('.')})" + (f". {cure}" if cure else "")


def _send_at_once(_client: object, _data: object, connection: socket.socket) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
