import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgelex import InputError
from edgelex.sources.base import Description, Gap
from edgelex.sources.choice import Wanted
from edgelex.sources.lines import LineParser
from edgelex.sources.rate import RateMeter
from edgelex.text.table.terms import Hints

VALUES = [385.5, -2.25, 0.125, 512.75, 3.5] * 8
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def parse(*blocks, columns=(), channels=(), **options):
    """The rows ("!" for lead-off, None for NaN), the description and the bad lines."""
    parser = LineParser("board", Wanted(columns, channels), **options)
    rows, description = [], None
    for item in [item for block in blocks for item in parser.feed(block)] + parser.finish():
        if isinstance(item, Description):
            description = item
        elif isinstance(item, Gap):
            rows += ["!"] * item.count
        else:
            frames = [[None if math.isnan(v) else v for v in frame] for frame in item.tolist()]
            rows += [frame[0] if len(frame) == 1 else frame for frame in frames]
    return rows, description, parser.bad_lines


def lines(form, values=VALUES):
    return "".join(form.format(v, n, str(v).replace(".", ",")) for n, v in enumerate(values))


def test_a_number_split_across_reads_is_one_number():
    assert parse(b"38", b"5\r\n", b"386\r", b"\n")[0] == [385, 386]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *[
            (lines("{0}" + end), {})
            for end in ("\n", "\r\n", "\r", "\r\n\r\n", ",\n", " \n", ";\n")
        ],
        (lines('"{0}"\n'), {}),
        (lines("{0:+e}\n"), {}),
        (lines("ecg:{0}\n"), {}),
        (lines(">ecg:{0}\n"), {}),
        (lines("ECG = {0}\n"), {}),
        (lines("12:00:01.250 -> {0}\n"), {}),
        (lines("2025-03-01T09:00:00.1,{0}\n"), {}),
        (lines("2025-03-01 09:00:00.1;{2}\n"), {}),
        (lines("{1},{0}\n"), {}),
        (lines("millis:{1},ecg:{0}\n"), {}),
        ("time (s),ecg\n" + lines("{1}.5,{0}\n"), {}),
        ("# time ecg\n" + lines("{1}.5 {0}\n"), {}),
        ("ecg,note\n" + lines("{0},fine\n"), {}),
        ("ecg,note\n" + lines("{0},\n").replace("512.75,", '512.75,"moved, a bit"', 7), {}),
        (lines("{0}\n").replace("3.5", "3.5 # a remark"), {}),
        (lines(",{0}\n"), {}),
        ("".join(f"{n / 360:.3f},{value}\n" for n, value in enumerate(VALUES)), {}),
        (lines("{2}\n"), {"hints": Hints(decimal="comma")}),
        *[(lines(f"7{gap}{{0}}\n"), {"columns": ("1",)}) for gap in (",", ", ", "\t", "  ", ",\t")],
        (lines("7;{2}\n"), {"columns": ("1",)}),
        (lines("low:0,ECG:{0},high:1023\n"), {"columns": ("ecg",)}),
        (lines("low:0 MLII:{0}\thigh:1023\n"), {"channels": ("MLII",)}),
    ],
)
def test_what_sketches_and_loggers_print_is_read(text, options):
    assert parse(text.encode(), **options)[::2] == (VALUES, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_is_read_with_its_names_and_units(encoding):
    data = ("Zeit;Größe (µV)\r\n" + lines("{1};{2}\r\n")).encode(encoding)
    rows, description, bad = parse(*(data[i : i + 3] for i in range(0, len(data), 3)))
    assert (rows, description, bad) == (VALUES, Description(("Größe",), ("µV",)), 0)


def test_channels_come_in_the_order_of_the_model():
    rows, description, _ = parse(lines("b:1,a:{0}\n").encode(), channels=("a", "b"))
    assert (rows, description.channels) == ([[v, 1] for v in VALUES], ("a", "b"))


def test_a_doubtful_column_is_refused_by_name():
    with pytest.raises(InputError, match=r"2 numeric columns \(a, b\).*--column"):
        parse(lines("a:1,b:{0}\n").encode())
    with pytest.raises(InputError, match="--decimal comma"):
        parse(lines("{2}\n").encode())
    with pytest.raises(InputError, match=r"no column 'c'.*a, b"):
        parse(lines("a:1,b:{0}\n").encode(), columns=("c",))


def test_a_time_column_is_never_taken_for_the_signal():
    assert parse(("time,ecg\n" + lines("{1},\n")).encode())[0] == [None] * len(VALUES)
    with pytest.raises(InputError, match="no column of numbers besides times"):
        parse(("time,ecg\n" + lines("{1},fine\n")).encode())


def test_a_wave_that_rises_through_its_first_lines_is_no_clock():
    text = "".join(f"{100 * math.sin(n / 40):.2f},{n % 3}\n" for n in range(20))
    with pytest.raises(InputError, match="2 numeric columns"):
        parse(text.encode())


def test_a_short_name_is_a_clock_only_if_it_rises():
    assert parse(lines("t:{1},count:{0}\n").encode())[0] == VALUES
    with pytest.raises(InputError, match=r"\(t, h\)"):
        parse(lines("t:{0},h:40\n").encode())


def test_an_empty_cell_keeps_its_place_in_time():
    text = "time,ecg\n" + lines("{1},{0}\n") + "40,\n41,7\n"
    assert parse(text.encode())[0] == [*VALUES, None, 7]


def test_named_lines_that_take_turns_are_chosen_by_name():
    data = lines(">low:0\n>ecg:{0}\n").encode()
    assert parse(data, columns=("ecg",))[0] == VALUES
    with pytest.raises(InputError, match=r"\(low, ecg\), in lines like '>low:0'.*--column"):
        parse(data)


def test_a_number_amid_noise_is_not_taken_for_the_stream():
    noise = (b"\x80\xf8\n" * 30 + b"7\n!\n") * 20 + b"\x80\n" * 30
    assert parse(noise, lines("{0}\n").encode(), mid_line=True)[::2] == (VALUES, 670)


def test_boot_noise_is_counted_and_dropped():
    boot = b"\xff\xfe\x00\xfc\r\nets Jul 29 2019\r\nload:0x3fff0030,len:1184\r\n1,2\r\nReady\r\n"
    rows, description, bad = parse(boot, lines("{0}\r\n").encode(), mid_line=True)
    assert (rows, description.channels, bad) == (VALUES, ("",), 5)


@pytest.mark.parametrize(("first", "kept"), [(b"85", False), (b"5", False), (b"391", True)])
def test_half_a_line_at_opening_is_dropped_and_a_whole_one_kept(first, kept):
    rows, _, bad = parse(first + b"\r\n" + b"385\r\n388\r\n" * 10, mid_line=True)
    assert (rows, bad) == ([float(first)] * kept + [385, 388] * 10, 1 - kept)


def test_lead_off_and_missing_values_keep_their_place_in_time_and_garbage_does_not():
    text = "!\n" + lines("{0}\n") + "nan\n!\n!\n-inf\n1e999\novf\n1_0\n3x\nReady\nBPM: 72\n7\n"
    rows, _, bad = parse(text.encode())
    assert rows == ["!", *VALUES, None, "!", "!", None, None, None, None, None, 7]
    assert bad == 8


def test_a_stream_with_no_newline_is_dropped_in_bounded_memory():
    parser = LineParser("board", Wanted())
    tracemalloc.start()
    for _ in range(500):
        assert parser.feed(b"7" * 20_000) == []
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000
    assert (parser.feed(b"7\n" + b"1\n" * 16) + parser.finish())[1].tolist() == [[1.0]] * 16
    assert parser.bad_lines == 1


PIECES = [b"1", b"23", b"-4.5", b"\n", b"\n", b"\r\n", b",", b" ", b";", b"\t", b"!", b"a:", b'"']
PIECES += [b"nan", b"\xff", b"\xfe", b"\0", b"e", b"#", b"7\n" * 9, b"1,2\n" * 9, b"9" * 2500]


@quick
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=4), max_size=40), st.data())
def test_any_bytes_in_any_split_give_one_result_or_one_refusal(pieces, data):
    whole = b"".join(pieces)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(whole)), max_size=8)))
    blocks = [whole[a:b] for a, b in zip([0, *cuts], [*cuts, len(whole)], strict=True)]
    mid_line = data.draw(st.booleans())

    def outcome(*blocks):
        try:
            return parse(*blocks, mid_line=mid_line)
        except InputError as error:
            return str(error)

    assert outcome(*blocks) == outcome(whole)


