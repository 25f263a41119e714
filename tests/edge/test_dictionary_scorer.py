import gc
import pickle
from pathlib import Path

import numpy as np
import pytest

from edgelex import Dictionary, DictionaryScorer, InputError
from edgelex._core.isa import instruction_sets
from edgelex.host.timing import push_each
from edgelex_tools import read_recording
from reference.join import join

WINDOW = 40
SAMPLE = Path(__file__).parents[1] / "samples/dictionary-v1.dict"


def walk(count, seed):
    return np.cumsum(np.random.default_rng(seed).normal(size=count)).astype(np.float32)


def score(stream, elements, window=WINDOW, noise_floor=0.0):
    return DictionaryScorer(Dictionary(elements, window, noise_floor)).update(stream)


def assert_close(scores, expected):
    np.testing.assert_allclose(scores, expected, atol=0.01, equal_nan=True)


@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize("seed", range(8))
def test_scores_equal_the_naive_join_for_any_sizes_and_any_split(isa, seed):
    rng = np.random.default_rng(seed)
    window = int(rng.choice([8, 9, 24, 33, 100, 257]))
    lengths = window + rng.integers(0, 3 * window, rng.integers(1, 20))
    elements = [walk(length, seed + i) for i, length in enumerate(lengths)]
    dictionary, stream = Dictionary(elements, window), walk(1500, 99)
    whole = DictionaryScorer(dictionary, isa=isa).update(stream)
    assert_close(whole, join(stream, elements, window))
    scorer = DictionaryScorer(dictionary, isa=isa)
    parts = np.split(stream, np.sort(rng.integers(0, 1500, 12)))
    np.testing.assert_array_equal(np.concatenate([scorer.update(part) for part in parts]), whole)
    np.testing.assert_array_equal(push_each(DictionaryScorer(dictionary, isa=isa), stream), whole)


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("window", [100, 300])
def test_ecg_scores_are_within_a_hundredth_even_of_the_dictionarys_own_windows(
    data_dir, window, offset
):
    counts = np.round(200 * read_recording(data_dir / "mitdb/119.hea", stop=8000).samples) + offset
    elements = [counts[start : start + 2 * window] for start in range(0, 4000, 777)]
    assert_close(score(counts, elements, window), join(counts, elements, window))


def test_no_window_straddles_two_elements():
    series = walk(2 * WINDOW, 1)
    scores = score(series, [series[:WINDOW], series[WINDOW:]])
    assert scores[WINDOW - 1] == scores[-1] == 0
    assert scores[WINDOW:-1].min() > 0.5


def test_it_says_which_element_matched():
    elements = [walk(90, seed) for seed in range(7)]
    scores, matched = DictionaryScorer(Dictionary(elements, WINDOW)).match(np.concatenate(elements))
    assert (matched[: WINDOW - 1] == -1).all()
    for i in range(7):
        inside = slice(90 * i + WINDOW - 1, 90 * (i + 1))
        assert (matched[inside] == i).all()
        assert (scores[inside] == 0).all()


@pytest.mark.parametrize("unit", [1e-30, 1e-6, 1e30])
def test_units_do_not_matter(unit):
    element, stream = walk(200, 1), walk(300, 2)
    assert_close(score(unit * stream, [unit * element]), join(stream, [element], WINDOW))


def test_flat_is_zero_from_flat_and_root_window_from_a_shape():
    flat, shape = np.full(60, 0.1), walk(60, 1)
    assert (score(flat * 77, [shape, flat])[WINDOW - 1 :] == 0).all()
    assert score(flat, [shape])[-1] == score(shape, [flat])[-1] == np.float32(np.sqrt(WINDOW))


def test_steps_of_whole_numbers_follow_the_flat_rule():
    rng = np.random.default_rng(1)
    steps = np.repeat(rng.integers(0, 1000, 60), rng.integers(1, 3 * WINDOW, 60))
    assert_close(score(steps, [steps[:700]]), join(steps, [steps[:700]], WINDOW))


def test_the_noise_floor_makes_quiet_windows_flat():
    quiet = np.random.default_rng(1).normal(5, 0.01, 300)
    elements = [quiet[:50], walk(50, 1)]
    assert (score(quiet, elements, noise_floor=0.02)[WINDOW - 1 :] == 0).all()
    assert score(quiet, elements)[-1] > 5


@pytest.mark.parametrize("level", [0, 1, 1000])
@pytest.mark.parametrize("ripple", [1e-3, 1e-6, 1e-9])
def test_identical_windows_that_are_almost_flat_score_zero(level, ripple):
    quiet = level + ripple * np.random.default_rng(1).normal(size=150)
    series = np.concatenate([walk(70, 1), quiet])
    assert (score(series, [series])[WINDOW - 1 :] == 0).all()


