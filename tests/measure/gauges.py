"""What the gauges earn, for docs/generic.md: python tests/measure/gauges.py

Needs EDGELEX_DATA. A fault is located if it holds the cell of highest evidence, whatever the
threshold. The core has no gauge that reads the pattern tree, so those rows are made here.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sensor_alarms import DATA

from edgelex import PatternTree
from edgelex.host.gauges import WINDOW_CELLS, Kind, Plan
from edgelex.model import sections_of
from edgelex_tools import read_recording, train
from edgelex_tools.evaluation.anomalies import UCR_TOLERANCE
from edgelex_tools.training.generic.calibration import calibrate_gauges

FORECASTS = Kind.SURPRISE, Kind.SHOCK
GROUPS = {
    "whole": lambda gauge: False,
    "no `shape`": lambda gauge: gauge.kind in (Kind.SHAPE, Kind.RESIDUAL),
    "no `amplitude`": lambda gauge: gauge.kind in (Kind.RANGE, Kind.GAIN),
    "no `level`": lambda gauge: gauge.kind == Kind.LEVEL,
    "no `roughness`": lambda gauge: gauge.kind in (Kind.SLOPE, Kind.BEND),
    "no `surprise`": lambda gauge: gauge.kind in FORECASTS,
    "no `stuck`": lambda gauge: gauge.kind == Kind.STUCK,
    "no half windows": lambda gauge: gauge.kind.of_probe and gauge.width < 0.75 * WINDOW_CELLS,
    "no double windows": lambda gauge: gauge.width > 1.5 * WINDOW_CELLS,
}


def near(start, end):
    return range(start - UCR_TOLERANCE, end + UCR_TOLERANCE + 1)


def ucr():
    """Each case is training data, and (samples, those that are a hit) to score."""
    for path in sorted(DATA.glob("ucr/*_*")):
        prefix, start, end = map(int, path.stem.split("_")[-3:])
        known, later = np.split(read_recording(path).frames[:, 0], [prefix])
        yield known, [(later, near(start - prefix, end - prefix))]


def spoilt(part, spread, rng):
    line, places = np.linspace(part[0], part[-1], len(part)), np.arange(len(part))
    swing, third = part - line, len(part) // 3
    yield from (line + swing[::-1], line - swing, line + 0.6 * swing, line + 1.4 * swing)
    yield from (np.interp(np.arange(0, len(part), pace), places, part) for pace in (0.75, 1.3))
    yield line + np.convolve(swing, np.ones(7) / 7, "same")
    yield part + rng.normal(0, 0.1 * spread, len(part))
    yield part + 2 * spread * np.hanning(len(part))
    yield np.r_[np.full(third, part[0]), part[third:]]


def planted():
    """Ten kinds of fault, each at three places, in recordings that are not of the archive."""
    rng = np.random.default_rng(1)
    signals = [read_recording(DATA / f"mitdb/{n}.hea").samples[::2] for n in (101, 112, 115, 122)]
    signals += [read_recording(DATA / "ppg/a103l.hea", columns=["PLETH"]).samples]
    signals += [np.loadtxt(DATA / "series/dutch_power_demand.txt")]
    for signal in signals:
        known, later, tests = signal[:10_000], signal[10_000:25_000], []
        for start, length in rng.integers((2000, 70), (13_000, 280), (3, 2)):
            for part in spoilt(later[start : start + length], known.std(), rng):
                samples = np.r_[later[:start], part, later[start + length :]]
                tests.append((samples, near(start, start + len(part))))
        yield known, tests


def without(plan, readings, is_dropped):
    kept = [index for index, gauge in enumerate(plan.gauges) if not is_dropped(gauge)]
    return replace(plan, gauges=tuple(plan.gauges[index] for index in kept)), readings[:, kept]


def tree_readings(plan, gauges, samples, tree):
    errors = abs(samples - tree.update(samples)) * plan.channels[0].gain
    cells = errors[: len(errors) // plan.cell_samples * plan.cell_samples]
    cells = cells.reshape(-1, plan.cell_samples)
    columns = []
    for gauge in gauges:
        values = cells.max(axis=1) if gauge.kind == Kind.SHOCK else cells.mean(axis=1)
        padded = np.r_[np.full(gauge.width - 1, np.nan), values]
        columns.append(sliding_window_view(padded, gauge.width).mean(axis=1))
    return np.array(columns, np.float32).T


def variants(plan, known, samples):
    """Each row's name, plan and readings."""
    readings = plan.read(samples[:, None].astype(np.float32))
    for name, is_dropped in GROUPS.items():
        yield name, *without(plan, readings, is_dropped)
    rest, others = without(plan, readings, GROUPS["no `surprise`"])
    raw = tuple(replace(g, origin=0, gain=1) for g in plan.gauges if g.kind in FORECASTS)
    trained = PatternTree()
    seen = tree_readings(plan, raw, known, trained)
    trained.update([np.nan])
    # The errors of the first quarter are those of a tree that has yet to learn.
    gauges = calibrate_gauges(replace(plan, gauges=raw), seen[len(seen) // 4 :])[0].gauges
    for name, tree in ("the monitor's tree", PatternTree()), ("a trained tree", trained):
        columns = np.c_[others, tree_readings(plan, gauges, samples, tree)]
        yield f"`surprise` from {name}", replace(rest, gauges=rest.gauges + gauges), columns


def located(cases):
    hits = defaultdict(list)
    for known, tests in cases:
        plan = Plan.from_sections(sections_of(train(known, profile="generic")))
        for samples, target in tests:
            for name, one, readings in variants(plan, known, samples):
                evidence = np.nan_to_num(one.weigh(np.ascontiguousarray(readings))[1])
                hits[name].append(int((evidence.argmax() + 0.5) * plan.cell_samples) in target)
    return hits


if __name__ == "__main__":
    own, archive = located(planted()), located(ucr())
    print(f"| | UCR, {len(archive['whole'])} | planted, {len(own['whole'])} |\n|---|---|---|")
    for row in archive:
        print(f"| {row} | {sum(archive[row])} | {sum(own[row])} |")
