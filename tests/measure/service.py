"""What `edgelex monitor` costs as a service, on Linux. docs/monitor.md holds the figures.

python tests/measure/service.py soak [--days 30]   memory growth over a long replay
python tests/measure/service.py live               processor, memory and delay of one feed
python tests/measure/service.py fleet              64 feeds at once
python tests/measure/service.py kills              the store after 100 times kill -9
"""

import argparse
import contextlib
import itertools
import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from http.client import HTTPException
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

from edgelex import Monitor
from edgelex.service.config import load_settings
from edgelex.service.loop import Service
from edgelex.sources.base import Description, Source
from edgelex.store.reader import StoreReader
from edgelex_tools import train
from edgelex_tools.commands._toolbox import HostToolbox
from edgelex_tools.readers import Recording
from edgelex_tools.series.simulation import simulate_ecg

sys.path.insert(0, str(Path(__file__).parents[1] / "edge" / "service"))
from monitor_rig import Running, Sensor, as_lines, bare, fetch, free_port, wait_until

RATE_HZ = 360
MIB = 1 << 20
# What a first attempt looks like: a line at a time, into the same core.
READLINE_LOOP = """
import sys, serial, edgelex
monitor = edgelex.Monitor(edgelex.Model.load(sys.argv[2]))
with serial.Serial(sys.argv[1]) as port:
    print(flush=True)
    while True:
        monitor.update(float(port.readline()))
"""


def ecg(seconds):
    faults = dict.fromkeys(range(10, seconds, 60), "ventricular beat")
    return simulate_ecg(seconds, faults=faults, seed=2).samples.round(3)


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def cpu_s(pid):
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def watch_page(port):
    """Asks what the live page asks, as often, until the monitor stops."""

    def ask(route, **query):
        return json.loads(fetch(port, f"/page/{route}?{urlencode(query)}")[1])

    def run():
        since = 0
        with contextlib.suppress(OSError, HTTPException):
            while feeds := ask("feeds"):
                ask("lists", feed=feeds[0]["name"])
                for _ in range(4):
                    wave = ask("wave", feed=feeds[0]["name"], since=since)
                    since = wave["first"] + len(wave["alarm"])
                    time.sleep(0.25)

    threading.Thread(target=run, daemon=True).start()


class Replay(Source, HostToolbox):
    """An hour of ECG over and over, noting the resident memory after each."""

    def __init__(self, hours, web_port):
        self.resident, self._hours, self._web_port = [], hours, web_port
        self._hour = ecg(3600)[:, None]

    def open_recording(self, settings, model):
        return self

    def start(self, wake):
        watch_page(self._web_port)

    def read(self):
        self.resident.append(resident_bytes(os.getpid()))
        self.ended = len(self.resident) > self._hours
        opening = [Description(("",), ("",), RATE_HZ)] if len(self.resident) == 1 else []
        return [] if self.ended else [*opening, self._hour]

    def stop_reading(self):
        pass

    def close(self):
        return []


