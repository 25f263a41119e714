"""Every streaming object gives a right answer or an exception, whatever Python hands it."""

import array
import copy
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from edgelex import Dictionary, DictionaryScorer, InputError, Lexicon, Model, Monitor, PatternTree

WAVE = np.round(50 + 40 * np.sin(np.arange(3000) / 9) ** 7)
MAKERS = {
    "scorer": lambda: DictionaryScorer(Dictionary([WAVE[:200]], 32)),
    "lexicon": lambda: Lexicon(20, 60),
    "tree": PatternTree,
    "monitor": lambda: Monitor(Model.load(Path(__file__).parents[1] / "samples/models/ppg-v1.elx")),
}


@pytest.fixture(params=MAKERS.values(), ids=MAKERS)
def make(request):
    return request.param


def same(ours, theirs):
    assert len(theirs)
    np.testing.assert_equal(list(ours), list(theirs))


def test_any_numeric_type_or_stride_gives_the_same_answer(make):
    misaligned = np.frombuffer(b"x" + WAVE.astype("f4").tobytes(), "f4", offset=1)
    forms = [WAVE.astype(kind) for kind in ("u1", "i8", "f2", ">f4", ">i2", "g", object)]
    forms += [np.repeat(WAVE, 3)[::3], WAVE[::-1].copy()[::-1], np.asfortranarray(WAVE[:, None])]
    forms += [misaligned, WAVE.tolist(), tuple(WAVE), array.array("h", WAVE.astype(int))]
    expected = make().update(WAVE)
    for form in forms:
        same(make().update(form), expected)


def test_a_masked_sample_is_a_gap(make):
    holed = WAVE.copy()
    holed[1500] = np.nan
    same(make().update(np.ma.array(WAVE, mask=np.isnan(holed))), make().update(holed))


@pytest.mark.parametrize(
    "bad",
    [
        "abc",
        b"12",
        ["1", "x"],
        [[1, 2], [3]],
        [1j],
        {1: 2},
        np.ones((4, 2)),
        np.ones((2, 2, 2)),
        10**400,
    ],
    ids=range(9),
)
def test_what_is_not_samples_is_refused_and_changes_nothing(make, bad):
    thing = make()
    with pytest.raises(InputError):
        thing.update(bad)
    assert len(thing.update([])) == 0
    same(thing.update(WAVE), make().update(WAVE))


def test_huge_values_are_survived_in_the_same_memory(make):
    thing = make()
    before = thing.memory_bytes
    for value in (1e300, -np.inf, 3e38, 1e15, 1e-320, 2**62, True):
        thing.update(value)
        thing.update(np.tile([value, 0, -float(value)], 100))
    assert len(thing.update(np.tile(WAVE, 3))) > 10
    assert thing.memory_bytes == before


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_copy_is_refused(make, duplicate):
    with pytest.raises(TypeError, match="cannot be copied"):
        duplicate(make())


def test_an_object_keeps_alive_what_it_points_into(make):
    thing = make()
    gc.collect()
    litter = [np.full(size, 255, np.uint8) for size in range(64, 20_000, 64)]
    same(thing.update(WAVE), make().update(WAVE))
    assert litter


def test_an_object_that_was_never_set_up_raises(make):
    kind = type(make())
    with pytest.raises(AttributeError):
        kind.__new__(kind).update(WAVE)


def test_two_threads_take_turns(make):
    thing, alone = make(), make()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(thing.update, [WAVE] * 40))
    for _ in range(40):
        alone.update(WAVE)
    same(thing.update(WAVE), alone.update(WAVE))
