import json
import re
import socket
from email.message import Message

import pytest
from monitor_rig import fetch, wait_until

from edgelex import InputError
from edgelex.web import http
from edgelex.web.access import Access

TOKEN = "correct-horse-battery"


@pytest.fixture
def serve():
    servers = []

    def start(token=None):
        servers.append(server := http.WebServer(Access("0", token)))
        server.routes["/"] = lambda query: http.Response(b"hello")
        server.routes["/large"] = lambda query: http.Response(bytes(1 << 24))
        server.routes["/act"] = http.Action(lambda *given: http.json_response(given))
        server.start()
        return server.server_address[1]

    yield start
    for server in servers:
        server.close()


def headers(**fields):
    message = Message()
    for name, value in fields.items():
        message[name] = value
    return message


def ask(port, request):
    client = socket.create_connection(("127.0.0.1", port), 90)
    client.sendall(request)
    return client


def test_metrics_and_health_count_what_happened_and_keep_names_as_text(start, heart, tmp_path):
    name = 'bed "1"\\\n} 7'
    monitor = start("-", *heart.options, "--web", 0, "--name", name, "--store", tmp_path / "e.db")
    monitor.send(b"".join([heart.lines, b"junk\n"]))
    wait_until(lambda: monitor.health()["sources"][0]["bad_lines"] and monitor.health()["stored"])
    status, text, head = monitor.get("/metrics")
    assert (status, head["Content-Type"][:25]) == (200, "text/plain; version=0.0.4")
    label = r'\w+="(?:[^"\\\n]|\\["\\n])*"'
    for line in text.splitlines():
        assert re.fullmatch(
            rf"# (HELP|TYPE) edgelex_.*|\w+(\{{{label}(,{label})*\}})? [\d.]+", line
        )
    source = r'{source="bed \"1\"\\\n} 7"}'
    assert f"edgelex_samples_total{source} 43200\n" in text
    assert f"edgelex_bad_lines_total{source} 1\n" in text
    assert 'edgelex_sink_lost_total{sink="store"} 0\n' in text
    health = monitor.health()
    assert (health["status"], health["sources"][0]["name"]) == ("ok", name)


def test_it_is_on_loopback_unless_told_otherwise_and_then_needs_a_token():
    assert Access("8080", None).host == "127.0.0.1"
    assert Access("[::1]:8080", None).host == "::1"
    for address in ("0.0.0.0:8080", "[::]:8080", "192.0.2.7:8080", "pi.example:8080"):
        with pytest.raises(InputError, match="needs a token"):
            Access(address, None)
    with pytest.raises(InputError, match="too short"):
        Access("0.0.0.0:8080", "1234")
    with pytest.raises(InputError, match=r"not \[HOST:\]PORT"):
        Access("70000", None)


def test_beyond_loopback_only_our_names_and_the_token_get_in():
    access = Access("0.0.0.0:8080", TOKEN, ["ward.example"])
    for host in ("192.0.2.7:8080", "ward.example", socket.gethostname()):
        assert access.refusal(headers(Host=host), TOKEN) is None
        assert access.refusal(headers(Host=host), None)[0] == 401
    assert access.refusal(headers(Host="evil.example:8080"), TOKEN)[0] == 403
    assert access.refusal(headers(), TOKEN)[0] == 403


def test_host_and_origin_are_checked(serve):
    port = serve()
    assert fetch(port, "/", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200
    for host in ("evil.example", "localhost.evil.example", "127.0.0.1.evil.example", ""):
        assert fetch(port, "/", Host=host)[0] == 403
    for origin in ("http://evil.example", "null", "http://127.0.0.1:1"):
        assert fetch(port, "/", Origin=origin)[0] == 403
    assert fetch(port, "/../../etc/passwd")[0] == 404
    assert fetch(port, "/", method="POST")[0] == 405
    assert fetch(port, "/", method="PUT")[0] == 501


def test_a_token_comes_by_header_or_by_query_and_then_by_cookie(serve):
    port = serve(TOKEN)
    for path in ("/", "/missing", "/?token=", "/?token=%C3%A9"):
        assert fetch(port, path)[0] == 401
    assert fetch(port, "/", Authorization="Bearer guess")[0] == 401
    assert fetch(port, "/", Authorization=f"Bearer {TOKEN}")[:2] == (200, "hello")
    cookie = fetch(port, f"/?token={TOKEN}")[2]["Set-Cookie"]
    assert TOKEN not in cookie and "HttpOnly" in cookie
    assert fetch(port, "/", Cookie=f"other=1; {cookie.partition(';')[0]}")[0] == 200
    assert "Set-Cookie" not in fetch(port, "/?token=guess")[2]


def post(port, body=b"{}", **fields):
    fields = {"Host": "localhost", "Content-Type": "application/json"} | fields
    fields.setdefault("Content-Length", len(body))
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items() if value is not None)
    with ask(port, f"POST /act HTTP/1.1\r\n{head}\r\n".encode()) as client:
        if body:
            client.sendall(body)
        if not body and fields["Content-Length"] in range(1, http.MAX_BODY_BYTES):  # Cut short.
            client.shutdown(socket.SHUT_WR)
        answer = client.makefile("rb").read()
    return int(answer.split()[1]), answer.partition(b"\r\n\r\n")[2]


def test_a_post_passes_the_same_guards_and_says_where_it_came_from(serve):
    port, bearer = serve(TOKEN), {"Authorization": f"Bearer {TOKEN}"}
    status, answer = post(port, b'{"id": "7"}', **bearer)
    assert (status, json.loads(answer)) == (200, [{"id": "7"}, "127.0.0.1"])
    assert post(port)[0] == 401
    assert post(port, Host="evil.example", **bearer)[0] == 403
    assert post(port, Origin="null", **bearer)[0] == 403
    assert fetch(port, "/act", **bearer)[0] == 405


def test_a_post_needs_a_small_whole_json_object(serve):
    port = serve()
    for body in (b"", b"[]", b"{", b"\xff", b"[" * http.MAX_BODY_BYTES):
        assert post(port, body)[0] == 400
    assert post(port, **{"Content-Type": "text/plain"})[0] == 415
    for length, status in ((None, 411), (-1, 411), (http.MAX_BODY_BYTES + 1, 413), (9, 400)):
        assert post(port, b"", **{"Content-Length": length})[0] == status


def test_an_oversized_request_is_refused(serve):
    with ask(serve(), b"GET /" + b"a" * http.MAX_REQUEST_BYTES) as client:
        assert client.recv(100).startswith(b"HTTP/1.0 431")


def test_silent_clients_cannot_shut_others_out(serve):
    port = serve()
    silent = [ask(port, b"GET / HT") for _ in range(2 * http.MAX_CLIENTS)]
    assert fetch(port, "/")[0] == 200
    for client in silent:
        client.close()


def test_a_stalled_browser_is_let_go_with_a_message(serve, monkeypatch, caplog):
    monkeypatch.setattr(http, "STALL_S", 2.0)
    port = serve()
    with ask(port, b"GET /large HTTP/1.1\r\nHost: localhost\r\n\r\n"):
        assert fetch(port, "/")[0] == 200
        wait_until(lambda: "stalled, and was let go" in caplog.text)
