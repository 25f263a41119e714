"""How often `correlate_states` finds a planted link, and one that is not there.

Needs EDGELEX_DATA.
"""

import itertools
import os
import sys
from pathlib import Path

import numpy as np

from edgelex_tools import correlate_states, learn_states

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.pattern_hmm import draw, linked_pair, random_machine

LENGTH, DELAY, TRIALS = 4000, 30, 50
CURRENCIES = ("AUD", "GBP", "CAD", "CHF", "CNY", "JPY", "NZD", "SGD")


def with_delayed_copy(rng, series, noise):
    return np.array([series[DELAY:], series[:-DELAY]]) + rng.normal(0, noise, (2, LENGTH))


def bursts(rng):
    return np.array(linked_pair(rng, 2 * LENGTH, DELAY))[:, LENGTH:]


def machine(rng):
    return with_delayed_copy(rng, draw(rng, random_machine(rng, 4), LENGTH + DELAY, 0)[0], 0.3)


def walk(rng):
    return with_delayed_copy(rng, rng.standard_normal(LENGTH + DELAY).cumsum(), 0.5)


def planted(source):
    pairs = [list(map(learn_states, source(np.random.default_rng(s)))) for s in range(TRIALS)]
    links = [correlate_states(*pair) for pair in pairs]
    right = sum(abs(found[0].delay - DELAY) <= 3 for found in links if found)
    strangers = [(pairs[i][0], pairs[i - k][1]) for i in range(TRIALS) for k in range(1, 5)]
    false = sum(bool(correlate_states(*pair)) for pair in strangers)
    print(
        f"{source.__name__}: delay found in {right} of {TRIALS}; "
        f"a link in {false} of {len(strangers)} independent pairs"
    )


def exchange_rates():
    path = Path(os.environ["EDGELEX_DATA"], "series", "exchange_rate.txt.gz")
    rates = dict(zip(CURRENCIES, np.loadtxt(path, delimiter=",").T, strict=True))
    whole = {name: learn_states(series) for name, series in rates.items()}
    for one, other in itertools.combinations(rates, 2):
        for link in correlate_states(whole[one], whole[other])[:1]:
            print(
                f"{one} {other}: delay {link.delay}, p {link.p_value:.0e}, GC {link.distance:.0f}"
            )
    halves = [[learn_states(half) for half in np.split(series, 2)] for series in rates.values()]
    false = sum(bool(correlate_states(a[0], b[1])) for a, b in itertools.product(halves, repeat=2))
    print(f"first half of one against second half of another: a link in {false} of 64")


if __name__ == "__main__":
    for kind in (bursts, machine, walk):
        planted(kind)
    exchange_rates()
