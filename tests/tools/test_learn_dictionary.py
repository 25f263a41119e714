import numpy as np
import pytest

from edgelex import Dictionary, DictionaryScorer, InputError
from edgelex_tools import learn_dictionary
from edgelex_tools.dictionary import learning
from reference.join import greedy_starts, join

WINDOW = 40


def shapes(count, seed, kinds=6):
    """A few smooth shapes in random order, some far commoner than others, with noise."""
    book = np.cumsum(np.random.default_rng(0).normal(size=(kinds, 60)), axis=1) * np.hanning(60)
    rng, weights = np.random.default_rng(seed), 1 / np.arange(1, kinds + 1)
    order = rng.choice(kinds, count // 60 + 1, p=weights / weights.sum())
    return book[order].ravel()[:count] + rng.normal(0, 0.02, count)


def wave(count, seed=0):
    time = np.arange(count) * 2 * np.pi / WINDOW
    return np.sin(time) + np.sin(2 * time) / 2 + np.random.default_rng(seed).normal(0, 0.05, count)


def size_of(dictionary):
    return sum(map(len, dictionary.elements))


def worst_score(dictionary, stretches):
    return max(np.nanmax(join(one, dictionary.elements, WINDOW)) for one in stretches)


def test_it_picks_what_the_papers_algorithm_picks():
    normal = shapes(1500, 1)
    taken = np.zeros(len(normal), bool)
    for start in greedy_starts(normal, WINDOW, 5):
        taken[max(start - WINDOW // 4, 0) :][: WINDOW + WINDOW // 2] = True
    ours = np.zeros(len(normal), bool)
    for _, start, end in learn_dictionary(normal, WINDOW, max_samples=300, context=1.5).origins:
        ours[start:end] = True
    # The first pick is either of a motif's two occurrences, which tie.
    assert (ours & taken).sum() >= taken.sum() - 60


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    "limit", [{"max_samples": 500}, {"space_saving": 0.9}, {"budget_bytes": 4096}, {"max_error": 3}]
)
def test_each_limit_holds_and_so_do_both_guarantees(limit, exact):
    normal, stream = shapes(3000, 1), shapes(600, 2, kinds=9)
    dictionary = learn_dictionary(normal, WINDOW, exact=exact, **limit)
    used = {
        "max_samples": size_of(dictionary) / 500,
        "space_saving": size_of(dictionary) / 300,
        "budget_bytes": len(dictionary.to_bytes()) / 4096,
        "max_error": dictionary.max_error / 3,
    }
    assert 0.7 < used[next(iter(limit))] <= 1
    assert dictionary.max_error == pytest.approx(worst_score(dictionary, [normal]), abs=0.01)
    excess = DictionaryScorer(dictionary).update(stream) - join(stream, [normal], WINDOW)
    assert np.nanmin(excess) > -0.01
    assert np.nanmax(excess) < dictionary.max_error + 0.01


@pytest.mark.parametrize("exact", [True, False])
def test_no_element_crosses_a_gap_or_the_end_of_a_stretch(exact):
    stretches = [shapes(700, 1), shapes(10, 2), shapes(500, 3).tolist(), shapes(WINDOW, 4)]
    stretches[0][[100, 130, 400]] = np.nan, np.inf, np.nan
    dictionary = learn_dictionary(stretches, WINDOW, max_error=0.5, exact=exact)
    for (stretch, start, end), element in zip(dictionary.origins, dictionary.elements, strict=True):
        np.testing.assert_array_equal(element, stretches[stretch][start:end])
    assert worst_score(dictionary, [stretches[i] for i in (0, 2, 3)]) < 0.51


def test_greedy_beats_random_elements():
    normal = shapes(6000, 1, kinds=3)
    greedy = learn_dictionary(normal, WINDOW, max_samples=1800).max_error
    for seed in range(5):
        starts = np.random.default_rng(seed).integers(0, len(normal) - 60, 30)
        chance = Dictionary([normal[start : start + 60] for start in starts], WINDOW)
        assert greedy < np.nanmax(DictionaryScorer(chance).update(normal))


def test_a_tight_dictionary_covers_every_phase_of_a_long_cycle():
    normal = np.tile(np.cumsum(np.random.default_rng(1).normal(size=150)) * np.hanning(150), 40)
    normal += np.random.default_rng(2).normal(0, 1e-4, len(normal))
    papers = learn_dictionary(normal, WINDOW, max_samples=300, context=1.5)
    assert learn_dictionary(normal, WINDOW, max_samples=300).max_error < papers.max_error / 2


@pytest.mark.parametrize("limit", [{"max_samples": 1500}, {"max_error": 2.5}])
def test_a_long_input_is_measured_whole_and_a_scarce_shape_is_found(limit, monkeypatch):
    for name, samples in ("EXACT_SAMPLES", 20_000), ("_SAMPLE", 4000), ("_WORST", 3000):
        monkeypatch.setattr(learning, name, samples)
    normal = wave(120_000).astype(np.float32)
    for at in (23_440, 54_560, 95_680):
        normal[at : at + 20] += 2
    dictionary = learn_dictionary(normal, WINDOW, **limit)
    worst = np.nanmax(DictionaryScorer(dictionary).update(normal))
    assert dictionary.max_error == pytest.approx(worst, abs=0.01)
    assert worst <= 2.5


@pytest.mark.parametrize("exact", [True, False])
def test_an_odd_stretch_is_reported_or_left_out_even_if_it_repeats_itself(exact):
    normal = wave(8000)
    assert learn_dictionary(normal, WINDOW, max_samples=1000, exact=exact).rare == []
    normal[5000:5300] = np.sin(np.arange(300))
    for leave_out in (False, True):
        dictionary = learn_dictionary(
            normal, WINDOW, max_samples=1000, leave_out_rare=leave_out, exact=exact
        )
        [(_, start, end)] = dictionary.rare
        assert 5000 - WINDOW <= start <= 5000 < 5300 <= end <= 5300 + WINDOW
        assert (DictionaryScorer(dictionary).update(normal)[5200] > 5) == leave_out
    assert dictionary.max_error == pytest.approx(
        worst_score(dictionary, [normal[:start], normal[end:]]), abs=0.01
    )


def test_the_ends_of_the_range():
    normal = shapes(400, 1)
    for limit in ({}, {"space_saving": 0}, {"max_error": 0}):
        whole = learn_dictionary(normal, WINDOW, **limit)
        assert (whole.origins, whole.max_error) == ([(0, 0, 400)], 0)
    assert size_of(learn_dictionary(normal, WINDOW, space_saving=0.999)) == WINDOW
    assert learn_dictionary(np.ones(5000), WINDOW, max_samples=100).max_error == 0
    assert size_of(learn_dictionary(normal[:WINDOW], WINDOW, max_error=100)) == WINDOW


def test_threads_change_nothing_and_each_step_shows_its_progress():
    normal, shown = shapes(5000, 1), {}

    def progress(step, fraction):
        shown.setdefault(step, []).append(fraction)

    one = learn_dictionary(normal, WINDOW, max_samples=600, threads=1, progress=progress)
    assert one.to_bytes() == learn_dictionary(normal, WINDOW, max_samples=600, threads=3).to_bytes()
    assert len(shown) == 2
    for fractions in shown.values():
        assert fractions == sorted(fractions)
        assert (fractions[0], fractions[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "no 40 samples in a row"),
        (np.full(100, np.nan), {}, "no 40 samples in a row"),
        (np.zeros((100, 2)), {}, "shape"),
        ("words", {}, "real numbers"),
        (wave(500), {"max_samples": 39}, "max_samples"),
        (wave(500), {"budget_bytes": 100}, "cannot hold one window"),
        (wave(500), {"space_saving": 1}, "space_saving"),
        (wave(500), {"max_error": np.nan}, "max_error"),
        (wave(500), {"context": 0.5}, "context"),
        (wave(500), {"max_error": 1, "max_samples": 99}, "Choose one"),
    ],
)
def test_bad_input_is_refused_by_name(data, options, message):
    with pytest.raises(InputError, match=message):
        learn_dictionary(data, WINDOW, **options)
