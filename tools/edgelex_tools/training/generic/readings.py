"""Chooses the gauges, and reads each on training data that it did not learn from."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from edgelex import Dictionary
from edgelex.arrays.frames import Floats
from edgelex.host.gauges import GAUGE_HISTORY, WINDOW_CELLS, Channel, Gauge, Kind, Plan, Probe

from .channels import fit_predictor
from .probes import LearnedProbe
from .sorts import Sort

FOLDS = 24
# Of longer data, the start of each fold is read.
MOST_CELLS = 240_000

_HALF = WINDOW_CELLS // 2
_QUARTER = WINDOW_CELLS // 4
# (kind, width in cells, gain, pivot): a gain of -1 watches for a fall. So does a pivot, through the
# reciprocal, so that a size that collapses counts for as much as one that soars.
_OF_CHANNEL = (
    (Kind.LEVEL, WINDOW_CELLS, 1, 0),
    (Kind.LEVEL, WINDOW_CELLS, -1, 0),
    (Kind.RANGE, WINDOW_CELLS, 1, 0),
    (Kind.RANGE, WINDOW_CELLS, 1, 1),
    (Kind.SLOPE, WINDOW_CELLS, 1, 1),
    (Kind.BEND, WINDOW_CELLS, 1, 0),
    (Kind.BEND, WINDOW_CELLS, 1, 1),
    (Kind.SURPRISE, WINDOW_CELLS, 1, 0),
    (Kind.SURPRISE, _HALF, 1, 0),
    (Kind.SURPRISE, _QUARTER, 1, 0),
    (Kind.SURPRISE, _QUARTER, 1, 1),
    (Kind.SHOCK, 1, 1, 0),
    (Kind.STUCK, 1, 1, 0),
)
_UNSUITED = {Sort.CONSTANT: (Kind.STUCK, Kind.SLOPE, Kind.BEND), Sort.DRIFTING: (Kind.LEVEL,)}


def centred_gauge(kind: Kind, source: int, width: int) -> Gauge:
    """A gauge that gives a cell the mean reading of the windows that hold it well inside."""
    count = max(1, 3 * width // 4)
    count += (count + width) % 2
    lead = min((width + count) // 2 - 1, GAUGE_HISTORY - 1)
    return Gauge(kind, source, width, lead, min(count, lead + 1))


def read_held_out(
    frames: Floats,
    cell_samples: int,
    channels: tuple[Channel, ...],
    sorts: list[Sort],
    probes: list[LearnedProbe],
    progress: Callable[[float], None],
) -> tuple[Plan, Floats]:
    """A plan with uncalibrated gauges, and their readings, a row a cell and a column a gauge."""
    cheap = tuple(
        replace(centred_gauge(kind, channel, width), gain=gain, pivot=pivot)
        for channel in range(len(channels))
        for kind, width, gain, pivot in _OF_CHANNEL
        if kind not in _UNSUITED.get(sorts[channel], ())
    )
    # A plan must have a main dictionary, even where no gauge reads it.
    idle = Probe(0, 1, Dictionary([[0, 1, 0]], 3).to_bytes())
    bare = Plan(cell_samples, channels, (idle,), cheap)
    folds = cut_folds(len(frames) // cell_samples)
    columns = [np.concatenate([_read_channels(bare, frames, fold) for fold in folds])]
    gauges = cheap
    for index, probe in enumerate(probes):
        progress(index / len(probes))
        if not probe.kinds:
            continue
        width = min(max(1, round(probe.window_samples / cell_samples)), 2 * GAUGE_HISTORY)
        own = tuple(centred_gauge(kind, index, width) for kind in probe.kinds)
        plan = replace(bare, gauges=tuple(replace(gauge, source=min(index, 1)) for gauge in own))
        rows = [_read_probe(plan, probe, index == 0, frames, fold) for fold in folds]
        columns.append(np.concatenate(rows))
        gauges += own
    plan = replace(bare, probes=tuple(probe.packed() for probe in probes), gauges=gauges)
    return plan, np.concatenate(columns, axis=1)


def cut_folds(cells: int) -> list[range]:
    edges = np.linspace(0, cells, min(FOLDS, cells // (WINDOW_CELLS // 2)) + 1).astype(int).tolist()
    return [range(first, min(end, first + MOST_CELLS // FOLDS)) for first, end in pairwise(edges)]


def _read_channels(plan: Plan, frames: Floats, fold: range) -> Floats:
    left_out = range(fold.start * plan.cell_samples, fold.stop * plan.cell_samples)
    channels = tuple(
        replace(channel, predictor=fit_predictor(samples, left_out))
        for channel, samples in zip(plan.channels, frames.T, strict=True)
    )
    return read_fold(replace(plan, channels=channels), frames, fold, 4 * WINDOW_CELLS)


def _read_probe(
    plan: Plan, probe: LearnedProbe, is_main: bool, frames: Floats, fold: range
) -> Floats:
    rest = probe.without(fold.start * plan.cell_samples, fold.stop * plan.cell_samples)
    if rest is None:
        return np.full((len(fold), len(plan.gauges)), np.nan, np.float32)
    plan = replace(plan, probes=(rest,) if is_main else (*plan.probes, rest))
    warm_up = (probe.window_samples + 2 * probe.stride) // plan.cell_samples + 1
    return read_fold(plan, frames, fold, warm_up)


def read_fold(plan: Plan, frames: Floats, fold: range, warm_up_cells: int) -> Floats:
    first = max(0, fold.start - warm_up_cells)
    readings = plan.read(frames[first * plan.cell_samples : fold.stop * plan.cell_samples])
    return readings[fold.start - first :]
