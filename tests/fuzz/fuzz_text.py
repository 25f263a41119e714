"""Fuzzes the grammar: PYTHONPATH=tests python tests/fuzz/fuzz_text.py [SECONDS [FIRST_SEED]].

Damaged logs are read as a file, as a feed in two splits, and as messages. Each must be read or
refused in one line, with no warning and no dependence on the split. An undamaged log must give
the same samples from every source, and any other must meet `check_sources`. It prints the seed of
each finding, and the slowest input.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np

from edgelex.errors import InputError
from edgelex.sources.choice import Wanted
from edgelex.sources.messages import MessageReader
from edgelex.text.table.terms import Hints
from text_rig import check_sources, damaged_log, from_feed, from_file, random_log

PATTERNS = [None] * 8 + [r"(?P<a>\d+)\D+(?P<b>\S+)?", r"(?P<time>(.*)*)(?P<v>(\d+)+)$"]


def outcome(read, *arguments, **options):
    try:
        result = read(*arguments, **options)
    except InputError as error:
        assert "\n" not in str(error)
        return str(error)
    assert not (result and np.isinf(result[1]).any())
    return result and (result[1].shape, np.nan_to_num(result[1], nan=0.125).tobytes())


def as_messages(rng, data, pattern):
    reader = MessageReader("topic", "#", Wanted(("all",)), Hints(pattern=pattern))
    for at, line in enumerate(data.splitlines()[:60]):
        reader.feed(at + rng.random(), rng.choice("aaab"), line)


def check(seed, path):
    rng = random.Random(seed)
    is_whole = rng.random() < 0.15
    data = random_log(seed) if is_whole else damaged_log(seed)
    pattern = None if is_whole else rng.choice(PATTERNS)
    cuts = sorted(rng.choices(range(len(data) + 1), k=rng.randint(1, 30)))
    mid_line = rng.random() < 0.5
    as_file = outcome(from_file, path, data, pattern=pattern)
    as_feed = outcome(from_feed, data, [], mid_line, pattern=pattern)
    assert outcome(from_feed, data, cuts, mid_line, pattern=pattern) == as_feed, "split"
    assert not is_whole or as_file == as_feed, "source"
    check_sources(path, data, cuts, pattern=pattern)
    outcome(as_messages, rng, data, pattern)


def main(seconds=900.0, seed=0):
    warnings.simplefilter("error")
    end_s, first, findings, slowest = time.monotonic() + seconds, seed, 0, (0.0, seed)
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end_s:
            began_s = time.process_time()
            try:
                check(seed, Path(folder, "log"))
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                where = f"{Path(place.filename).name}:{place.lineno}"
                print(f"seed {seed}: {where} {error!r:.100}", flush=True)
                findings += 1
            slowest = max(slowest, (time.process_time() - began_s, seed))
            seed += 1
    print(f"{seed - first} inputs, {findings} findings, {time.process_time():.0f} CPU s; ", end="")
    print(f"the slowest took {slowest[0]:.2f} s (seed {slowest[1]})")
    return min(findings, 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
