"""What a running monitor gives out: events, routes, metrics and MQTT messages."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import edgelex
from edge.service import monitor_rig as rig
from promises.streams import MODELS, STREAMS

KINDS = ("event", "route", "metric", "mqtt")

_PLACEHOLDERS = {"a-device": "DEVICE", "edgelex_[0-9a-f]{16}": "NODE", "from-[a-z]+": "SOURCE"}


def facts():
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        broker = rig.Mosquitto(shutil.which("mosquitto") or "/usr/sbin/mosquitto", folder)
        stack.callback(broker.stop)
        subscriber = rig.Subscriber(broker.start().port)
        stack.callback(subscriber.close)
        monitor = rig.Running("--config", _configure(folder, broker.url), "--json")
        stack.callback(monitor.kill)

        monitor.send(rig.as_lines(STREAMS["ecg"]()[:5000]))
        rig.wait_until(lambda: sum(e["type"] == "summary" for e in monitor.events) == len(STREAMS))
        monitor.await_samples(5000 + sum(len(stream()) for stream in STREAMS.values()))
        rig.wait_until(lambda: "online" in subscriber.payloads("edgelex/a-device/status"))
        yield from _routes(monitor)
        yield from _metrics(monitor.get("/metrics")[1])
        for event in monitor.finish():
            yield from _fields(f"event {event['type']}", event)
        rig.wait_until(lambda: "offline" in subscriber.payloads("edgelex/a-device/status"))
        for message in subscriber.messages:
            yield from _message(message)
        command = [sys.executable, "-m", "edgelex_tools", "events", folder / "events.db", "--json"]
        for event in rig.parse_events(subprocess.check_output(command, text=True)):
            yield from _fields(f"event {event['type']}, stored,", event)


def _configure(folder, broker_url):
    """A recording for each sample model, and standard input to keep the monitor running."""
    lines = ['store = "events.db"', "web = 0", f'mqtt = "{broker_url}"', 'mqtt_device = "a-device"']
    sources = {"live": ("-", MODELS["ecg"])}
    for name, stream in STREAMS.items():
        np.save(folder / f"{name}.npy", stream())
        sources[name] = (f"{name}.npy", MODELS[name])
    for name, (address, model) in sources.items():
        lines += ["[[source]]", f'name = "from-{name}"', f'address = "{address}"']
        lines += [f"model = '{model}'", 'column = "all"']
    (folder / "monitor.toml").write_text("\n".join(lines))
    return folder / "monitor.toml"


def _fields(name, value):
    yield name
    yield from (f"{name} has {path}" for path in _paths(value))


def _paths(value):
    """The keys of a JSON value, with dots for depth."""
    if isinstance(value, list):
        for item in value:
            yield from _paths(item)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield key
            yield from (f"{key}.{path}" for path in _paths(inner))


def _routes(monitor):
    """A server does not list its routes, so it is asked for each path that the package spells.

    Those under /page/ serve the live page alone, and may change with it.
    """
    sources = [p.read_text(encoding="utf-8") for p in Path(edgelex.__file__).parent.rglob("*.py")]
    for path in set(re.findall(r'"(/(?!page/)[\w./-]*)"', "".join(sources))):
        status, body, headers = monitor.get(path)
        if status != 404:
            is_json = headers.get_content_type() == "application/json"
            yield from _fields(f"route {path}", json.loads(body) if is_json else None)


def _metrics(text):
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.MULTILINE):
        yield f"metric {name} is a {kind}"
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.MULTILINE):
        for label, value in re.findall(r'(\w+)="(.*?)"', labels):
            chosen_by_user = label in ("source", "model")
            yield f"metric {name} has label {label}{'' if chosen_by_user else f' = {value}'}"


def _message(message):
    topic, payload = message.topic, message.payload.decode()
    for pattern, placeholder in _PLACEHOLDERS.items():
        topic = re.sub(pattern, placeholder, topic)
    if not payload.startswith("{"):
        yield f"mqtt {topic} says {payload}"
    else:
        # Home Assistant, and no user's program, reads what a discovery message holds.
        yield from _fields(f"mqtt {topic}", None if "/NODE/" in topic else json.loads(payload))
