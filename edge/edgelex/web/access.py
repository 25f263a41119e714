"""Who may use the web server. No I/O: headers go in, and a refusal or None comes out."""

from __future__ import annotations

import hashlib
import hmac
import ipaddress
import re
import socket
from collections.abc import Sequence
from email.message import Message

from edgelex.errors import InputError

TOKEN_VARIABLE = "EDGELEX_WEB_TOKEN"
_MIN_TOKEN_CHARACTERS = 12
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):)?(\d{1,5})", re.ASCII)
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)


class Access:
    """Raises InputError for an address beyond loopback with no token."""

    def __init__(self, address: str, token: str | None, host_names: Sequence[str] = ()) -> None:
        match = _ADDRESS.fullmatch(address)
        if not match or int(match[3]) > 65535:
            raise InputError(f"--web {address} is not [HOST:]PORT. Try --web 8080.")
        self.host, self.port = match[1] or match[2] or "127.0.0.1", int(match[3])
        self._loopback = _is_loopback(self.host)
        if not self._loopback and not token:
            raise InputError(
                f"--web {address} can be reached from other machines, so it needs a token. "
                f"Put one in {TOKEN_VARIABLE} or in --web-token-file."
            )
        if not self._loopback and token and len(token) < _MIN_TOKEN_CHARACTERS:
            raise InputError(f"The web token is too short. Use {_MIN_TOKEN_CHARACTERS} characters.")
        self.token = token
        self._names = {"localhost", self.host.lower(), *(name.lower() for name in host_names)}
        if not self._loopback:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own.partition('.')[0]}.local"}
        # Cookies are shared by a host's ports, and must not give the token to its other servers.
        self._cookie = f"edgelex{self.port}={_digest(f'cookie {token}')}"

    def refusal(self, headers: Message, query_token: str | None) -> tuple[int, str] | None:
        """The status and reason with which to turn a request away."""
        hosts = [str(host).strip().lower() for host in headers.get_all("Host", [])]
        if len(hosts) != 1 or not self._is_ours(hosts[0]):
            return 403, "Unknown host name. Start the monitor with --web-host NAME to allow it."
        origin = headers.get("Origin")
        if origin is not None and str(origin).lower().partition("://")[2] != hosts[0]:
            return 403, "Other sites may not use this monitor."
        if self.token and not self._has_token(headers, query_token):
            return 401, "This needs the token. Add ?token=... to the address."
        return None

    def cookie(self, query_token: str | None) -> dict[str, str]:
        """The header that lets a browser which gave the token once do without it."""
        if not self.token or query_token is None:
            return {}
        return {"Set-Cookie": f"{self._cookie}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax"}

    def _is_ours(self, host: str) -> bool:
        """A name that is not ours may be a hostile site's, pointed here by its DNS."""
        if not (match := _HOST_HEADER.fullmatch(host)):
            return False
        name = match[1] or match[2]
        if name in self._names or _is_loopback(name):
            return True
        return not self._loopback and _ip_address(name) is not None

    def _has_token(self, headers: Message, query_token: str | None) -> bool:
        scheme, _, bearer = str(headers.get("Authorization", "")).partition(" ")
        offers = [query_token or "", bearer.strip() if scheme.lower() == "bearer" else ""]
        cookies = str(headers.get("Cookie", "")).split(";")
        return any(_same(offer, self.token or "") for offer in offers) or any(
            _same(cookie.strip(), self._cookie) for cookie in cookies
        )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _same(offer: str, secret: str) -> bool:
    return hmac.compare_digest(_digest(offer), _digest(secret))


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host.lower() == "localhost"