def soak(folder, model_file, args):
    hours, port = round(24 * args.days), free_port()
    flags = {"address": "replay.npy", "model": str(model_file), "web": port, "state": str(folder)}
    flags |= {"store": str(folder / "e.db"), "store_size": "32MiB"}
    replay, began = Replay(hours, port), time.process_time()
    screen = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    status = Service(lambda: load_settings(flags, None, json=True), replay).run()
    os.dup2(screen, 1)
    warm = min(24, hours // 2)
    before, after = replay.resident[warm], replay.resident[warm:]
    print(f"{args.days:g} days in {time.process_time() - began:.0f} CPU-s; exit status {status}")
    print(f"resident after a warm-up of {warm} h: {before / MIB:.1f} MiB")
    print(
        f"growth: {(after[-1] - before) / MIB:.2f} MiB, at most {(max(after) - before) / MIB:.2f}"
    )
    print(f"store: {(folder / 'e.db').stat().st_size / MIB:.1f} MiB under a cap of 32")


def pace(sensors, samples, sent_at=None):
    """Sends each sample to each sensor when it is due."""
    lines = as_lines(samples).splitlines(keepends=True)
    began, sent = time.monotonic(), 0
    while sent < len(lines):
        due = min(int((time.monotonic() - began) * RATE_HZ) + 1, len(lines))
        if sent_at is not None:
            sent_at[sent:due] = time.monotonic()
        for sensor in sensors:
            sensor.send(b"".join(lines[sent:due]))
        sent = due
        time.sleep(max(began + sent / RATE_HZ - time.monotonic(), 0))


class Timed(list):
    def append(self, event):
        super().append((time.monotonic(), event))


def live(folder, model_file, args):
    samples, warm = ecg(args.seconds + 5), 5 * RATE_HZ
    sensors = [Sensor(folder / f"tty{n}").plug() for n in range(3)]
    options = ("--model", model_file, "--json", "--web", 0)
    plain, full = (
        Running(board.path, *options, "--store", f"{board.path}.db", "--state", f"{board.path}.d")
        for board in sensors[:2]
    )
    command = [sys.executable, "-c", READLINE_LOOP, sensors[2].path, model_file]
    baseline = subprocess.Popen(command, stdout=subprocess.PIPE)
    full.events = Timed()
    plain.expect("connected"), full.expect("connected"), baseline.stdout.readline()
    watch_page(full.web_port)
    sent_at = np.zeros(len(samples))
    pace(sensors, samples[:warm], sent_at[:warm])
    pids = {
        "with store, checkpoints and web server": plain.process.pid,
        "with the page open too": full.process.pid,
        "baseline: a readline loop with no outputs": baseline.pid,
    }
    before = {name: cpu_s(pid) for name, pid in pids.items()}
    pace(sensors, samples[warm:], sent_at[warm:])
    for name, pid in pids.items():
        share = (cpu_s(pid) - before[name]) / args.seconds
        print(f"{name}: {share:.2%} of a core, {resident_bytes(pid) / MIB:.0f} MiB")
    baseline.kill(), plain.stop(), full.stop()
    reference = Monitor(args.model)
    deciders = [n for n, value in enumerate(samples) for _ in reference.update(value)]
    delays = [1000 * (at - sent_at[n]) for n, (at, _) in zip(deciders, full.events, strict=False)]
    print(f"{len(delays)} delays: median {np.median(delays):.0f} ms, most {max(delays):.0f} ms")


def fleet(folder, model_file, args):
    samples = ecg(args.seconds)
    sensors = [Sensor(folder / f"tty{n}").plug() for n in range(64)]
    tables = "".join(f'[[source]]\naddress = "{sensor.path}"\n' for sensor in sensors)
    (folder / "c.toml").write_text(f'model = "{model_file}"\nstore = "e.db"\nweb = 0\n{tables}')
    monitor = Running("--config", folder / "c.toml", "--json")
    monitor.events = Timed()
    monitor.expect("connected", times=64)
    watch_page(monitor.web_port)
    for sensor in sensors:
        os.set_blocking(sensor.master, False)  # A board cannot wait: a full buffer is an error.
    pid, sent_at = monitor.process.pid, np.zeros(len(samples))
    before = cpu_s(pid)
    pace(sensors, samples, sent_at)
    print(
        f"{(cpu_s(pid) - before) / args.seconds:.0%} of a core, {resident_bytes(pid) / MIB:.0f} MiB"
    )
    monitor.await_samples(64 * len(samples))
    monitor.stop()
    reference = Monitor(args.model)
    decided = [(n, event) for n, value in enumerate(samples) for event in reference.update(value)]
    expected = [event.to_dict() for event in [*(e for _, e in decided), *reference.flush()]]
    right, delays = 0, []
    by_source = sorted(monitor.events, key=lambda timed: timed[1]["source"])
    for _, group in itertools.groupby(by_source, lambda timed: timed[1]["source"]):
        times, events = zip(*group, strict=True)
        right += bare(events[:-1]) == expected and events[-1]["samples"] == len(samples)
        delays += [1000 * (at - sent_at[n]) for (n, _), at in zip(decided, times, strict=False)]
    print(f"{right} of 64 feeds gave every sample and exactly the library's events")
    print(f"delay: median {np.median(delays):.0f} ms, most {max(delays):.0f} ms")


def kills(folder, model_file, args):
    np.save(folder / "long.npy", np.tile(ecg(600).astype(np.float32), 100))
    chance, whole = random.Random(0), 0
    for _ in range(args.times):
        options = ("--model", model_file, "--json", "--store", folder / "e.db", "--web", 0)
        monitor = Running(folder / "long.npy", *options)
        wait_until(lambda monitor=monitor: monitor.health()["stored"])
        time.sleep(chance.uniform(0, 0.1))
        health = monitor.health()
        monitor.kill()
        with StoreReader(folder / "e.db") as store:
            run = store.runs()[-1].id
        with contextlib.closing(sqlite3.connect(f"file:{folder}/e.db?mode=ro", uri=True)) as file:
            held = file.execute("SELECT count(*) FROM events WHERE run = ?", [run]).fetchone()[0]
            sound = file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        whole += sound and held >= health["stored"]
    print(f"{whole} of {args.times} stores were whole, and held all that /health called stored")


def main():
    measures = {measure.__name__: measure for measure in (soak, live, fleet, kills)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--days", type=float, default=30, help="of signal, for soak")
    parser.add_argument("--seconds", type=int, default=40, help="of real time, for live and fleet")
    parser.add_argument("--times", type=int, default=100, help="for kills")
    args = parser.parse_args()
    args.model = train(Recording(simulate_ecg(300, seed=1).samples, RATE_HZ), profile="ecg")
    with tempfile.TemporaryDirectory() as folder:
        args.model.save(model_file := Path(folder, "model.elx"))
        measures[args.measure](Path(folder), model_file, args)


if __name__ == "__main__":
    main()
