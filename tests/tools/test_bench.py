import importlib.util
import json

import numpy as np
import pytest

from edgelex_tools.benchmarks import JOBS
from edgelex_tools.benchmarks.job import Bench, agreement, figure
from edgelex_tools.benchmarks.scorer import lead_over_fastest


def test_every_job_runs_with_no_data_and_no_peers(edgelex):
    result = edgelex("bench", "--quick", "--rounds", 1, "--peer", "none", "--json")
    report = json.loads(result.stdout)
    assert list(report["jobs"]) == list(JOBS)
    for figures in report["jobs"].values():
        assert figures
        assert all(one["ok"] and one["low"] <= one["value"] <= one["high"] for one in figures)


@pytest.mark.skipif(not importlib.util.find_spec("quickmp"), reason="quickmp is not installed")
def test_a_peer_runs_on_a_recording_and_its_answers_are_compared(edgelex, tmp_path):
    np.save(tmp_path / "walk.npy", np.cumsum(np.random.default_rng(0).normal(size=12_000)))
    jobs = ("--only", "scorer", "--only", "self_join")
    result = edgelex("bench", tmp_path / "walk.npy", "--quick", "--peer", "quickmp", *jobs)
    assert result.stdout.count("largest difference from quickmp") == 2
    assert result.stdout.count("blocks, against quickmp") == 1


def test_the_scorer_is_compared_with_the_faster_of_a_peers_ways():
    slower, faster = np.array([24.0, 6.0, 24.0]), np.array([14.0, 14.0, 40.0])
    for ways in ([slower, faster], [faster, slower]):
        assert list(lead_over_fastest(np.array([2.0, 2.0, 4.0]), ways)) == [7, 7, 10]


def test_a_short_recording_and_an_unknown_job_are_refused(edgelex, tmp_path):
    np.save(tmp_path / "short.npy", np.arange(500.0))
    assert "Give a longer ECG" in edgelex("bench", tmp_path / "short.npy", status=2).stderr
    assert "scorer" in edgelex("bench", "--only", "nothing", status=2).stderr


def test_answers_that_differ_or_are_missing_fail():
    assert agreement("peer", [1, 2], [1, 2.005], 0.01).ok
    assert not agreement("peer", [1, 2], [1, 2.5], 0.01).ok
    assert not agreement("peer", [1, np.nan], [1, 2], 0.01).ok


def test_a_figure_is_the_median_with_its_spread():
    result = figure("time", [9, 1, 2], "s")
    assert (result.low, result.value, result.high) == (1, 2, 9)


def test_a_replayed_recording_never_repeats_itself():
    recording = np.sin(np.arange(1000) / 9)
    signal = Bench(recording, 360.0).signal(5000)
    np.testing.assert_array_equal(signal[:1000], recording)
    assert len(np.unique(signal)) == 5000
