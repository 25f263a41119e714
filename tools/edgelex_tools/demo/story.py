"""Record, train, push, monitor: each step through the port and the commands that a user has."""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import serial

from edgelex.errors import EdgelexError
from edgelex.model import Model
from edgelex.profiles import ECG
from edgelex.system.atomic import write_atomically
from edgelex_tools.devices.targets import push_model
from edgelex_tools.readers import Recording
from edgelex_tools.report.of_file import report_store
from edgelex_tools.series.simulation import Fault, simulate_ecg
from edgelex_tools.training.model import train

from .sensor import Sensor, sensor_lines

RATE_HZ = 360.0
FILES = ("normal.csv", "model.elx", "events.db", "report.html")

_TRAINING_S = 120
_WATCHED_S = 200
_FAULTS: dict[float, str] = {
    20: "ventricular beat",
    35: "pause",
    75: "ventricular run",
    105: "lead off",
    125: "noise",
    145: "flat line",
    170: "asystole",
}
# What must be said of each: a bad signal is to be called that, and not an arrhythmia.
_EXPECTED = {
    "ventricular beat": {"shape", "rare_term"},
    "pause": {"pause"},
    "ventricular run": {"run"},
    "lead off": {"lead_off"},
    "noise": {"noisy"},
    "flat line": {"flat"},
    "asystole": {"no_beat"},
}
# The alarm that each must raise. One odd beat, or a few seconds of noise, needs nobody.
_ALARMS = {
    "pause": "pause",
    "ventricular run": "ventricular_tachycardia",
    "lead off": "no_signal",
    "flat line": "no_signal",
    "asystole": "asystole",
}
_FAST = 60.0
_SLACK_SAMPLES = round(1.5 * RATE_HZ)  # An alarm may begin this far outside its fault.
_PATIENCE_S = 60.0


@dataclass(frozen=True)
class Finding:
    """An injected fault, and the reasons, signal states and alarms that were reported of it."""

    fault: Fault
    reported: list[str]
    alarms: list[str]

    @property
    def caught(self) -> bool:
        kind = self.fault.kind
        is_alarmed = _ALARMS[kind] in self.alarms if kind in _ALARMS else not self.alarms
        return is_alarmed and bool(_EXPECTED[kind] & set(self.reported))


@dataclass(frozen=True)
class Outcome:
    model: Model
    findings: list[Finding]
    false_alarms: int
    summary: dict[str, Any]


def run_demo(folder: Path, tell: Callable[[str], None], web: str | None = None) -> Outcome:
    """Leaves `FILES` in `folder`. With `web` it serves the live page, and runs in real time."""
    with contextlib.closing(Sensor(RATE_HZ, _FAST)) as sensor:
        tell(f"1. Recording two minutes of a simulated heart from {sensor.address}.")
        recording = _record(sensor)
    rows = "".join(f"{i / RATE_HZ:.6f},{value:g}\n" for i, value in enumerate(recording.samples))
    write_atomically(folder / "normal.csv", f"time (s),ECG\n{rows}".encode())

    model = train(recording, profile=ECG.name)
    model.save(folder / "model.elx")
    tell(f"2. Trained {model.id}: {model.flash_bytes:,} bytes, needing {model.ram_bytes:,} of RAM.")

    simulation = simulate_ecg(_WATCHED_S, RATE_HZ, faults=_FAULTS, seed=2)
    lines = sensor_lines(simulation.samples)
    options = ["--to", str(len(lines)), "--store", str(folder / "events.db")]
    options += ["--web", web] if web else []
    with (
        contextlib.closing(Sensor(RATE_HZ, speed=1.0)) as sensor,
        tempfile.TemporaryDirectory() as state,
        _monitor(sensor.address, [*options, "--state", state]) as (monitor, said),
    ):
        sensor.play(lines)
        (pushed,) = push_model(model, said["pushes"])
        if pushed.error:
            raise EdgelexError(f"The demo's push failed: {pushed.error}.")
        tell(f"3. Pushed it to a monitor that is already watching {sensor.address}.")
        sensor.speed = 1.0 if web else _FAST
        pace = f"Watch at {said['page']}" if web else f"Time runs {_FAST:g} times as fast."
        tell(f"4. Injecting {len(_FAULTS)} faults into {_WATCHED_S} seconds of signal. {pace}")
        output, errors = monitor.communicate(timeout=_WATCHED_S + _PATIENCE_S)
    if monitor.returncode:
        raise EdgelexError(f"The demo's monitor failed: {errors.strip()}")
    write_atomically(
        folder / "report.html", report_store(str(folder / "events.db"), None)[0].encode()
    )
    return _judge(model, simulation.faults, [json.loads(line) for line in output.splitlines()])


def _record(sensor: Sensor) -> Recording:
    lines = sensor_lines(simulate_ecg(_TRAINING_S, RATE_HZ, seed=1).samples)
    with serial.serial_for_url(sensor.address, timeout=_PATIENCE_S) as port:
        sensor.play(lines)
        text = port.read(sum(map(len, lines)))
    return Recording(np.array(text.split(), np.float64), RATE_HZ, ("ECG",))


@contextlib.contextmanager
def _monitor(
    address: str, options: Sequence[str]
) -> Iterator[tuple[subprocess.Popen[str], dict[str, str]]]:
    """A running `edgelex monitor` that has opened the port, and the addresses that it announced."""
    command = [sys.executable, "-m", "edgelex_tools", "monitor", address, "--name", "demo sensor"]
    command += [
        "--profile",
        ECG.name,
        "--rate",
        f"{RATE_HZ:g}",
        "--listen",
        "127.0.0.1:0",
        "--json",
    ]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    awaited = {"pushes": r"pushes on (\S+)\.", "port": r"(connected) to"}
    awaited |= {"page": r"Serving on (\S+)"} if "--web" in options else {}
    with subprocess.Popen([*command, *options], **pipes) as monitor:
        try:
            said: dict[str, str] = {}
            line = ""
            for line in monitor.stderr or ():
                said |= {k: m[1] for k, form in awaited.items() if (m := re.search(form, line))}
                if len(said) == len(awaited):
                    break
            else:
                raise EdgelexError(f"The demo's monitor did not start: {line.strip()}")
            yield monitor, said
        finally:
            monitor.terminate()


def _judge(model: Model, faults: Sequence[Fault], events: Sequence[dict[str, Any]]) -> Outcome:
    findings = [Finding(fault, [], []) for fault in faults]
    false_alarms = 0
    for event in events:
        words = event.get("reasons") or ([event["state"]] if event["type"] == "signal" else [])
        is_alarm = event["type"] == "alarm"
        if is_alarm:
            words = [event["condition"]] if event["active"] else []
        if words in ([], ["ok"]):
            continue
        for finding in findings:
            fault = finding.fault
            if fault.start - _SLACK_SAMPLES <= event["sample"] < fault.end + _SLACK_SAMPLES:
                said = finding.alarms if is_alarm else finding.reported
                said.extend(word for word in words if word not in said)
                break
        else:
            false_alarms += 1
    return Outcome(model, findings, false_alarms, events[-1])
