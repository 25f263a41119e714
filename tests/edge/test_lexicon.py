from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from edgelex import InputError, Lexicon
from edgelex._core.isa import instruction_sets
from edgelex.host.vocabulary import Vocabulary
from edgelex_tools import read_recording
from edgelex_tools.readers import read_annotations
from reference.lexicon import NaiveLexicon
from reference.mdtw import cost_matrix
from reference.pattern_hmm import adjusted_rand_index
from reference.planted import (
    knocks,
    plant,
    planted_stream,
    purity,
    smooth_shape,
    term_at_each_sample,
)

ONE_SHAPE = {
    "sine": lambda phase: np.sin(2 * np.pi * phase),
    "saw": lambda phase: 2 * phase,
    "square": lambda phase: 2.0 * (phase < 0.5),
    "spike": lambda phase: 3 * np.exp(-(((phase - 0.4) / 0.02) ** 2)),
    "bump": lambda phase: 3 * np.exp(5 * np.cos(2 * np.pi * phase) - 5),
    "decay": lambda phase: 3 * np.exp(-8 * phase),
}


def read(samples, *arguments, **options):
    lexicon = Lexicon(*arguments, **options)
    return lexicon, lexicon.update(samples) + lexicon.flush()


def cycle(count, period=80):
    phase = np.arange(count) / period
    return np.sin(2 * np.pi * phase) + 2 * np.exp(-(((phase % 1 - 0.4) / 0.06) ** 2))


