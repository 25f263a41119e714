"""A running `edgelex monitor`, and the sensors and brokers around it."""

import contextlib
import getpass
import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import tty

TIMEOUT_S = 90


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out on {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def as_lines(samples, end="\r\n"):
    return "".join(f"{value!r}{end}" for value in samples.tolist()).encode()


def parse_events(text):
    return [json.loads(line) for line in text.splitlines()]


def bare(events):
    """Events without what only the store and the broker add."""
    added = ("id", "source", "at", "run")
    return [{key: value for key, value in e.items() if key not in added} for e in events]


class Running:
    """The command as a child process, with its output gathered as it comes."""

    def __init__(self, *arguments, read_stdout=True, **options):
        command = [sys.executable, "-m", "edgelex_tools", "monitor", *map(str, arguments)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, **{**pipes, **options})
        self.events, self.messages = [], []
        self._threads = []
        self._gather(self.process.stderr, lambda line: self.messages.append(line.decode()))
        if read_stdout:
            self.read_stdout()

    def read_stdout(self):
        self._gather(self.process.stdout, lambda line: self.events.append(json.loads(line)))

    def _gather(self, pipe, take):
        def run():
            for line in pipe or ():
                if line.endswith(b"\n"):
                    take(line)

        self._threads.append(threading.Thread(target=run, daemon=True))
        self._threads[-1].start()

    @property
    def said(self):
        return "".join(self.messages)

    def expect(self, pattern, times=1):
        found = wait_until(
            lambda: re.findall(pattern, self.said)[times - 1 :],
            lambda: f"{pattern!r} in:\n{self.said}",
        )
        return found[0]

    def states(self):
        return [event["state"] for event in self.events if event["type"] == "signal"]

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    @property
    def web_port(self):
        return int(self.expect(r"Serving on http://127.0.0.1:(\d+)/"))

    def get(self, path, **headers):
        return fetch(self.web_port, path, **headers)

    def health(self):
        return json.loads(self.get("/health")[1])

    def await_samples(self, count):
        wait_until(
            lambda: sum(source["samples"] for source in self.health()["sources"]) >= count,
            lambda: f"{count} samples: {self.health()}",
        )

    def finish(self, status=0):
        """Closes standard input, and waits for the end."""
        if self.process.stdin:
            self.process.stdin.close()
        return self._wait(status)

    def stop(self, number=signal.SIGTERM, status=0):
        self.process.send_signal(number)
        return self._wait(status)

    def kill(self):
        self.process.kill()
        self._wait(None)
        for pipe in (self.process.stdin, self.process.stdout, self.process.stderr):
            with contextlib.suppress(OSError, AttributeError):
                pipe.close()

    def _wait(self, status):
        actual = self.process.wait(TIMEOUT_S)
        for thread in self._threads:
            thread.join(TIMEOUT_S)
        assert "Traceback" not in self.said, self.said
        assert status in (None, actual), (actual, self.said)
        return self.events


def reload(monitor, config, text):
    """Returns the monitor's verdict."""
    earlier = sum(line.count("Not reloaded") + line.count("Reloaded") for line in monitor.messages)
    config.write_text(text)
    monitor.process.send_signal(signal.SIGHUP)
    return monitor.expect("Not reloaded.*|Reloaded.*", earlier + 1)


def fetch(port, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, TIMEOUT_S)) as client:
        client.request(method, path, headers=headers)
        response = client.getresponse()
        return response.status, response.read().decode(), response.headers


class Sensor:
    """A board behind a pseudo-terminal, found by the link `path` as udev's stable names are."""

    def __init__(self, path):
        self.path, self.master = path, None

    def plug(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path.symlink_to(os.ttyname(self.slave))
        return self

    def unplug(self):
        if self.master is not None:
            self.path.unlink()
            os.close(self.master)
            os.close(self.slave)
            self.master = None

    def send(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def send_paced(self, samples, rate_hz, until):
        """Sends in real time, catching up after a delay, until `until()` or the samples end."""
        start, sent = time.monotonic(), 0
        while sent < len(samples) and not until():
            due = int((time.monotonic() - start) * rate_hz)
            self.send(as_lines(samples[sent:due]))
            sent = max(due, sent)
            time.sleep(0.01)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def self_signed(openssl, folder):
    """The files of a key and of its certificate for 127.0.0.1."""
    key, cert = folder / "key", folder / "cert"
    subprocess.run(
        [
            *(openssl, "req", "-x509", "-nodes", "-subj", "/CN=broker"),
            *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
            *("-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert),
        ],
        check=True,
        capture_output=True,
    )
    return key, cert


class Mosquitto:
    """A broker on loopback that keeps its subscribers' sessions when it is stopped."""

    def __init__(self, program, folder, *settings):
        self.port, self.process = free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._command = [program, "-c", str(folder / "mosquitto.conf")]
        lines = [
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 0",
            f"listener {self.port} 127.0.0.1",
            *(settings or ["allow_anonymous true"]),
        ]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def start(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        wait_until(self._answers, "mosquitto")
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(TIMEOUT_S)

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Subscriber:
    """Gathers every message, over the broker's restarts unless its session is `clean`."""

    def __init__(self, port, prepare=lambda client: None, clean=False):
        from paho.mqtt import client as paho

        self.messages, subscribed = [], threading.Event()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, "" if clean else "test", clean_session=clean
        )
        self.client.on_message = lambda _c, _d, message: self.messages.append(message)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.reconnect_delay_set(1, 1)
        prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#", qos=1)
        self.client.loop_start()
        assert subscribed.wait(TIMEOUT_S)

    def events(self):
        """In order of first arrival. A duplicate must equal its original."""
        events = {}
        for message in list(self.messages):
            if (
                message.topic.rpartition("/")[2] != "status"
                and "homeassistant" not in message.topic
            ):
                event = json.loads(message.payload)
                assert message.qos == 1
                assert events.setdefault(event["id"], event) == event
        return list(events.values())

    def payloads(self, topic):
        return [message.payload.decode() for message in self.messages if message.topic == topic]

    def latest(self, topic):
        """The last JSON on a topic, or an empty dict."""
        return json.loads(["", *self.payloads(topic)][-1] or "{}")

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
