"""Learns the dictionaries, calibrates the gauges and seeds the lexicon."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from edgelex.arrays.frames import Floats
from edgelex.errors import InputError
from edgelex.host.gauges import WINDOW_CELLS, Kind, Plan

from ..job import Trained, TrainingJob
from ..lexicon import train_lexicon
from .calibration import DEFAULT_WINDOWS_APART, calibrate_gauges, choose_threshold
from .channels import fit_channel
from .probes import LearnedProbe, learn_main, learn_probes
from .readings import read_held_out
from .windows import Windows, choose_windows

HOUR_S = 3600
# A fault is first reported after this many windows, or this many samples if that is longer.
REPORT_WINDOWS = 8
LEAST_REPORT_SAMPLES = 1024
FEW_WINDOWS = 30


def train_generic(job: TrainingJob) -> Trained:
    windows = choose_windows(job)
    frames, starts = _joined(job.stretches)
    if (np.nanmax(frames, axis=0) == np.nanmin(frames, axis=0)).all():
        raise InputError("The signal never changes, so it has nothing to learn. Check the sensor.")
    main = learn_main(job, frames, fit_channel(frames[:, 0]), windows)
    if job.leave_out_rare:
        for _, start, end in main.dictionary.rare:
            frames[start:end] = np.nan
    channels = tuple(fit_channel(column) for column in frames.T)
    probes = learn_probes(job, frames, channels, windows, main)

    plan, readings = read_held_out(
        frames, windows.cell_samples, channels, probes, lambda f: job.progress("Calibrating", f)
    )
    plan, readings = calibrate_gauges(plan, readings)
    hour = _hour_windows(job, windows)
    default_apart = max(hour, DEFAULT_WINDOWS_APART)
    per_hour = job.false_alarms_per_hour or hour / default_apart
    plan = replace(
        plan,
        threshold=choose_threshold(plan.weigh(readings)[1], hour / per_hour, default_apart),
        report_cells=max(REPORT_WINDOWS * WINDOW_CELLS, LEAST_REPORT_SAMPLES // plan.cell_samples),
    )

    job.progress("Seeding the lexicon", 0.0)
    lexicon = train_lexicon(
        job.stretches,
        min(windows.period or windows.scale, windows.scale),
        budget_bytes=job.budget_bytes,
    )
    return Trained(
        plan.sections() | lexicon.sections,
        [windows.note, *_notes(job, windows, probes, per_hour), *lexicon.notes],
        _facts(plan, windows, probes, per_hour) | lexicon.facts,
        [_place(starts, start, end) for _, start, end in main.dictionary.rare],
    )


def _joined(stretches: list[Floats]) -> tuple[Floats, list[int]]:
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


def _notes(
    job: TrainingJob, windows: Windows, probes: list[LearnedProbe], per_hour: float
) -> list[str]:
    watched = ", ".join(f"{n:,}" for n in _watched(probes))
    hour = (
        "an hour" if job.rate_hz else f"in {DEFAULT_WINDOWS_APART:,} windows (the data has no rate)"
    )
    notes = [
        f"Shapes are watched over {watched} samples. "
        f"False alarms on data like this: at most about {per_hour:.2g} {hour}."
    ]
    count = sum(map(len, job.stretches)) // windows.scale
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
