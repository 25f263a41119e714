"""Online state detection in the core, with a table from training."""

import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex.host.states import StateDetector
from edgelex_tools.training.job import TrainingJob
from edgelex_tools.training.states import train_states
from reference import pattern_hmm as naive

RISE, HOLD, FALL, REST = (20, 1.0), (30, 1.0), (10, 0.0), (45, 0.0)
CYCLE = [RISE, HOLD, FALL, REST]


def machine(parts, seed=0, slowness=1):
    """Each part is a usual length, and the level at its end."""
    rng = np.random.default_rng(seed)
    lengths, levels = np.array(parts).T
    ends = np.cumsum(slowness * lengths * rng.uniform(0.92, 1.08, len(parts)))
    series = np.interp(np.arange(int(ends[-1])), [0, *ends], [0, *levels])
    return series + 0.02 * rng.standard_normal(len(series))


def table_for(*stretches):
    frames = [np.asarray(s, np.float32).reshape(len(s), -1) for s in stretches]
    return train_states(TrainingJob("generic", frames, None)).sections["STAT"]


def watch(table, series):
    detector = StateDetector(table)
    events = detector.update(series) + detector.flush()
    assert detector.peak_work <= detector.max_work
    return [[event for event in events if event.type == kind] for kind in ("state", "anomaly")]


def labels(lines):
    return np.repeat([line.state for line in lines], [line.end - line.sample for line in lines])


@pytest.fixture(scope="module")
def table():
    return table_for(machine(CYCLE * 40))


@pytest.mark.parametrize("seed", range(4))
def test_known_states_are_followed_with_no_false_alarm(seed):
    rng = np.random.default_rng(seed)
    series, truth = naive.draw(rng, naive.random_machine(rng, 3 + seed), 60_000)
    lines, alarms = watch(table_for(series[:10_000]), series[10_000:])
    assert naive.adjusted_rand_index(labels(lines), truth[10_000:]) >= 0.9
    assert alarms == []


def test_the_beam_finds_the_path_of_the_full_search(table):
    series = machine(CYCLE * 2, seed=1).astype(np.float32)
    expected = naive.online_path(series, table)
    assert np.mean(labels(watch(table, series)[0]) == expected) > 0.99


def test_ten_thousand_normal_cycles_raise_no_alarm(table):
    lines, alarms = watch(table, machine(CYCLE * 10_000, seed=2))
    assert len(lines) == pytest.approx(40_000, abs=2)
    assert all(a.end == b.sample for a, b in pairwise(lines))
    assert alarms == []


@pytest.mark.parametrize("slowness", [1, 12])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ([RISE, (120, 1.0), FALL, REST], "duration"),
        ([RISE, HOLD, FALL, (9000, 0.0)], "duration"),
        ([RISE, (7, 1.0), FALL, REST], "duration"),
        ([RISE, FALL, REST], "transition"),
        ([RISE, HOLD, FALL, RISE, HOLD, FALL, REST], "transition"),
    ],
)
def test_a_fault_raises_one_alarm_with_its_reason(fault, reason, slowness):
    table = table_for(machine(CYCLE * 40, slowness=slowness))
    series = machine(CYCLE * 5 + fault + CYCLE * 5, seed=3, slowness=slowness)
    (alarm,) = watch(table, series)[1]
    assert reason in alarm.reasons
    assert alarm.score >= 1
    assert 500 < alarm.sample / slowness < 620
    assert alarm.sample <= alarm.peak < alarm.end


def test_a_state_that_will_not_end_is_reported_while_it_lasts(table):
    events = StateDetector(table).update(machine([*CYCLE * 3, RISE, (150, 1.0)]))
    assert [event.reasons for event in events if event.type == "anomaly"] == [("duration",)]


def test_any_split_of_the_stream_gives_the_same_events(table):
    series = machine([*CYCLE * 5, RISE, FALL, REST, *CYCLE * 5])
    series[300:320] = np.nan
    detector = StateDetector(table)
    one_by_one = [event for sample in series for event in detector.update(sample)]
    assert one_by_one == StateDetector(table).update(series)


def test_gaps_raise_no_alarm_and_hold_no_line(table):
    series = machine(CYCLE * 300, seed=4)
    rng = np.random.default_rng(0)
    series[rng.integers(0, len(series), 100)] = np.nan
    gaps = np.arange(0, len(series) - 100, 431)
    for start in gaps:
        series[start : start + rng.integers(20, 99)] = np.nan
    lines, alarms = watch(table, series)
    assert alarms == []
    assert not any(line.sample <= start + 10 < line.end for line in lines for start in gaps)


@pytest.mark.parametrize("spike", [1e6, -1e15, 3e38, np.inf])
def test_the_states_are_right_again_soon_after_a_spike(table, spike):
    series = machine(CYCLE * 10, seed=5)
    clean = labels(watch(table, series)[0])
    series[333] = spike
    assert np.array_equal(labels(watch(table, series)[0])[500:], clean[500:])


@pytest.mark.parametrize("walk", [False, True])
def test_a_signal_without_habits_does_not_cry_wolf(walk):
    series = np.random.default_rng(6).standard_normal(105_000)
    series = series.cumsum() if walk else series
    assert watch(table_for(series[:5000]), series[5000:])[1] == []


def test_the_first_channel_that_varies_is_the_one_followed():
    series = machine(CYCLE * 20)
    table = table_for(np.column_stack([np.ones(len(series)), series]), np.ones((5, 2)))
    assert struct.unpack_from("<3I", table) == (1, 4, 1)


@pytest.mark.parametrize("series", [np.ones(500), np.arange(10)])
def test_training_refuses_a_constant_or_short_signal(series):
    with pytest.raises(InputError, match="--states"):
        table_for(series)


def test_a_stored_table_of_version_1_still_works():
    table = (Path(__file__).parents[1] / "samples" / "states-v1.stat").read_bytes()
    lines, alarms = watch(table, machine([*CYCLE * 3, RISE, FALL, REST, *CYCLE * 3]))
    assert len(lines) == 27
    assert [alarm.reasons for alarm in alarms] == [("transition",)]
    with pytest.raises(InputError):
        StateDetector(table[:-4])