@pytest.mark.parametrize("missing", [np.nan, np.inf, -np.inf])
def test_only_the_windows_that_hold_a_missing_sample_go_unscored(missing):
    element, stream = walk(200, 1), walk(900, 2) + 5000
    stream[[0, 1, 300]] = stream[500:600] = missing
    stream[600:] -= 10_000
    assert_close(score(stream, [element]), join(stream, [element], WINDOW))


@pytest.mark.parametrize("spike", [1e6, -3e38])
def test_scores_are_right_again_one_strip_after_a_spike_has_left(spike):
    element, stream = walk(500, 1), walk(700, 2)
    stream[300] = spike
    scores, expected = score(stream, [element]), join(stream, [element], WINDOW)
    assert np.isfinite(scores[WINDOW - 1 :]).all()
    shadow = np.arange(300 + WINDOW, 300 + WINDOW + 64)
    assert_close(np.delete(scores, shadow), np.delete(expected, shadow))


def test_a_spike_in_the_dictionary_spoils_nothing():
    element, stream = walk(300, 1), walk(300, 2)
    element[100] = 1e7
    assert_close(score(stream, [element]), join(stream, [element], WINDOW))


def test_error_does_not_grow_with_the_stream():
    element, stream = walk(100, 1), walk(1000, 2) + 1e4
    scores = score(np.tile(stream, 2000), [element])
    assert_close(scores[-900:], join(stream, [element], WINDOW)[-900:])


def test_any_numbers_are_taken_and_memory_stays_fixed():
    stream = np.round(walk(200, 2) * 10)
    scorer = DictionaryScorer(Dictionary([walk(100, 1)], WINDOW))
    gc.collect()
    size, expected = scorer.memory_bytes, scorer.update(stream)
    for form in (stream.astype(np.int16), stream.tolist(), np.repeat(stream, 2)[::2]):
        scorer.reset()
        np.testing.assert_array_equal(scorer.update(form), expected)
    scorer.reset()
    np.testing.assert_array_equal([scorer.update(float(x))[0] for x in stream], expected)
    assert len(scorer.update([])) == 0
    assert scorer.memory_bytes == size


def test_bytes_and_pickles_give_the_same_dictionary():
    elements = [walk(length, length) + 50 for length in (40, 41, 333)]
    dictionary = Dictionary(elements, WINDOW, noise_floor=0.25, max_error=1.5)
    for copy in (
        Dictionary.from_bytes(dictionary.to_bytes()),
        pickle.loads(pickle.dumps(dictionary)),
    ):
        assert copy.to_bytes() == dictionary.to_bytes()
        assert (copy.window, copy.noise_floor, copy.max_error) == (WINDOW, 0.25, 1.5)
        for given, back in zip(elements, copy.elements, strict=True):
            np.testing.assert_allclose(back, given, atol=1e-4)


def test_a_dictionary_of_version_1_still_opens():
    wave = np.sin(np.arange(90) / 3) * np.arange(90)
    dictionary = Dictionary.from_bytes(SAMPLE.read_bytes())
    np.testing.assert_allclose(dictionary.elements[0], wave, atol=1e-4)
    stream = walk(100, 1)
    assert_close(DictionaryScorer(dictionary).update(stream), join(stream, [wave, np.ones(12)], 10))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dictionary([], 10), "no elements"),
        (lambda: Dictionary([[1, 2, 3]], 10), "Element 0 has 3 samples"),
        (lambda: Dictionary([[1, 2, np.nan]], 3), "NaN"),
        (lambda: Dictionary([[1, 2, 3]], 2), "window is 2"),
        (lambda: Dictionary([[1, 2, 3]], 3, noise_floor=-1), "noise_floor"),
        (lambda: Dictionary([["a", "b", "c"]], 3), "real numbers"),
        (lambda: Dictionary.from_bytes(SAMPLE.read_bytes()[:-1]), "cut short"),
        (lambda: Dictionary.from_bytes(b"\2" + SAMPLE.read_bytes()[1:]), "version"),
        (lambda: Dictionary.from_bytes(SAMPLE.read_bytes()[:-4] + b"\xff" * 4), "damaged"),
        (lambda: DictionaryScorer([[1, 2, 3]]), "not a dictionary"),
        (lambda: DictionaryScorer(Dictionary([[1, 2, 3]], 3), isa="mmx"), "no 'mmx' kernel"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()
