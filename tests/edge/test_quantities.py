"""Every flag reads a size or a time as release c318c7b did, and takes the others' spellings."""

import argparse

import pytest

from edgelex import InputError
from edgelex.text import values
from edgelex.text.lengths import parse_length
from edgelex_tools.commands.train import _bytes as budget

READERS = {
    "budget": budget,
    "store_size": values.store_size,
    "seconds": values.seconds,
    "days": values.days,
    "baud": values.baud,
    "length": lambda text: parse_length(text, 100.0),
}
RELEASED = {
    "budget": {
        "20000": 20_000,
        "100b": 100,
        "8k": 8000,
        "8kB": 8000,
        "8Ki": 8192,
        "8KiB": 8192,
        "2M": 2_000_000,
        "2MB": 2_000_000,
        "2MiB": 2 << 20,
        " 1.5  kib ": 1536,
        "0": 0,
    },
    "store_size": {
        "2M": 2 << 20,
        "2MB": 2_000_000,
        "256MiB": 256 << 20,
        "1000k": 1_024_000,
        "1.5 G": 3 << 29,
        "1gb": 10**9,
        "16TiB": 16 << 40,
        5_000_000: 5_000_000,
    },
    "seconds": {"90": 90, 0.5: 0.5, "0.1s": 0.1, "5 MIN": 300, "2h": 7200, "7d": 604_800},
    "days": {"30": 30, 0.7: 0.7, "0.7d": 0.7, "36500 D": 36_500},
    "baud": {"9600": 9600, 115_200: 115_200, "9600.0": 9600},
    "length": {
        "100": 100,
        "1e3": 1000,
        "5.": 5,
        ".5s": 50,
        "250 ms": 25,
        "1h30min": 540_000,
        "1 hour 2 Secs": 360_200,
        "1:30": 9000,
        "1:30:00.5": 540_050,
        "1w": 60_480_000,
    },
}
BORROWED = {
    "budget": {"1G": 10**9, "1GiB": 1 << 30, "2e4": 20_000},
    "store_size": {"64Mi": 64 << 20, ".5G": 1 << 29},
    "seconds": {"1h30min": 5400, "500ms": 0.5, "1:30": 90},
    "days": {"2 weeks": 14, "12h": 0.5},
}


@pytest.mark.parametrize(
    ("flag", "text", "amount"),
    [(f, *case) for table in (RELEASED, BORROWED) for f in table for case in table[f].items()],
)
def test_a_spelling_means_what_it_did(flag, text, amount):
    assert READERS[flag](text) == amount


@pytest.mark.parametrize("flag", READERS)
@pytest.mark.parametrize(
    "text",
    [
        "",
        "-5",
        "nan",
        "inf",
        "1e999",
        "1e999s",
        "s",
        "5 x",
        "1h30",
        "1,000",
        True,
        "9" * 100_000 + "!",
    ],
    ids=lambda text: str(text)[:8],
)
def test_no_flag_takes_nonsense(flag, text):
    with pytest.raises((ValueError, InputError, argparse.ArgumentTypeError)):
        READERS[flag](text)


@pytest.mark.parametrize(("flag", "text"), [("seconds", "5m"), ("days", "5M"), ("budget", "5min")])
def test_a_size_is_no_time(flag, text):
    with pytest.raises((ValueError, argparse.ArgumentTypeError)):
        READERS[flag](text)