@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize(("channels", "band", "terms"), [(1, 4, 19), (3, 9, 8), (1, 0, 3)])
def test_mdtw_equals_the_whole_matrix(isa, channels, band, terms):
    rng = np.random.default_rng(terms)
    shapes = [rng.normal(size=(rng.integers(10, 24), channels)) for _ in range(terms)]
    segment = rng.normal(size=shapes[0].shape)
    expected = [cost_matrix(segment, shape, band, 0.3)[-1, -1] for shape in shapes]
    found = Vocabulary(shapes, band, 0.3, channels, isa).distances(segment)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def assert_is_naive(samples, noise, recall, lengths=(10, 30)):
    """Returns what the naive lexicon did."""
    samples = samples.astype(np.float32).reshape(len(samples), -1)
    naive = NaiveLexicon(*lengths, band=lengths[1] // 4, recall=recall)
    expected = naive.read(samples.astype(float), noise)
    _, segments = read(samples, *lengths, 32, samples.shape[1], noise=noise, recall=recall)
    segments = segments[: len(expected)]
    assert [(s.start, s.end, s.term, s.new) for s in segments] == [e[:4] for e in expected]
    np.testing.assert_allclose([s.cost for s in segments], [e[4] for e in expected], atol=1e-3)
    return naive.done


@pytest.mark.parametrize(("seed", "channels", "recall"), [(0, 1, 90), (1, 1, 0), (2, 2, 50)])
def test_segments_and_terms_equal_the_naive_lexicon(seed, channels, recall):
    samples, _ = planted_stream(seed, channels, count=45, lengths=(15, 19, 24), warp=0.05)
    assert assert_is_naive(samples, 0.15, recall)["retimed"]


@pytest.mark.parametrize("channels", [1, 2])
def test_a_wandering_baseline_is_followed_as_by_the_naive_lexicon(channels):
    samples, _ = planted_stream(4, channels, count=45, lengths=(17, 22), warp=0.05)
    samples[:, 0] += 2 * np.sin(np.arange(len(samples)) / 150)
    assert assert_is_naive(samples, 0.15, 0)["lifted"] > 20


def test_shifted_terms_are_merged_as_by_the_naive_lexicon():
    phase = np.arange(900) / 20.3 + np.arange(900) // 300 * 0.45
    samples = np.sin(2 * np.pi * phase) + np.random.default_rng(0).normal(0, 0.05, 900)
    assert assert_is_naive(samples, 0.07, 0, (18, 23))["merged"]


@pytest.mark.parametrize("seed", range(3))
def test_bursts_anchor_segments_as_in_the_naive_lexicon(seed):
    samples = knocks(seed, count=40, spacing=30, width=0.35)[0]
    assert assert_is_naive(samples, 0.06, 0, (16, 48))["anchored"] > 30


def test_terms_of_bursts_follow_their_shapes_whatever_the_rests_and_the_baseline():
    for seed in range(6):
        samples, places, kinds = knocks(seed)
        lexicon, segments = read(samples)
        terms = term_at_each_sample(segments, len(samples))[places]
        assert lexicon.anchored and adjusted_rand_index(terms, kinds) > 0.9


@pytest.mark.parametrize("name", ONE_SHAPE)
def test_one_shape_settles_on_at_most_three_terms_from_any_phase(name):
    rng = np.random.default_rng(0)
    for phase in np.arange(8) / 8:
        ends = np.cumsum(rng.uniform(55, 100) * rng.uniform(0.95, 1.05, 150))
        turns = np.interp(np.arange(ends[-1]), np.r_[0, ends], np.arange(151)) + phase
        _, segments = read(ONE_SHAPE[name](turns % 1) + rng.normal(0, 0.07, len(turns)))
        assert len({s.term for s in segments[len(segments) // 2 :]}) <= 3


def test_a_stream_that_resumes_at_another_phase_gets_its_old_term_back():
    rng = np.random.default_rng(0)
    lexicon, numbers = Lexicon(70, 90, recall=0), []
    for shift in (0, 40, 13, 61, 27):
        lexicon.update(
            np.sin(np.arange(shift, 3000) * np.pi / 40) + rng.normal(0, 0.05, 3000 - shift)
        )
        lexicon.flush()
        numbers.append(max(lexicon.terms(), key=lambda term: term.count).number)
    assert len(set(numbers)) == len(lexicon.terms()) == 1


def test_a_term_that_was_born_too_long_takes_the_length_of_its_cycle():
    for seed in range(40):
        samples = -np.cos(np.arange(3000) * np.pi / 20 + seed / 50)
        samples += np.random.default_rng(seed).normal(0, 0.1, 3000)
        lexicon = Lexicon(32, 50, recall=0, noise=0.12)
        lexicon.update(samples)
        assert abs(len(max(lexicon.terms(), key=lambda term: term.count).samples) - 40) <= 1


def test_a_wandering_baseline_leaves_the_planted_vocabulary_to_be_found():
    scores = []
    for seed in range(10):
        samples, truth = planted_stream(seed, count=120)
        _, segments = read(samples[:, 0] + np.sin(np.arange(len(truth)) / 500 + seed))
        scores.append(adjusted_rand_index(term_at_each_sample(segments, len(truth)), truth))
    assert np.mean(scores) > 0.45


@pytest.mark.parametrize(
    ("samples", "shortest", "longest"),
    [
        (planted_stream(0)[0], 54, 110),
        (planted_stream(1, 4, lengths=(180, 240, 300))[0], 162, 330),
        (knocks(0, spacing=250)[0], 190, 310),
        (np.r_[cycle(3000, 37), np.nan, cycle(3000, 37)], 37, 37),
    ],
    ids=["planted", "slow and in four channels", "bursts", "one cycle"],
)
def test_the_lengths_that_are_found_hold_one_pattern_and_not_two(samples, shortest, longest):
    lexicon = Lexicon.from_samples(samples)
    least, most = lexicon.lengths
    assert longest / 5 < least <= shortest and longest <= most < 3 * longest
    assert lexicon.terms() == [] and lexicon.update(samples)


@pytest.mark.parametrize(
    "samples",
    [np.zeros(500), np.arange(500), np.tile([1e14, -1e30], 250), np.tile([0, 1e-30, 0], 200)],
)
def test_lengths_are_found_for_any_data(samples):
    assert 2 <= Lexicon.from_samples(samples).lengths[0] < len(samples)


@pytest.mark.parametrize("samples", [[], np.ones(50), np.full(500, np.nan), "text", [[1], [1, 2]]])
def test_no_lengths_are_found_without_enough_samples(samples):
    with pytest.raises(InputError):
        Lexicon.from_samples(samples)


@pytest.mark.parametrize(("channels", "least"), [(1, 0.8), (4, 0.93)])
def test_a_planted_vocabulary_is_found(channels, least):
    scores = []
    for seed in range(12):
        samples, truth = planted_stream(seed, channels, count=120)
        _, segments = read(samples, channels=channels)
        scores.append(adjusted_rand_index(term_at_each_sample(segments, len(truth)), truth))
    assert np.mean(scores) > least


@pytest.mark.parametrize("channels", [1, 4])
def test_units_and_offsets_change_nothing(channels):
    samples, _ = planted_stream(2, channels, count=60)
    _, expected = read(samples, channels=channels)
    for unit in (1e-20, 1e9, np.logspace(-6, 6, channels)):
        _, segments = read((samples + 30) * unit, channels=channels)
        assert [(s.end, s.term) for s in segments] == [(s.end, s.term) for s in expected]


def test_chunks_kernels_and_forecasts_change_nothing():
    samples, _ = planted_stream(3, count=80, lengths=range(45, 115, 5))
    samples[2000:2003] = np.nan
    whole, expected = read(samples, max_terms=20, isa="portable")
    lexicon, segments = Lexicon(max_terms=20), []
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=60))
    for chunk in np.split(samples, cuts):
        segments += lexicon.update(chunk)
        lexicon.forecast(5)
    assert segments + lexicon.flush() == expected
    assert lexicon.to_bytes() == whole.to_bytes()


def test_segments_tile_the_stream_except_for_its_gaps():
    samples = cycle(9000)
    samples[[0, 3000, 3010, 5000, 7000]] = [np.nan, np.inf, np.nan, 3e38, -np.inf]
    samples[6000:6500] = np.nan
    _, segments = read(samples)
    assert all(a.end <= b.start for a, b in pairwise(segments))
    covered = term_at_each_sample(segments, len(samples)) >= 0
    np.testing.assert_array_equal(covered, np.abs(samples) < 10)
    assert all(s.cut or 40 <= s.end - s.start <= 120 for s in segments)


def test_one_offs_are_rare_and_leave_the_normal_term_in_place():
    rng = np.random.default_rng(0)
    lexicon = Lexicon(max_terms=4, noise=0.08)
    before = lexicon.update(cycle(8000)) + lexicon.flush()
    shapes = [smooth_shape(rng, 1) for _ in range(150)]
    strange = lexicon.update(5 * plant(rng, shapes, [80] * 150, range(150))[0]) + lexicon.flush()
    after = lexicon.update(cycle(2000))
    born = [s.term for s in before + strange if s.new]
    assert born == list(range(len(born))) and len(born) > 50
    assert not any(s.rare for s in before) and all(s.rare for s in strange if s.new)
    assert {s.term for s in after} == {before[-2].term}
    assert not any(s.rare for s in after)


def test_a_full_vocabulary_goes_on_learning():
    lexicon = Lexicon(max_terms=8)
    for seed in range(6):
        segments = lexicon.update(planted_stream(seed, count=100)[0])
    assert sum(s.new for s in segments[-50:]) <= 5


def test_a_huge_spike_does_not_blind_the_estimated_noise_scale():
    samples = cycle(6000)
    samples[30] = 1e9
    lexicon, _ = read(samples)
    assert lexicon.noise == pytest.approx(read(cycle(6000))[0].noise, rel=0.2)


@pytest.mark.parametrize("samples", [np.zeros(3000), np.full(3000, 1e6 + 0.1)])
def test_a_flat_line_is_one_term_at_no_cost(samples):
    lexicon, segments = read(samples)
    assert {s.term for s in segments} == {0} and {s.cost for s in segments[1:]} == {0}
    assert set(lexicon.forecast(200)) == {np.float32(samples[0])}


@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize("flush", [False, True])
@pytest.mark.parametrize("count", [4000, 4003, 4037, 4071])
def test_the_forecast_goes_on_in_phase(count, flush, stride):
    lexicon = Lexicon(stride=stride)
    lexicon.update(cycle(count))
    if flush:
        lexicon.flush()
    assert np.sqrt(np.mean((lexicon.forecast(400) - cycle(count + 400)[count:]) ** 2)) < 0.15


def test_the_forecast_knows_that_every_fourth_pattern_differs():
    rng = np.random.default_rng(1)
    shapes = [smooth_shape(rng, 2) for _ in range(2)]
    samples, _ = plant(rng, shapes, (70, 90), [0, 0, 0, 1] * 20, warp=0, noise=0.02)
    lexicon = Lexicon(channels=2)
    lexicon.update(samples[:-1000])
    assert np.sqrt(np.mean((lexicon.forecast(1000) - samples[-1000:]) ** 2)) < 0.3


def test_with_unsure_timing_the_expected_value_has_the_lower_error():
    rng = np.random.default_rng(0)
    spike = [lambda phase: np.exp(-(((phase[:, None] - 0.5) / 0.05) ** 2))]
    samples = plant(rng, spike, [80], [0] * 250, noise=0.01)[0][:, 0]
    lexicon, likeliest, expected, held = Lexicon(60, 110), [], [], []
    lexicon.update(samples[:4000])
    for truth in samples[4000:19000].reshape(-1, 750):
        mean, lower, upper = lexicon.forecast_interval(750)
        likeliest.append(lexicon.forecast(750) - truth)
        expected.append(mean - truth)
        held.append((lower <= truth) & (truth <= upper))
        lexicon.update(truth)
    assert np.std(expected) < 0.9 * np.std(likeliest) and np.std(expected) < np.std(samples)
    assert np.mean(held) > 0.9


def test_with_no_term_there_is_no_forecast():
    lexicon, segments = read(np.arange(5))
    assert segments == [] and np.isnan(lexicon.forecast(3)).all()
    assert np.isnan(lexicon.forecast_interval(3)).all()


def test_a_saved_lexicon_of_the_first_version_still_knows_its_terms():
    saved = (Path(__file__).parents[1] / "samples" / "lexicon-v1.bin").read_bytes()
    lexicon = Lexicon.from_bytes(saved)
    assert lexicon.to_bytes() == saved
    assert {(s.term, s.new) for s in lexicon.update(cycle(1000))} == {(0, False)}
    with pytest.raises(InputError, match="damaged"):
        Lexicon.from_bytes(saved[:-1])


def test_a_saved_lexicon_of_the_second_version_still_anchors_its_terms():
    saved = (Path(__file__).parents[1] / "samples" / "lexicon-v2.bin").read_bytes()
    lexicon = Lexicon.from_bytes(saved)
    assert lexicon.to_bytes() == saved and lexicon.anchored
    samples, places, kinds = knocks(1, count=40)
    terms = term_at_each_sample(lexicon.update(samples) + lexicon.flush(), len(samples))[places]
    assert set(terms[1:]) <= {t.number for t in Lexicon.from_bytes(saved).terms()}
    assert adjusted_rand_index(terms[1:], kinds[1:]) == 1


def test_a_lexicon_of_the_first_version_is_never_anchored():
    lexicon = Lexicon.from_bytes(
        (Path(__file__).parents[1] / "samples/lexicon-v1.bin").read_bytes()
    )
    lexicon.update(knocks(0)[0])
    assert not lexicon.anchored and lexicon.to_bytes()[:4] == b"\1\0\0\0"


@pytest.mark.parametrize(
    "options",
    [
        {"min_length": 1},
        {"max_length": 39},
        {"max_length": 8000},
        {"max_terms": 1},
        {"channels": 0},
        {"noise": 0},
        {"noise": [1, 2]},
        {"noise": "loud"},
        {"band": 121},
        {"recall": -1},
        {"rare_share": 2},
    ],
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(InputError, match="Give"):
        Lexicon(**options)


def test_motion_capture_falls_into_repeating_movements(data_dir):
    samples = np.loadtxt(data_dir / "series" / "mocap_86_01.txt")
    _, segments = read(samples, 60, 200, channels=4)
    counts = Counter(s.term for s in segments)
    repeated = sum(s.end - s.start for s in segments if counts[s.term] > 1)
    assert repeated > 0.6 * len(samples) and sum(n > 1 for n in counts.values()) >= 3


def test_terms_tell_ventricular_beats_from_normal_ones(data_dir):
    path = data_dir / "mitdb" / "119.hea"
    samples = read_recording(path, stop="10min").samples
    places, symbols = map(np.asarray, read_annotations(path, "atr"))
    beats = np.isin(symbols, ["N", "V"]) & (places < len(samples))
    _, segments = read(samples, 180, 400)
    terms = term_at_each_sample(segments, len(samples))[places[beats]]
    assert purity(terms, symbols[beats]) > 0.95 and len(set(terms)) < 30
    assert adjusted_rand_index(terms, (symbols[beats] == "V").astype(int)) > 0.8
