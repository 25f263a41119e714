"""The states, correlate and scales commands, and what training makes of states and scales."""

import json

import numpy as np
import pytest

from edgelex import Model, Monitor
from edgelex_tools import train
from edgelex_tools.cli import main
from reference.pattern_hmm import linked_pair

TIMES = np.arange(12_000)


def pump(holds, seed=0):
    """Fills for 20 samples, holds, drains for 10 and rests for 40."""
    ends = np.cumsum([length for hold in holds for length in (20, hold, 10, 40)])
    series = np.interp(np.arange(ends[-1]), [0, *ends], [0, *[1, 1, 0, 0] * len(holds)])
    return series + 0.02 * np.random.default_rng(seed).standard_normal(len(series))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder of recordings, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    np.save("pump.npy", pump([30] * 40))
    np.save("drifting.npy", pump([30] * 120) + 2 * np.sin(TIMES / 1500))
    pair = linked_pair(np.random.default_rng(0), 5000, 25)
    np.savetxt("pair.csv", np.transpose(pair), delimiter=",", header="valve,flow", comments="")

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return command


def test_states_counts_samples_from_the_start_of_the_file(run):
    found = json.loads(run("states pump.npy --from 1000 --trend 16 --json"))
    assert len(found["states"]) == len(found["transitions"]) == 4
    assert (found["lines"][0]["start"], found["lines"][-1]["end"]) == (1000, 4000)
    assert found["trend"] == pytest.approx(0.05, abs=0.01)


def test_states_speaks_in_time_and_draws(run, tmp_path):
    assert "slope a second" in run("states pump.npy --rate 10 --trend 2s --plot states.png")
    assert (tmp_path / "states.png").read_bytes().startswith(b"\x89PNG")


def test_correlate_gives_the_delay_either_way_round(run, tmp_path):
    forward = json.loads(run("correlate pair.csv --column valve --column flow --json"))
    backward = json.loads(run("correlate pair.csv pair.csv --column 1 --column 0 --json"))
    assert (forward["delay"], backward["delay"]) == pytest.approx((25, -25), abs=1)
    assert "rising" in run("correlate pair.csv --column 0 --column 1 --plot link.svg")
    assert "<svg" in (tmp_path / "link.svg").read_text(encoding="utf-8")


def test_correlate_says_when_there_is_no_link(run):
    assert run("correlate pair.csv pump.npy --column 0").startswith("No link")


def test_scales_writes_components_that_sum_to_the_input(run):
    found = json.loads(run("scales drifting.npy --rate 50 -o parts.npy --json"))
    assert len(found["components"]) == 2
    assert found["components"][0]["to_scale_s"] == found["cuts"][0] / 50
    assert "residual bits" in run("scales drifting.npy -o parts.csv --plot parts.png")
    assert np.array_equal(np.loadtxt("parts.csv", delimiter=",", skiprows=1), np.load("parts.npy"))
    np.testing.assert_allclose(
        np.load("parts.npy").sum(axis=1), np.load("drifting.npy"), atol=1e-12
    )


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("states pump.npy --to 5", "longer recording"),
        ("states pump.npy --plot states.txt", ".png"),
        ("states pump.npy --max-error 0", "above 0"),
        ("states pair.csv --column all", "--column"),
        ("correlate pump.npy", "two files"),
        ("scales pump.npy -o parts.xls", ".csv"),
        ("scales pump.npy -o pump.npy", "another name"),
        ("scales pump.npy --max-components 0", "at least 1"),
    ],
)
def test_bad_input_is_refused_with_its_cure(run, line, cure):
    assert cure in run(line, status=2)


def test_a_model_with_states_reports_them_and_alarms_on_a_duration(run):
    run("train pump.npy --states -o pump.elx")
    monitor = Monitor(Model.load("pump.elx"))
    events = monitor.update(pump([30] * 10 + [90] + [30] * 10, seed=1)) + monitor.flush()
    assert sum(event.type == "state" for event in events) == 84
    (late,) = [e for e in events if e.type == "anomaly" and "duration" in e.reasons]
    assert late.sample == pytest.approx(1020, abs=2)
    assert monitor.peak_work <= monitor.max_work


def test_removing_the_drift_uncovers_a_small_shift_of_level():
    series = pump([30] * 120) + 4 * np.sin(TIMES / 300)
    series[9030:9130] += 0.2
    monitor = Monitor(train(series[:6000]))
    (alarm,) = [e for e in monitor.update(series) + monitor.flush() if e.type == "anomaly"]
    assert alarm.sample < 9080 < alarm.end


def test_removing_the_drift_stops_its_false_alarms():
    series = pump([30] * 120) + (TIMES / 1500) ** 2

    def alarms(scales):
        monitor = Monitor(train(series[:6000], scales=scales))
        return sum(event.type == "anomaly" for event in monitor.update(series) + monitor.flush())

    assert alarms(scales=True) == 0 < alarms(scales=False)