@quick
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([",", ";", "\t", " ", ", "]),
)
def test_any_numbers_come_through_exactly(frames, separator):
    text = "".join(f"{a!r}{separator}{b!r}\n" for a, b in frames)
    assert parse(text.encode(), channels=("", ""))[0] == [list(frame) for frame in frames]


def test_the_rate_of_a_sketch_with_no_clock_is_measured_through_jitter():
    rng, meter, sent = np.random.default_rng(0), RateMeter(), 0
    for time_s in np.cumsum(rng.uniform(0.02, 0.06, 200)):
        count = int(203 * time_s) - sent
        sent += count
        meter.add(time_s + rng.uniform(0, 0.01), count)
    assert meter.rate_hz == pytest.approx(203, rel=0.005)


def test_a_burst_has_no_rate():
    meter = RateMeter()
    for step in range(160):
        meter.add(step * 0.03, 5000 if step < 30 else 1)
    assert meter.rate_hz is None


@pytest.mark.parametrize(
    ("title", "name", "unit"),
    [
        ("ECG (mV)", "ECG", "mV"),
        ("pleth", "pleth", ""),
        ("flow", "flow", ""),
        ("load [kW]", "load", "kW"),
        ("Init (OK)", "", ""),
        ("ECG ready", "", ""),
    ],
)
def test_a_lone_title_on_a_port_is_told_from_a_greeting(title, name, unit):
    result = parse((title + lines("\r\n{0}")).encode(), channels=("flow",), mid_line=True)
    assert result == (VALUES, Description((name,), (unit,)), 0 if name else 1)


def test_a_serial_monitors_stamp_is_not_counted_as_a_column():
    text = lines("12:00:01.250 -> {0},7\n").encode()
    assert parse(text, columns=("0",))[0] == VALUES
    assert parse(text, columns=("1",))[0] == [7] * len(VALUES)
