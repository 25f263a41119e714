"""Sets a benchmark run up, and runs its jobs."""

import importlib
import importlib.metadata
import platform
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edgelex.errors import InputError
from edgelex.host.limits import instruction_sets
from edgelex_tools.benchmarks.job import Bench, Figure
from edgelex_tools.dictionary.threads import thread_count
from edgelex_tools.readers import Recording
from edgelex_tools.series.simulation import simulate_ecg

PEERS = ("quickmp", "stumpy", "dtaidistance")

_RATE_HZ = 360.0
_SIMULATED_S = 600
_FEWEST_SAMPLES = 10_000


def installed_peers() -> dict[str, str]:
    """The version of each."""
    versions = {}
    for name in PEERS:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return versions


def describe_machine() -> dict[str, object]:
    """The processor, its cores and its kernels."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text(errors="replace").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor() or platform.machine(),
        "cores": thread_count(None),
        "kernels": instruction_sets(),
    }


def set_up(recording: Recording | None, rounds: int, quick: bool, peers: Sequence[str]) -> Bench:
    """On the recording's first channel, or on a simulated ECG."""
    if recording is None:
        faults = {float(at_s): "ventricular beat" for at_s in range(100, _SIMULATED_S, 70)}
        simulation = simulate_ecg(_SIMULATED_S, _RATE_HZ, faults=faults)
        return Bench(simulation.samples, _RATE_HZ, rounds, quick, tuple(peers))
    channel = recording.frames[:, 0]
    samples = np.asarray(channel[np.isfinite(channel)], np.float64)
    if len(samples) < _FEWEST_SAMPLES or samples.min() == samples.max():
        raise InputError(
            f"{recording.name} is constant or has under {_FEWEST_SAMPLES:,} samples. "
            "Give a longer ECG, or none to use a simulated one."
        )
    return Bench(samples, recording.rate_hz or _RATE_HZ, rounds, quick, tuple(peers))


def run_job(name: str, bench: Bench) -> list[Figure]:
    """The figures of one of `JOBS`."""
    return list(importlib.import_module(f"edgelex_tools.benchmarks.{name}").run(bench))
