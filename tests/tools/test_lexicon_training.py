import numpy as np
import pytest

from edgelex import Lexicon
from edgelex_tools.training.lexicon import choose_settings, train_lexicon
from reference.planted import knocks, planted_stream


def cycles(noise=0.1, count=150, **options):
    return planted_stream(0, count=count, lengths=(120,), noise=noise, **options)[0]


@pytest.mark.parametrize("channels", [1, 3])
def test_a_seeded_lexicon_knows_the_normal_cycle_and_calls_another_rare(channels):
    samples = cycles(count=200, channels=channels)
    trained = train_lexicon([samples[:7000], samples[7000:15000]], 120)
    lexicon = Lexicon.from_bytes(trained.sections["LEXI"])
    assert trained.facts["terms"] == len(lexicon.terms())
    assert not any(segment.rare for segment in lexicon.update(samples[15000:])[3:])
    assert any(segment.rare for segment in lexicon.update(samples[:600] + 3))


def test_the_noise_scale_follows_the_noise_and_the_units():
    quiet, loud, scaled = (
        choose_settings([samples], 120, steps_in_period=120).noise[0]
        for samples in (cycles(0.1), cycles(0.4), 1000 * cycles(0.4))
    )
    assert quiet < 0.2 < loud < 0.6 and scaled == pytest.approx(1000 * loud, rel=1e-3)


def test_a_poor_hint_of_the_period_gets_a_range_that_holds_the_cycle():
    assert choose_settings([cycles(warp=0.02)], 120).max_length == 150
    assert choose_settings([cycles(warp=0.02)], 85).max_length >= 123


@pytest.mark.parametrize("hint", [25, 80, 165])
def test_bursts_get_the_lengths_of_one_whatever_the_hint(hint):
    trained = train_lexicon([knocks(0)[0]], hint)
    assert trained.facts["segment_lengths"] == pytest.approx([40, 140], rel=0.1)
    assert Lexicon.from_bytes(trained.sections["LEXI"]).anchored


def test_bursts_that_keep_to_a_clock_are_never_anchored():
    times = np.arange(96 * 70)
    working = (abs(times % 96 - 50) < 20) & (times // 96 % 7 < 5)
    samples = working + np.random.default_rng(0).normal(0, 0.02, len(times))
    lexicon = Lexicon.from_bytes(train_lexicon([samples], 96).sections["LEXI"])
    lexicon.update(knocks(0)[0])
    assert not lexicon.anchored


def test_a_budget_is_met_by_fewer_terms():
    saved = train_lexicon([cycles()], 120, budget_bytes=6000).sections["LEXI"]
    assert Lexicon.from_bytes(saved).memory_bytes <= 6000


@pytest.mark.parametrize("samples", [np.zeros(500), np.arange(3.0)])
def test_flat_or_short_data_gives_a_lexicon_that_can_still_learn(samples):
    lexicon = Lexicon.from_bytes(train_lexicon([samples], 120).sections["LEXI"])
    assert not any(segment.new for segment in lexicon.update(cycles())[-50:])
