"""Training on a day of ECG: its time, its memory, and what the near-linear method gives away."""

import math
import multiprocessing
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from edgelex_tools.benchmarks.job import Bench, Figure, figure
from edgelex_tools.dictionary.learning import learn_dictionary
from edgelex_tools.training.model import train

_DAY_S = 24 * 3600
_QUICK_S = 900
_WINDOW = 100
_DICTIONARY_SAMPLES = 9600
_EXACT_SAMPLES = 324_000  # A quarter of an hour at 360 Hz: the exact method takes seconds.
_MIB = 2**20


def _peak_bytes() -> float:
    """This process's largest resident size. On Linux, getrusage() would count its parent's too."""
    if sys.platform == "win32":
        return math.nan
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(found[1])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _timed(bench: Bench, duration_s: int, whole_model: bool) -> tuple[float, float, float]:
    """Wall and processor seconds, and peak bytes with the recording's. It runs in a new process."""
    signal = bench.signal(round(duration_s * bench.rate_hz))
    start, used = time.perf_counter(), time.process_time()
    if whole_model:
        train(signal, profile="ecg", rate_hz=bench.rate_hz)
    else:
        learn_dictionary(signal, _WINDOW, max_samples=bench.size(_DICTIONARY_SAMPLES))
    return time.perf_counter() - start, time.process_time() - used, _peak_bytes()


def run(bench: Bench) -> Iterator[Figure]:
    """One round only, since each takes tens of seconds."""
    duration_s = _QUICK_S if bench.quick else _DAY_S
    size = bench.size(_DICTIONARY_SAMPLES)
    for name, whole_model in (("an ecg model", True), (f"a dictionary of {size:,} samples", False)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, used, peak = process.submit(_timed, bench, duration_s, whole_model).result()
        yield figure(f"{name} from {duration_s / 3600:g} h", seconds, "s")
        yield figure(f"{name}, processor time", used, "s")
        yield figure(f"{name}, peak memory", peak / _MIB, "MiB")
    signal = bench.signal(bench.size(_EXACT_SAMPLES))
    exact, near = (
        learn_dictionary(signal, _WINDOW, max_samples=size, exact=exact).max_error or math.nan
        for exact in (True, False)
    )
    yield figure(
        f"e_max against the exact method's, {len(signal):,} samples", near / exact, "times"
    )
