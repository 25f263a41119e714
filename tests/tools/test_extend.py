"""`train --extend`: the old normal and the new, and nothing else."""

import numpy as np
import pytest

from edgelex import Dictionary, DictionaryScorer, InputError, Model, Monitor
from edgelex.model import facts_of, sections_of
from edgelex.store.reader import StoreReader
from edgelex_tools import Recording, train, untrained_model
from edgelex_tools.cli import main
from promises.streams import MODELS, STREAMS


def wave(count, seed, period=50, size=1.0, level=0.0):
    phase = 2 * np.pi * np.arange(count) / period
    shape = np.sin(phase) + 0.4 * np.sin(2 * phase + 1)
    return level + size * shape + np.random.default_rng(seed).normal(0, 0.03, count)


def found(model, samples, kind="alarm"):
    events = Monitor(model).update(samples)
    return [e for e in events if e.type == kind and getattr(e, "active", True)]


@pytest.fixture(scope="module")
def model():
    return train(wave(3000, 0), rate_hz=10, limits={"above": 50})


def test_both_speeds_are_quiet_and_a_third_is_not(model):
    second = {"period": 31, "size": 1.5, "level": 0.5}
    assert found(model, wave(3000, 1, **second))
    both = train(wave(3000, 2, **second), extend=model)
    for samples in wave(6000, 3), wave(6000, 4, **second):
        assert not found(both, samples) + found(both, samples, "anomaly")
    assert found(both, wave(3000, 5, period=14))
    assert sections_of(both)["LIMS"] == sections_of(model)["LIMS"]


@pytest.mark.parametrize("room", [0, 6000])
def test_the_error_bound_holds_for_old_and_new_within_the_budget(model, room):
    budget, more = facts_of(model)["dictionary_bytes"] + room, wave(2000, 2, period=31)
    both = train(more, extend=model, budget_bytes=budget)
    assert budget - max(room, 1) < facts_of(both)["dictionary_bytes"] <= budget
    dictionary = Dictionary.from_bytes(sections_of(both)["DICT"])
    for samples in wave(3000, 0), more:
        scores = DictionaryScorer(dictionary).update(samples)
        assert np.nanmax(scores) <= dictionary.max_error + 0.01


def test_extending_for_ever_does_not_grow_for_ever(model):
    grown = model
    for period in 31, 17, 23, 11:
        grown = train(wave(1200, period, period), extend=grown)
    assert facts_of(grown)["dictionary_bytes"] <= 2 * facts_of(model)["dictionary_bytes"]


def test_a_released_model_can_be_extended():
    old, frames = Model.load(MODELS["generic"]), STREAMS["generic"]()
    new = train(frames[:900], extend=old)
    starts = [
        [
            round(e.sample, -3)
            for e in found(one, frames[:4800], "anomaly")
            if "surprise" in e.reasons
        ]
        for one in (old, new)
    ]
    assert starts == [[0], [1000, 2000, 3000, 4000]]


def test_a_constant_learns_a_second_value():
    both = train(np.full(5, 3.0), extend=train(np.zeros(200)))
    assert [e.sample for e in found(both, np.repeat([0, 3, 0, 4], 300))] == [900]


@pytest.mark.parametrize(
    ("more", "options", "said"),
    [
        (np.ones((500, 2)), {}, "2 channels, and the model 1"),
        (np.full(500, np.nan), {}, "no valid samples"),
        (wave(500, 0), {"window": 30}, "keeps the model's --window"),
        (wave(500, 0), {"extend": untrained_model("ecg", 250)}, "Only a generic model"),
        (wave(500, 0), {"extend": "fan.elx"}, "Give a Model"),
    ],
)
def test_what_cannot_extend_a_model_is_refused(model, more, options, said):
    with pytest.raises(InputError, match=said):
        train(more, **{"extend": model, **options})


def test_channels_in_another_order_are_refused():
    frames = np.c_[wave(400, 0), wave(400, 1)]
    known = train(Recording(frames, 1, ("x", "y"), ("", "")))
    with pytest.raises(InputError, match="another order"):
        train(Recording(frames, 1, ("y", "x"), ("", "")), extend=known)


def test_the_command_reads_the_columns_that_the_model_names(tmp_path):
    def axes(seed, size):
        return np.c_[wave(1500, seed, size=size), wave(1500, seed + 1, level=9)]

    old, new, data = (str(tmp_path / name) for name in ("a.elx", "b.elx", "more.csv"))
    train(Recording(axes(0, 1), 10, ("x", "y"), ("", ""))).save(old)
    table = np.c_[wave(1500, 9), axes(2, 3)[:, ::-1]]
    np.savetxt(data, table, delimiter=",", header="other,y,x", comments="")
    assert main(["train", data, "--extend", old, "-o", new]) == 0
    assert found(Model.load(old), axes(4, 3))
    assert not found(Model.load(new), axes(4, 3))


def test_a_stored_alarm_is_made_normal_by_its_id(model, tmp_path, capsys):
    def odd(seed, period):
        return np.r_[wave(1500, seed), wave(100, seed, period), wave(1500, seed + 1)]

    old, new, data, store = (str(tmp_path / name) for name in ("a.elx", "b.elx", "x.csv", "s.db"))
    model.save(old)
    np.savetxt(data, odd(1, 25))
    main(["monitor", data, "--rate", "10", "--model", old, "--store", store])
    with StoreReader(store) as reader:
        (alarm,) = reader.alarms()
    assert main(["train", store, "--alarm", str(alarm.id), "--extend", old, "-o", new]) == 0
    assert not found(Model.load(new), odd(3, 25))
    assert found(Model.load(new), odd(3, 10))
    assert main(["train", store, "--alarm", "9999", "--extend", old, "-o", new]) != 0
    assert "has no alarm 9999" in capsys.readouterr().err


def test_a_fan_extended_with_a_second_speed_is_quiet_at_both_and_finds_the_coin(data_dir):
    low, high = (np.load(data_dir / f"fan/{speed}_ok.npy") for speed in ("low", "high"))
    first = train(low[:20_000], rate_hz=200)
    assert found(first, high[30_000:35_000])
    both = train(high[:20_000], extend=first)
    assert not found(both, np.r_[low[20_000:], high[20_000:], low[:5000]])
    for speed in "low", "high":
        assert len(found(both, np.load(data_dir / f"fan/{speed}_coin.npy")[:20_000])) == 1
