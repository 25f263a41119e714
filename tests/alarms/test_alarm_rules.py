"""What holds of every alarm: on any signal, however it is split, and wherever it is described."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from edgelex import InputError, Model, Monitor
from edgelex._core._cffi import ffi, lib  # noqa: TID251
from edgelex.conditions import CODES, CONDITIONS, PRIORITIES
from edgelex_tools import untrained_model
from listening import RATE_HZ, patient_monitor, restless

ROOT = Path(__file__).parents[2]


def alarms_in(events):
    return [event for event in events if event.type == "alarm"]


def check_alternation(alarms):
    for condition in CODES:
        own = [alarm for alarm in alarms if alarm.condition == condition]
        assert [alarm.active for alarm in own] == [index % 2 == 0 for index in range(len(own))]
        assert all(first.sample <= second.sample for first, second in pairwise(own))


def case(kind, seed):
    """A function that makes a monitor, and a signal for it."""
    lead = restless(seed)
    if kind == "patient":
        others = [np.resize(restless(seed + 100 * index), len(lead)) for index in range(4)]
        return patient_monitor, np.column_stack(others)
    model = Model.load(ROOT / f"tests/samples/models/{kind}-v1.elx")
    options = {"rate_hz": RATE_HZ, "limits": {"0.above": 1.3}}
    frames = np.repeat(lead[:, None], len(model.channels), axis=1)
    return lambda **more: Monitor(model, **options, **more), frames


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["ecg", "ppg", "generic", "patient"])
def test_raising_and_clearing_alternate_however_the_stream_is_split(kind, seed):
    make, frames = case(kind, seed)
    whole, split = make(), make()
    expected, found = whole.update(frames), []
    for part in np.split(
        frames, np.sort(np.random.default_rng(seed).integers(len(frames), size=200))
    ):
        found += split.update(part)
        active = {alarm.condition: alarm.active for alarm in alarms_in(found)}
        assert {alarm.condition for alarm in split.alarms} == {c for c in active if active[c]}
    assert found == expected
    assert len(alarms_in(found)) >= 2
    flushed = alarms_in(split.flush())
    assert all(alarm.active for alarm in flushed)
    check_alternation(alarms_in(found) + flushed)
    assert all(alarm.channels and alarm.sample <= len(frames) for alarm in alarms_in(found))
    assert whole.peak_work <= whole.max_work


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["ecg", "generic", "patient"])
def test_they_alternate_across_any_handovers(kind, seed):
    make, frames = case(kind, seed)
    found, active, at = [], [], 0
    for part in np.split(
        frames, np.sort(np.random.default_rng(seed).integers(len(frames), size=12))
    ):
        monitor = make(first_sample=at)
        monitor.resume(active)
        found += monitor.update(part) + monitor.flush()
        active, at = monitor.alarms, at + len(part)
    for condition in CODES:
        own = [alarm.active for alarm in alarms_in(found) if alarm.condition == condition]
        assert own == [index % 2 == 0 for index in range(len(own))]
    assert alarms_in(found)


def test_an_alarm_that_the_next_model_cannot_raise_is_cleared():
    first = Monitor(untrained_model("ecg", RATE_HZ), limits={"above": 0.5})
    first.update(
        np.r_[restless(0, 10)[: 14 * RATE_HZ], np.random.default_rng(0).normal(1, 0.01, 2500)]
    )
    assert [alarm.condition for alarm in first.alarms] == ["asystole", "above_limit"]
    model = Model.load(ROOT / "tests/samples/models/generic-v1.elx")
    second = Monitor(model, rate_hz=RATE_HZ, first_sample=first.next_sample)
    second.resume(first.alarms)
    events = alarms_in(second.skip(20 * RATE_HZ))
    assert {event.condition for event in events if not event.active} == {"asystole", "above_limit"}
    with pytest.raises(InputError, match="before the first sample"):
        second.resume([])
    with pytest.raises(InputError, match="raises no alarm"):
        Monitor(model).resume(["asystole"])


def core_table():
    rules = [lib.elx_condition_describe(code) for code in range(lib.ELX_CONDITION_COUNT)]
    assert lib.elx_condition_describe(len(rules)) == ffi.NULL
    names = [ffi.string(rule.name).decode() for rule in rules]
    return {
        name: (
            PRIORITIES[-rule.priority],
            rule.raise_s,
            f"{rule.clear_s}{'+' * rule.lingers}",
            {other for bit, other in enumerate(names) if rule.outranks >> bit & 1},
        )
        for name, rule in zip(names, rules, strict=True)
    }


def test_python_names_the_cores_conditions_in_its_order():
    assert [(name, row[0]) for name, row in core_table().items()] == [
        (condition.name, condition.priority) for condition in CONDITIONS.values()
    ]


def test_the_manuals_table_is_the_cores():
    page, manual = (ROOT / "docs/alarms.md").read_text(), {}
    for name, priority, raise_s, clear_s in re.findall(
        r"^\| `(\w+)` \| (high|medium|low) \|.*\| (\d+) \| (\d+\+?) \|$", page, re.MULTILINE
    ):
        manual[name] = priority, int(raise_s), clear_s, set()
    for higher, lower in re.findall(r"^\| (`[^|]*`) \| (`[^|]*`) \|$", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", higher):
            manual[name][3].update(re.findall(r"`(\w+)`", lower))
    assert manual == core_table()
