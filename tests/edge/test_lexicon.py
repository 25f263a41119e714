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
from reference.planted import plant, planted_stream, purity, smooth_shape, term_at_each_sample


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


@pytest.mark.parametrize(("seed", "channels", "recall"), [(0, 1, 90), (1, 1, 0), (2, 2, 50)])
def test_segments_and_terms_equal_the_naive_lexicon(seed, channels, recall):
    samples, _ = planted_stream(seed, channels, count=45, lengths=(15, 19, 24), warp=0.05)
    samples = samples.astype(np.float32)
    naive = NaiveLexicon(10, 30, band=7, recall=recall)
    expected = naive.read(samples.astype(float), noise=0.15)
    _, segments = read(samples, 10, 30, 32, channels, noise=0.15, recall=recall)
    segments = segments[: len(expected)]
    assert [(s.start, s.end, s.term, s.new) for s in segments] == [e[:4] for e in expected]
    np.testing.assert_allclose([s.cost for s in segments], [e[4] for e in expected], atol=1e-3)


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
