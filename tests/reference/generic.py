"""The generic profile's gauges, evidence and episodes, on whole arrays in float64."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgelex import Dictionary
from reference.join import distances, normalised_windows

ORDER = 16
REACH = 8


def thinned(values, stride):
    if stride == 1:
        return values
    weights = np.r_[np.arange(1, stride), np.arange(stride, 0, -1)] / stride**2
    ends = range(2 * stride, len(values) + 1, stride)
    return np.r_[np.nan, [values[end - len(weights) : end] @ weights for end in ends]]


def _channel_reading(gauge, values, predictor, cell, end):
    start = end - gauge.width * cell
    name = gauge.kind.name
    past = 0 if name in ("LEVEL", "RANGE", "STUCK") else ORDER + 1
    if start - past < 0 or np.isnan(values[start - past : end]).any():
        return np.nan
    part = values[start:end]
    if name in ("LEVEL", "RANGE"):
        return part.mean() if name == "LEVEL" else np.ptp(part)
    if name == "STUCK":
        runs = [0]
        for before, after in sliding_window_view(values[:end], 2):
            runs.append(runs[-1] + 1 if before == after else 0)
        return np.log2(4 + max(runs[start:]))
    if name in ("SLOPE", "BEND"):
        order = 1 if name == "SLOPE" else 2
        return abs(np.diff(values[start - order : end], order)).mean()
    rows = sliding_window_view(np.diff(values[start - past : end]), ORDER + 1)
    errors = abs(rows[:, -1] - rows[:, :-1] @ predictor)
    return errors.mean() if name == "SURPRISE" else errors.max()


def _probe_reading(gauge, points, dictionary, unit):
    window = dictionary.window
    latest = points[-window:]
    if len(latest) < window or np.isnan(latest).any():
        return np.nan
    known = np.vstack([sliding_window_view(element, window) for element in dictionary.elements])
    if gauge.kind.name == "RESIDUAL":
        return (known - latest).std(axis=1).min() * unit
    shapes = [normalised_windows(e, window, dictionary.noise_floor) for e in dictionary.elements]
    apart = distances(normalised_windows(latest, window, dictionary.noise_floor), np.vstack(shapes))
    if gauge.kind.name == "SHAPE":
        return apart.min() / np.sqrt(window)
    return abs(np.log2((latest.std() * unit + 0.05) / (known[apart.argmin()].std() * unit + 0.05)))


def readings(plan, frames):
    """A row for each whole cell, and a column for each gauge."""
    frames = np.asarray(frames, float)
    values = [(x - c.centre) * c.gain for x, c in zip(frames.T, plan.channels, strict=True)]
    ends = range(plan.cell_samples, len(frames) + 1, plan.cell_samples)
    columns = []
    for gauge in plan.gauges:
        if gauge.kind.of_probe:
            probe = plan.probes[gauge.source]
            known = Dictionary.from_bytes(probe.dictionary)
            points = thinned(values[probe.channel], probe.stride) if gauge.source else frames[:, 0]
            unit = 1 if gauge.source else plan.channels[0].gain
            column = [_probe_reading(gauge, points[: e // probe.stride], known, unit) for e in ends]
        else:
            own = values[gauge.source], np.array(plan.channels[gauge.source].predictor)
            column = [_channel_reading(gauge, *own, plan.cell_samples, end) for end in ends]
        columns.append(column)
    return np.array(columns).T


def levels(plan, readings):
    result = np.full(readings.shape, np.nan)
    drifts = np.zeros(len(plan.gauges))
    for cell, index in np.ndindex(readings.shape):
        gauge = plan.gauges[index]
        part = readings[cell + gauge.lead + 1 - gauge.count : cell + gauge.lead + 1, index]
        part = part[np.isfinite(part)].astype(float)
        if 2 * len(part) >= gauge.count:
            value = 1 / (part.mean() + gauge.pivot) if gauge.pivot else part.mean()
            result[cell, index] = level = (value - gauge.origin) * gauge.gain - drifts[index]
            step = 0.1 * min(level, 1) if level > 0 else -0.3
            drifts[index] = np.clip(drifts[index] + step / 8, 0, plan.drift_limit)
    return result


def evidence(plan, levels, widest=np.inf):
    chosen = levels[:, [gauge.width <= widest for gauge in plan.gauges]]
    return np.sqrt((np.fmax(chosen, 0) ** 2).sum(axis=1)) / plan.threshold


def episodes(level, local, narrow):
    """The (first cell, end cell, peak cell) of each episode, before a long one is cut in parts."""
    found = []
    for cell, height in enumerate(level):
        nearby = level[max(0, cell - REACH) : cell + REACH + 1].max()
        if height < max(1, 0.6 * nearby) and narrow[cell] < 1:
            continue
        if found:
            last = found[-1][-1]
            bar = np.clip(0.3 * min(level[last], height), 0.7, 1.2)
            if cell - last <= 7 or local[last + 1 : cell].min() >= bar:
                found[-1].append(cell)
                continue
        found.append([cell])
    return [(cells[0], cells[-1] + 1, max(cells, key=level.__getitem__)) for cells in found]
