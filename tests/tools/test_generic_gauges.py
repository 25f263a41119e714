"""The core's gauges, evidence and episodes against their reference."""

from dataclasses import replace

import numpy as np
import pytest

from edgelex import Dictionary, Monitor
from edgelex.host.gauges import Kind, Plan, Probe
from edgelex.model import assemble_model, sections_of, stream_of
from edgelex_tools import train
from edgelex_tools.training.generic.channels import fit_channel
from edgelex_tools.training.generic.readings import centred_gauge
from reference import generic as reference

CELL = 5


def two_channels(count, seed):
    noise = np.random.default_rng(seed).normal(size=(count, 2))
    phase = 2 * np.pi * np.arange(count)[:, None] / 40
    return ((np.sin(phase * [1, 2]) + 0.1 * noise) * [30, 0.01] + [500, 0]).astype(np.float32)


@pytest.fixture(scope="module")
def plan():
    normal = two_channels(400, seed=0)
    channels = tuple(fit_channel(column) for column in normal.T)
    main = Dictionary([normal[:70, 0], normal[100:190, 0]], 40)
    thin = Dictionary([channels[1].thin(normal[:, 1], 3)[1:]], 27)
    cheap = [(Kind(kind), kind % 2, width) for kind in range(Kind.SHAPE) for width in (1, 2, 8)]
    joined = [(kind, probe, 8 + 8 * probe) for kind in Kind if kind.of_probe for probe in (0, 1)]
    gauges = tuple(centred_gauge(*gauge) for gauge in cheap + joined)
    probes = Probe(0, 1, main.to_bytes()), Probe(1, 3, thin.to_bytes())
    return Plan(CELL, channels, probes, gauges)


def calibrated(plan):
    readings = plan.read(two_channels(2000, seed=1))
    means, spreads = np.nanmean(readings, axis=0), np.nanstd(readings, axis=0) + 0.01
    gauges = [
        replace(gauge, origin=mean, gain=1 / spread)
        for gauge, mean, spread in zip(plan.gauges, means, spreads, strict=True)
    ]
    gauges[3] = replace(plan.gauges[3], pivot=0.1, origin=2.0, gain=0.5)
    return replace(plan, gauges=tuple(gauges), threshold=7.0, report_cells=10_000, drift_limit=0.5)


def faulty(count, seed):
    frames = two_channels(count, seed)
    random = np.random.default_rng(seed)
    for start in random.integers(0, count, count // 250):
        frames[start : start + random.integers(1, 90)] *= random.uniform([0.99, 0], [1.01, 2])
    frames[300:330] = frames[300]
    frames[520:523] = np.nan
    return frames


def test_every_gauge_reads_what_the_reference_does(plan):
    frames = faulty(803, seed=2)
    expected = reference.readings(plan, frames)
    assert np.isfinite(expected).mean(axis=0).min() > 0.5
    np.testing.assert_allclose(plan.read(frames), expected, atol=2e-3)


def test_levels_and_evidence_equal_the_reference(plan):
    plan = calibrated(plan)
    readings = plan.read(faulty(1500, seed=3))
    levels, evidence = plan.weigh(readings)
    expected = reference.levels(plan, readings)
    np.testing.assert_allclose(levels, expected, rtol=1e-4, atol=1e-3)
    assert np.array_equal(np.isnan(evidence), np.isnan(expected).all(axis=1))
    np.testing.assert_allclose(
        np.nan_to_num(evidence), reference.evidence(plan, expected), rtol=1e-3, atol=1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_monitor_reports_the_reference_episodes(plan, seed):
    plan = calibrated(plan)
    host = train(two_channels(500, seed=0), scales=False)
    info = {"channels": ["", ""], "units": ["", ""], "facts": {}}
    monitor = Monitor(assemble_model(stream_of(host), sections_of(host) | plan.sections(), info))
    frames = faulty(6000, seed)
    events = [
        event for event in monitor.update(frames) + monitor.flush() if event.type == "anomaly"
    ]
    levels = reference.levels(plan, plan.read(frames))
    level = reference.evidence(plan, levels)
    expected = reference.episodes(level, *(reference.evidence(plan, levels, w) for w in (8, 2)))
    assert len(expected) > 8
    assert [(e.sample / CELL, e.end / CELL, e.peak // CELL) for e in events] == expected
    assert [e.score for e in events] == pytest.approx([level[e[2]] for e in expected], rel=1e-3)
