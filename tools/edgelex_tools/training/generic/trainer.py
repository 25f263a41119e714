"""Learns the dictionaries, calibrates the gauges and seeds the lexicon."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from edgelex.arrays.frames import Floats
from edgelex.host.bounds import Bounds
from edgelex.host.gauges import WINDOW_CELLS, Kind, Plan
from edgelex.host.parts import Parts
from edgelex.text.wording import duration
from edgelex_tools.series.gaps import runs

from ..job import Trained, TrainingJob
from ..lexicon import train_coarse_lexicon, train_lexicon
from .bounds import fit_bounds
from .calibration import DEFAULT_WINDOWS_APART, calibrate_gauges, choose_threshold
from .channels import fit_channel
from .parts import fit_parts
from .probes import LearnedProbe, learn_main, learn_probes
from .readings import read_held_out
from .sorts import Sort, sort_of
from .windows import Windows, choose_windows, widened

HOUR_S = 3600
# A fault is first reported after this many windows, or this many samples if that is longer.
REPORT_WINDOWS = 8
LEAST_REPORT_SAMPLES = 1024
FEW_WINDOWS = 30
# To see no false alarm in three of the promised gaps is to know the rate with 95% confidence.
PROMISE_GAPS = 3
# The gauges raise the alarm only where there is a clear cycle to be unlike, and training has seen
# this many. Elsewhere real signals pass their threshold far more often than training can tell.
LEAST_REGULAR_WINDOWS = 20
# At this weight an alarm takes more evidence than an anomaly does, and ends when the anomaly would.
GAUGE_WEIGHT = 0.7
# A fault that shows in one phase of a cycle is back within this many windows.
PATIENCE_WINDOWS = 1.25
# In frames. A fault is over no sooner than its alarm, which the core clears after CLEAR_S.
LEAST_PATIENCE = 10
CLEAR_S = 5
LEAST_MEMORY = 32_768
MEMORY_PATIENCES = 100
MOST_FRAMES = 1 << 30


def train_generic(job: TrainingJob) -> Trained:
    windows = choose_windows(job)
    frames, starts = joined(job.stretches)
    whole = np.concatenate(job.stretches)
    sorts = [sort_of(column.astype(np.float64), windows.period) for column in whole.T]
    hour = _hour_windows(job, windows)
    default_apart = max(hour, DEFAULT_WINDOWS_APART)
    per_hour = job.false_alarms_per_hour or hour / default_apart
    frames_apart = hour / per_hour * WINDOW_CELLS * windows.cell_samples
    only_vibrates = set(sorts) == {Sort.VIBRATING} and job.window is None
    if only_vibrates:
        narrow, windows = windows, widened(windows, job)
        share = narrow.cell_samples / windows.cell_samples
        hour, default_apart = share * hour, share * default_apart
    main = learn_main(job, frames, fit_channel(frames[:, 0]), windows, sorts)
    if job.leave_out_rare:
        for _, start, end in main.dictionary.rare:
            frames[start:end] = np.nan
    channels = tuple(fit_channel(column) for column in frames.T)
    probes = learn_probes(job, frames, channels, windows, main, sorts)

    plan, readings = read_held_out(
        frames,
        windows.cell_samples,
        channels,
        sorts,
        probes,
        lambda fraction: job.progress("Calibrating", fraction),
    )
    plan, readings = calibrate_gauges(plan, readings)
    plan = replace(
        plan,
        threshold=choose_threshold(plan.weigh(readings)[1], hour / per_hour, default_apart),
        report_cells=max(REPORT_WINDOWS * WINDOW_CELLS, LEAST_REPORT_SAMPLES // plan.cell_samples),
    )
    bounds = _paced(fit_bounds(frames, channels, sorts, frames_apart), job, windows, sorts)

    parts = fit_parts([frames[start:end] for start, end in runs(np.isfinite(frames[:, 0]))])
    alarm = {"BNDS": bounds.to_bytes()} | ({"PART": parts.to_bytes()} if parts else {})

    job.progress("Seeding the lexicon", 0.0)
    if only_vibrates:
        lexicon = train_coarse_lexicon(job.stretches, windows.scale)
    else:
        cycle = min(windows.period or windows.scale, windows.scale)
        lexicon = train_lexicon(job.stretches, cycle, budget_bytes=job.budget_bytes)
    return Trained(
        plan.sections() | alarm | lexicon.sections,
        [
            windows.note,
            *_channel_notes(job, sorts, bounds, parts),
            *_notes(job, windows, probes, per_hour, frames_apart),
            *lexicon.notes,
        ],
        _facts(plan, windows, probes, per_hour)
        | {"sorts": [sort.name.lower() for sort in sorts], "modes": len(bounds.modes)}
        | ({"budget_bytes": job.budget_bytes} if job.budget_bytes else {})
        | lexicon.facts,
        [_place(starts, start, end) for _, start, end in main.dictionary.rare],
    )


def _paced(bounds: Bounds, job: TrainingJob, windows: Windows, sorts: list[Sort]) -> Bounds:
    """Sets how long a fault may pause, how long it is remembered, and what the gauges count for."""
    count = sum(map(len, job.stretches)) // windows.scale
    patience = max(LEAST_PATIENCE, CLEAR_S * (job.rate_hz or 1.0))
    is_regular = windows.is_regular and Sort.VIBRATING not in sorts
    if is_regular:
        patience = max(patience, PATIENCE_WINDOWS * windows.scale)
    return replace(
        bounds,
        patience=min(math.ceil(patience), MOST_FRAMES),
        memory=min(max(LEAST_MEMORY, math.ceil(MEMORY_PATIENCES * patience)), MOST_FRAMES),
        gauge_weight=GAUGE_WEIGHT if is_regular and count >= LEAST_REGULAR_WINDOWS else 0.0,
    )


def joined(stretches: list[Floats]) -> tuple[Floats, list[int]]:
    """The stretches with a missing frame after each, and where each starts."""
    gap = np.full((1, stretches[0].shape[1]), np.nan, np.float32)
    starts = np.cumsum([0] + [len(stretch) + 1 for stretch in stretches[:-1]]).tolist()
    return np.concatenate([part for stretch in stretches for part in (stretch, gap)]), starts


def _place(starts: list[int], start: int, end: int) -> tuple[int, int, int]:
    index = int(np.searchsorted(starts, start, side="right")) - 1
    return index, start - starts[index], end - starts[index]


def _hour_windows(job: TrainingJob, windows: Windows) -> float:
    if job.rate_hz is None:
        return DEFAULT_WINDOWS_APART
    return HOUR_S * job.rate_hz / (WINDOW_CELLS * windows.cell_samples)


def _watched(probes: list[LearnedProbe]) -> list[int]:
    """The windows' lengths, less those that are the main one's but for rounding."""
    main = probes[0].window_samples
    lengths = {probe.window_samples for probe in probes}
    return sorted({main} | {length for length in lengths if abs(length - main) > main / 10})


def _channel_notes(
    job: TrainingJob, sorts: list[Sort], bounds: Bounds, parts: Parts | None
) -> list[str]:
    names = [(*job.names[index:], "")[0] or f"Channel {index}" for index in range(len(sorts))]
    if len(sorts) == 1:
        names = ["The signal"]
    notes = [f"{name} {sort.value}." for name, sort in zip(names, sorts, strict=True)]
    if any(series.is_on_trial for series in bounds.series):
        notes.append(
            "The data is too short to rule out drift. A steady channel that creeps out of its "
            "range will raise the alarm, and then be judged against its own recent level."
        )
    if parts:
        notes.append(
            f"{names[parts.channel]} goes through {len(parts.parts)} parts, so their order is "
            f"watched, and the lengths of {sum(part.limit > 0 for part in parts.parts)}."
        )
    if bounds.gauge_weight:
        notes.append("The cycle is regular, so a cycle of another shape raises the alarm too.")
    if bounds.modes:
        notes.append(f"The spectra fall into modes, and the model keeps {len(bounds.modes)}.")
    for series in bounds.series[len(sorts) :]:
        related = [name for name, weight in zip(names, series.weights, strict=True) if weight]
        notes.append(f"{' and '.join(related)} move together, so their relation is watched.")
    return notes


def _notes(
    job: TrainingJob,
    windows: Windows,
    probes: list[LearnedProbe],
    per_hour: float,
    frames_apart: float,
) -> list[str]:
    watched = ", ".join(f"{n:,}" for n in _watched(probes))
    hour = (
        "an hour" if job.rate_hz else f"in {DEFAULT_WINDOWS_APART:,} windows (the data has no rate)"
    )
    notes = [
        f"Shapes are watched over {watched} samples. "
        f"False alarms on data like this: at most about {per_hour:.2g} {hour}."
    ]
    length = sum(map(len, job.stretches))
    enough = PROMISE_GAPS * frames_apart
    if length < enough:
        needed = duration(enough / job.rate_hz) if job.rate_hz else f"{enough:,.0f} samples"
        notes.append(
            "The data is too short to promise that rate, since a real signal does things that it "
            f"has not yet shown. That takes {needed}."
        )
    count = length // windows.scale
    if count < FEW_WINDOWS:
        notes.append(
            f"The data is only {count} windows long, so the threshold is a rough one. "
            f"{FEW_WINDOWS} or more give a better model."
        )
    return notes


def _facts(
    plan: Plan, windows: Windows, probes: list[LearnedProbe], per_hour: float
) -> dict[str, Any]:
    main = probes[0].dictionary
    facts = {
        "window": windows.main,
        "windows": _watched(probes),
        "period": windows.period and round(windows.period, 2),
        "elements": len(main.elements),
        "dictionary_bytes": sum(len(probe.dictionary) for probe in plan.probes),
        "max_error": main.max_error,
        "gauges": len(plan.gauges),
        "false_alarms_per_hour": per_hour,
    }
    for gauge in plan.gauges:
        if gauge.kind == Kind.SHAPE and gauge.source == 0:
            # The distance at which the main dictionary would raise an alarm by itself.
            alone = min(gauge.origin + plan.threshold / gauge.gain, 2.0)
            facts["threshold"] = alone * math.sqrt(windows.main)
    return facts
