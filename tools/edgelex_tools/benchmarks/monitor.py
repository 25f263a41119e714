"""The whole monitor: its pace, what a call from Python adds, and its work at each sample."""

from collections.abc import Iterator

import numpy as np

from edgelex import Model, Monitor
from edgelex.arrays.frames import Doubles
from edgelex.host.timing import work_at_each
from edgelex_tools.benchmarks.job import Bench, Figure, figure
from edgelex_tools.training.model import train, untrained_model

_TRAINING_S = 120
_QUICK_TRAINING_S = 30
_STREAM_SAMPLES = 216_000


def _measure(name: str, model: Model, stream: Doubles, bench: Bench) -> Iterator[Figure]:
    block, singles = stream.astype(np.float32), stream.tolist()

    def one_by_one() -> None:
        update = Monitor(model).update
        for sample in singles:
            update(sample)

    seconds = bench.race({"block": lambda: Monitor(model).update(block), "single": one_by_one})
    cost, call = seconds["block"] / len(stream), seconds["single"] / len(stream)
    yield figure(f"{name}, cost", 1e9 * cost, "ns a sample")
    yield figure(f"{name}, at {bench.rate_hz:g} Hz", 1 / cost / bench.rate_hz, "times real time")
    yield figure(f"{name}, added by one sample a call from Python", 1e6 * (call - cost), "us")
    yield figure(f"{name}, RAM", model.ram_bytes, "bytes")
    work = work_at_each(Monitor(model), singles)
    yield figure(f"{name}, mean work", work.mean(), "steps a sample")
    yield figure(f"{name}, 99.9th percentile of work", np.quantile(work, 0.999), "steps a sample")
    worst = float(work.max())
    yield Figure(
        f"{name}, worst work", worst, "steps a sample", worst, worst, worst <= model.max_work
    )
    yield figure(f"{name}, bound on work", model.max_work, "steps a sample")


def run(bench: Bench) -> Iterator[Figure]:
    """Models are trained on the first two minutes, and watch what follows."""
    head = round(bench.rate_hz * (_QUICK_TRAINING_S if bench.quick else _TRAINING_S))
    signal = bench.signal(head + bench.size(_STREAM_SAMPLES))
    yield from _measure(
        "ecg untrained", untrained_model("ecg", bench.rate_hz), signal[head:], bench
    )
    for profile in ("ecg", "generic"):
        model = train(signal[:head], profile=profile, rate_hz=bench.rate_hz)
        yield from _measure(profile, model, signal[head:], bench)
