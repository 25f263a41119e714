"""Hypothesis on the text reader. EDGELEX_FUZZ_EXAMPLES=20000 makes it a long, unseeded run."""

import os
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edgelex.errors import InputError
from edgelex.text.lengths import parse_length
from edgelex.text.table.rows import RowParser
from edgelex_tools.readers import read_recording

EXAMPLES = int(os.environ.get("EDGELEX_FUZZ_EXAMPLES", "0"))
fuzz = settings(
    max_examples=EXAMPLES or 100,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
PIECES = st.sampled_from(
    [
        *"\n\n\n\n\r,,,;;\t  \"'.-#%0011259e:/[]()|\0",
        *["time", "ms", "sample", "date", "ecg", "nan", "inf", "1e308", "-1e308", "1e-320", " -> "],
        *["12:00:01", "2024-01-02", "01/02/2024", "1502540489", "64", "0.5", "1,234", "²", "٣"],
        *["%OpenBCI", "# OpenSignals\n# {", "Sample Rate,512 hertz\nLead,I\nUnit,µV\n", "Total"],
        *["'Elapsed time'", "0 sec", "fs=0", "Phone timestamp;sensor timestamp [ns];ecg\n"],
    ]
)
SCRAPS = st.lists(PIECES, max_size=6).map("".join)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "any.csv"


def outcome(path, **options):
    with warnings.catch_warnings(action="error"):
        try:
            recording = read_recording(path, **options)
        except InputError as error:
            assert "\n" not in str(error)
            return str(error)
    assert not np.isinf(recording.samples).any()
    assert recording.frames.shape[1] == len(recording.channels) == len(recording.units)
    return recording.samples.tobytes(), recording.rate_hz, recording.bad_lines


@st.composite
def tables(draw):
    """A clean table's text, its values and its rate."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(30, 90)), draw(st.integers(1, 3))
    values = rng.normal(0, 10.0 ** draw(st.integers(0, 5)), shape).round(2)
    # With no fraction such as ,05 a lone column of decimal commas is truly ambiguous.
    values[draw(st.integers(0, shape[0] - 1)), 0] = 3.05
    rate_hz = draw(st.sampled_from([None, 50, 250, 1000]))
    separator, point = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]))
    quote = draw(st.sampled_from(["", '"']))
    rows = [[f"{value:.2f}" for value in row] for row in values]
    names = ["left", "right", "back"][: shape[1]]
    if rate_hz:
        rows = [[f"{i / rate_hz:.4f}", *row] for i, row in enumerate(rows)]
        names = ["Time", *names]
    lines = [
        separator.join(quote + cell.replace(".", point) + quote for cell in row)
        for row in ([names] if draw(st.booleans()) else []) + rows
    ]
    if draw(st.booleans()):
        lines = [line + separator for line in lines]
    lines.insert(draw(st.integers(2, len(lines))), "")
    above = draw(st.sampled_from([[], ["# a remark, with a comma"], ["Night of bed 12", ""]]))
    return draw(st.sampled_from(["\n", "\r\n", "\r"])).join(above + lines), values, rate_hz


@fuzz
@given(tables(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_any_mix_of_spellings_reads_back_exactly(path, table, encoding):
    text, values, rate_hz = table
    path.write_bytes(text.encode(encoding))
    recording = read_recording(path, columns="all")
    np.testing.assert_array_equal(recording.frames, values)
    assert recording.rate_hz == rate_hz


def test_a_decimal_in_the_first_line_settles_the_comma(path):
    path.write_text("3,05\n" + "-17,43\n12,58\n" * 10)
    assert read_recording(path).samples[:2].tolist() == [3.05, -17.43]


@fuzz
@given(st.binary(max_size=200) | st.lists(PIECES, max_size=60).map(lambda p: "".join(p).encode()))
def test_any_bytes_are_read_or_refused_in_one_line(path, data):
    path.write_bytes(data)
    assert outcome(path, columns="all", stop=10_000)


@fuzz
@given(tables(), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), SCRAPS), max_size=4))
def test_the_fast_parser_agrees_with_the_careful_one_on_damaged_tables(path, table, edits):
    text = table[0]
    for share, removed, added in edits:
        at = int(share * len(text))
        text = text[:at] + added + text[at + removed :]
    path.write_bytes(text.encode())
    fast = outcome(path, columns="all", stop=10_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RowParser, "_parse_clean", lambda self, lines: None)
        assert outcome(path, columns="all", stop=10_000) == fast


@fuzz
@given(
    st.text("0123456789.:e-+ minshdµ²", max_size=12) | SCRAPS, st.sampled_from([None, 1e-6, 360.0])
)
def test_any_text_is_a_length_or_refused(text, rate_hz):
    with suppress(InputError):
        assert 0 <= parse_length(text, rate_hz) < 2**63
