"""What each gauge earns, for docs/generic.md: python tests/measure/gauges.py ablation|tree

Needs EDGELEX_DATA. A gauge is taken out of a trained model, whose threshold stays as it was.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sensor_alarms import DATA, SETS, cell, heard

from edgelex import PatternTree
from edgelex.host.bounds import Bounds
from edgelex.host.gauges import WINDOW_CELLS, Kind, Plan
from edgelex.model import assemble_model, sections_of, stream_of
from edgelex_tools import Recording, read_recording, train
from edgelex_tools.evaluation.anomalies import UCR_TOLERANCE, find_anomalies
from edgelex_tools.evaluation.sounding import summed, tally
from edgelex_tools.training.generic.calibration import calibrate_gauges


def ucr():
    """A model, its training data, the rest, and the samples of the rest that are a hit."""
    for path in sorted(DATA.glob("ucr/*_*")):
        prefix, start, end = map(int, path.stem.split("_")[-3:])
        known, later = np.split(read_recording(path).frames.astype(np.float32), [prefix])
        target = range(start - prefix - UCR_TOLERANCE, end - prefix + UCR_TOLERANCE + 1)
        yield train(known, profile="generic"), known, later, target


def name_of(gauge):
    name = gauge.kind.name.lower()
    if gauge.kind.of_probe and not gauge.source:
        return f"{name}, main"
    windows = 2.0 ** round(np.log2(gauge.width / WINDOW_CELLS))
    return f"{name} {'low ' * (gauge.pivot > 0 or gauge.gain < 0)}{windows:g}"


def lesser(model):
    """Each of the model's gauges and kinds of gauge, and the model without it."""
    plan = Plan.from_sections(sections_of(model))
    groups = defaultdict(set)
    for gauge in plan.gauges:
        groups[name_of(gauge)].add(gauge)
        groups[f"{gauge.kind.name.lower()}: all"].add(gauge)
    for name, group in groups.items():
        rest = replace(plan, gauges=tuple(gauge for gauge in plan.gauges if gauge not in group))
        yield name, assemble_model(stream_of(model), sections_of(model) | rest.sections(), {})


def scored(model, score):
    """The score without each gauge. For one that the model lacks, it is the whole model's."""
    whole = score(model)
    return defaultdict(lambda: whole, {name: score(less) for name, less in lesser(model)})


def ucr_scores(model, later, target):
    def score(model):
        anomalies = find_anomalies(model, Recording(later, None))
        top = max(anomalies, key=lambda anomaly: anomaly.score, default=None)
        return bool(top and top.peak in target), len(anomalies)

    return scored(model, score)


def sensor_scores(known, rate_hz, tests):
    model = train(known, rate_hz=rate_hz)
    bounds = Bounds.from_bytes(sections_of(model)["BNDS"])

    def score(model):
        return summed([tally(heard(model, bounds, x), labels, rate_hz) for x, labels in tests])

    if bounds.gauge_weight:
        return scored(model, score)
    whole = score(model)
    return defaultdict(lambda: whole)


def ablation():
    files = [ucr_scores(model, later, target) for model, _, later, target in ucr()]
    cases = [sensor_scores(*case) for cases in SETS.values() for case in cases()]
    print("| without | UCR hits | UCR anomalies | the sensor sets |\n|---|---|---|---|")
    for name in ["nothing", *sorted({name for scores in files for name in scores})]:
        hits, anomalies = np.sum([scores[name] for scores in files], axis=0)
        print(f"| {name} | {hits} | {anomalies} | {cell(summed([c[name] for c in cases]))} |")


def tree_readings(plan, gauges, errors):
    cells = errors[: len(errors) // plan.cell_samples * plan.cell_samples]
    cells = cells.reshape(-1, plan.cell_samples) * plan.channels[0].gain
    columns = []
    for gauge in gauges:
        values = cells.max(axis=1) if gauge.kind == Kind.SHOCK else cells.mean(axis=1)
        padded = np.r_[np.full(gauge.width - 1, np.nan), values]
        columns.append(sliding_window_view(padded, gauge.width).mean(axis=1))
    return np.array(columns, np.float32).T


def tree():
    """The core has no such gauges, so every row is scored by its cell of highest evidence."""
    hits = defaultdict(int)
    for model, known, later, target in ucr():
        plan = Plan.from_sections(sections_of(model))
        readings = plan.read(later)
        own = np.array([gauge.kind in (Kind.SURPRISE, Kind.SHOCK) for gauge in plan.gauges])
        raw = [replace(g, origin=0, gain=1) for g in np.array(plan.gauges)[own]]
        others = tuple(np.array(plan.gauges)[~own])
        seeded = PatternTree()
        errors = abs(known[:, 0] - seeded.update(known))
        # The errors of the first quarter are those of a tree that has yet to learn.
        learned = tree_readings(plan, raw, errors[len(errors) // 4 :])
        gauges = calibrate_gauges(replace(plan, gauges=tuple(raw)), learned)[0].gauges
        seeded.update([np.nan])
        rows = {"the linear forecast": (plan, readings)}
        for name, one in (
            ("a tree that read the training data", seeded),
            ("a new one", PatternTree()),
        ):
            surprises = tree_readings(plan, gauges, abs(later[:, 0] - one.update(later)))
            rows[name] = replace(plan, gauges=others + gauges), np.c_[readings[:, ~own], surprises]
        for name, (one, columns) in rows.items():
            evidence = np.nan_to_num(one.weigh(columns)[1])
            peak = int((evidence.argmax() + 0.5) * plan.cell_samples)
            hits[name] += bool(evidence.max() >= 1 and peak in target)
    print(*(f"{name}: {count} hits" for name, count in hits.items()), sep="\n")


if __name__ == "__main__":
    {"ablation": ablation, "tree": tree}[sys.argv[1]]()
