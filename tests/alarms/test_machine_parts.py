"""A machine that goes through parts: their order and their lengths raise the alarm."""

import struct
from pathlib import Path

import numpy as np
import pytest

from edgelex import InputError, Model, Monitor
from edgelex.host.parts import Parts
from edgelex.model import assemble_model, sections_of, stream_of
from edgelex_tools import Recording, train
from edgelex_tools.training.generic.parts import fit_parts
from reference.parts import faults

SAMPLES = Path(__file__).parents[1] / "samples/models"
REST, FILL, HEAT, TUMBLE, RINSE, SPIN = WASH = range(6)
WATTS = (0, 300, 2000, 700, 700, 1200)
SAMPLES_OF = (0, 50, 120, 150, 60, 70)


def washer(cycles, seed, order=WASH, slow=None, pace=1):
    """It rests for any time. To tumble and to rinse take the same mean power."""
    rng, pieces = np.random.default_rng(seed), []
    for part in list(order) * cycles:
        count = (SAMPLES_OF[part] or rng.uniform(60, 600)) * rng.uniform(0.9, 1.1)
        count = int(count * pace * (2 if part == slow else 1))
        pieces.append(WATTS[part] + 200 * (part == TUMBLE) * np.sin(2.1 * np.arange(count)))
    watts = np.concatenate(pieces)
    return watts + rng.normal(0, 10, len(watts))


def between_washes(samples, pace=1):
    return np.r_[washer(1, 1, pace=pace), samples, washer(1, 2, pace=pace)]


def raised(model, samples):
    return [e for e in Monitor(model).update(samples) if e.type == "alarm" and e.active]


def reasons(model, samples):
    return {alarm.reasons for alarm in raised(model, samples)}


@pytest.fixture(scope="module")
def model():
    return train(washer(10, 0), budget_bytes=6000)


def test_healthy_washes_and_a_long_rest_raise_nothing(model):
    rest = np.random.default_rng(0).normal(0, 10, 20_000)
    assert not raised(model, np.r_[washer(100, 1), rest, washer(2, 2)])


@pytest.mark.parametrize(
    "order",
    [
        (REST, FILL, TUMBLE, HEAT, RINSE, SPIN),
        (REST, FILL, HEAT, RINSE, TUMBLE, SPIN),
        (REST, FILL, TUMBLE, RINSE, SPIN),
        (REST, FILL, HEAT, TUMBLE, RINSE),
    ],
)
def test_parts_swapped_or_left_out_are_a_fault_of_transition(model, order):
    assert reasons(model, between_washes(washer(1, 3, order))) == {("transition",)}


@pytest.mark.parametrize("part", WASH[1:])
def test_a_part_that_lasts_twice_as_long_is_a_fault_of_duration(model, part):
    assert reasons(model, between_washes(washer(1, 3, slow=part))) == {("duration",)}


def test_a_slower_machine_among_other_channels_is_found_and_named():
    def frames(watts):
        return np.c_[np.random.default_rng(0).normal(size=len(watts)), watts]

    notes, known = [], Recording(frames(washer(8, 0, pace=3)), 1, ("air", "watts"), ("", ""))
    model = train(known, budget_bytes=6000, scales=False, notify=notes.append)
    assert "watts goes through 6 parts, so their order is watched, and the lengths of 5." in notes
    (alarm,) = raised(model, frames(between_washes(washer(1, 3, slow=HEAT, pace=3), 3)))
    assert (alarm.reasons, alarm.channels) == (("duration",), ("watts",))


def test_nothing_is_watched_where_the_parts_are_not_few_and_regular():
    rng = np.random.default_rng(0)
    signals = {
        "any order": washer(1, 0, rng.integers(6, size=200)),
        "too few cycles": washer(4, 0),
        "two levels": washer(30, 0, (REST, HEAT)),
        "a slow wave": np.sin(np.arange(20_000) / 200),
        "a walk": rng.normal(size=20_000).cumsum(),
    }
    assert not [name for name, x in signals.items() if fit_parts([np.float32(x[:, None])])]


def test_a_gap_that_hides_a_part_is_no_fault_and_lost_samples_hide_none(model):
    samples = between_washes(washer(1, 3))
    assert ("transition",) not in reasons(model, np.where(samples > 1500, np.nan, samples))
    samples = between_washes(washer(1, 3, slow=TUMBLE))
    samples[::37] = np.nan
    assert ("duration",) in reasons(model, samples)


def test_strange_levels_evict_no_part(model):
    parts = Parts.from_bytes(sections_of(model)["PART"])
    junk = np.random.default_rng(0).uniform(-1e5, 1e5, 2000).repeat(12)
    found = parts.replay(np.r_[junk, washer(1, 1)][:, None])
    assert set(found[len(junk) :]) >= set(range(len(WASH)))


def test_an_extended_model_allows_a_second_programme_and_no_third(model):
    cold = washer(2, 4, (REST, FILL, TUMBLE, RINSE, SPIN), slow=SPIN)
    both = train(cold, extend=model)
    assert not raised(both, between_washes(cold))
    assert reasons(both, between_washes(washer(1, 3, WASH[:-1]))) == {("transition",)}


@pytest.mark.parametrize("seed", range(3))
def test_the_alarm_follows_the_reference(model, seed):
    rng = np.random.default_rng(seed)
    odd = [washer(1, seed, np.delete(WASH, rng.integers(1, 6))), washer(1, seed, slow=seed + 1)]
    samples = np.concatenate([between_washes(one) for one in odd])
    parts = Parts.from_bytes(sections_of(model)["PART"])
    expected = faults(parts.replay(samples[:, None]), parts.parts, parts.hold)
    starts = np.flatnonzero((expected[1:] != "") & (expected[:-1] == "")) + 1
    monitor, heard = Monitor(model), []
    for at in range(len(samples)):
        events = monitor.update(samples[at : at + 1])
        heard += [(at, *e.reasons) for e in events if e.type == "alarm" and e.active]
    assert heard == [(at, expected[at]) for at in starts]
    assert len(heard) == 2


def test_the_sample_of_version_1_opens_whole_and_a_spoilt_one_is_refused_or_safe():
    model = Model.load(SAMPLES / "parts-v1.elx")
    section, samples = sections_of(model)["PART"], between_washes(washer(1, 3, WASH[:-1]))
    assert Parts.from_bytes(section).to_bytes() == section
    assert reasons(model, samples) == {("transition",)}
    for at in range(0, 160, 4):
        for rest in b"", *(struct.pack("<I", n) + section[at + 4 :] for n in (9, 2**32 - 1)):
            sections = sections_of(model) | {"PART": section[:at] + rest}
            try:
                monitor = Monitor(assemble_model(stream_of(model), sections, {}))
            except InputError:
                continue
            assert rest
            monitor.update(samples)
            assert monitor.peak_work <= monitor.max_work
