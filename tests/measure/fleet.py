"""What one device costs in training, broker traffic and storage, and what 10,000 do.

Needs mosquitto and paho-mqtt. The broker runs on loopback, and a subscriber counts what passes.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt

from edgelex_tools.series.simulation import simulate_ecg
from edgelex_tools.training.each import train_each

DEVICES = 10_000
TRAINING_S = 600
WATCHED_S = 3600
PUBLISH_BYTES = 7  # Of an MQTT 3.1.1 PUBLISH at QoS 1, beside its topic and payload.


def heart(seconds):
    """360 Hz; a ventricular beat every minute once training is over."""
    faults = dict.fromkeys(range(TRAINING_S + 30, seconds - 30, 60), "ventricular beat")
    return simulate_ecg(seconds, 360, faults=faults).samples, 360, "II"


def machine(seconds):
    """100 Hz; one cycle a second, and a misshapen one every ten minutes once training is over."""
    phase = 2 * np.pi * np.arange(100 * seconds) / 100
    wave = np.sin(phase) + 0.4 * np.sin(3 * phase)
    for start in range(100 * (TRAINING_S + 300), len(wave), 100 * 600):
        wave[start : start + 100] **= 2
    return wave + np.random.default_rng(0).normal(0, 0.03, len(wave)), 100, "current"


@contextmanager
def broker():
    """Yields the port, and the messages and bytes that have passed, by the topic's last level."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin") or "mosquitto"
    process = subprocess.Popen([program, "-p", str(port)], stderr=subprocess.DEVNULL)
    messages, sizes, ready, ended = Counter(), Counter(), threading.Event(), threading.Event()

    def count(_client, _data, message):
        kind = message.topic.rpartition("/")[2] if message.payload.startswith(b"{") else "presence"
        messages[kind] += 1
        sizes[kind] += len(message.topic) + len(message.payload) + PUBLISH_BYTES
        if message.payload == b"offline":
            ended.set()

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("#")
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = count
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    try:
        assert ready.wait(30), "the broker did not start"
        yield port, messages, sizes
        assert ended.wait(30), "the monitor's last message did not arrive"
    finally:
        client.loop_stop()
        process.terminate()
        process.wait()


def watch(folder, recording, model, seconds):
    """Monitors `seconds` of the recording, after the training stretch."""
    store = folder / f"{seconds}.db"
    with broker() as (port, messages, sizes):
        command = [sys.executable, "-m", "edgelex_tools", "monitor", recording, "--model", model]
        command += [
            "--from",
            f"{TRAINING_S}s",
            "--to",
            f"{TRAINING_S + seconds}s",
            "--store",
            store,
        ]
        command += ["--mqtt", f"mqtt://127.0.0.1:{port}", "--mqtt-device", "device-00001"]
        subprocess.run(command, check=True, capture_output=True)
    return messages, sizes, store.stat().st_size


def measure(folder, signal):
    samples, rate_hz, name = signal(TRAINING_S + WATCHED_S)
    recording = folder / "sensor.csv"
    np.savetxt(recording, samples, "%.4f", header=f"rate_hz: {rate_hz}\n{name}")
    start = time.process_time()
    (outcome,) = train_each([recording], folder, {"stop": f"{TRAINING_S}s"}, {}, workers=1)
    training_s = time.process_time() - start
    model = outcome.job.outputs[0]
    messages, sizes, stored = watch(folder, recording, model, WATCHED_S)
    empty = watch(folder, recording, model, 1)[2]
    # Read from a file, the hour passes too fast for the status that is sent once a minute.
    status_bytes = 60 * sizes["status"] / messages["status"]
    events = messages.keys() - {"status", "config", "presence"}
    return {
        "training, CPU s": training_s,
        "model, bytes": model.stat().st_size,
        "messages an hour": sum(messages[kind] for kind in events) + 60,
        "of which anomalies": messages["anomaly"],
        "broker bytes an hour": sum(sizes[kind] for kind in events) + status_bytes,
        "of which anomalies' bytes": sizes["anomaly"],
        "store bytes an hour": stored - empty,
    }


def main():
    for signal in (heart, machine):
        with tempfile.TemporaryDirectory() as folder:
            one = measure(Path(folder), signal)
        print(f"{signal.__name__}: {signal.__doc__}")
        for name, value in one.items():
            print(f"  {name:28}{value:14,.{2 if value < 10 else 0}f}")
        print(
            f"  {DEVICES:,} devices: {DEVICES * one['training, CPU s'] / 3600:.1f} core-hours, "
            f"{DEVICES * one['model, bytes'] / 1e6:,.0f} MB of models, "
            f"{DEVICES * one['messages an hour'] / 3600:,.0f} messages/s, "
            f"{DEVICES * one['broker bytes an hour'] * 8 / 3600e6:.1f} Mbit/s, "
            f"{DEVICES * one['store bytes an hour'] * 24 / 1e9:.0f} GB stored a day"
        )


if __name__ == "__main__":
    main()
