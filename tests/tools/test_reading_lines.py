"""What sketches print gives the same samples from a file, from standard input and from a port."""

import json
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edgelex.errors import InputError
from edgelex.text.table.labels import pattern_reader, read_labelled
from text_rig import from_feed, from_file, random_log

A = [round(500 + 90 * math.sin(i / 2), 1) for i in range(60)]
B = [round(-3 + math.cos(i), 2) for i in range(60)]
ONE, TWO = [[a] for a in A], [[a, b] for a, b in zip(A, B, strict=True)]


def printed(form):
    rows = enumerate(zip(A, B, strict=True))
    return "".join(
        form.format(a=a, b=b, i=i, ms=20 * i, s=f"{i:02}") + "\r\n" for i, (a, b) in rows
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lines") / "log.txt"


@pytest.fixture
def read(path):
    def from_all(text, **options):
        names, frames = from_file(path, text.encode(), **options)
        for mid_line in (False, True):
            live = from_feed(text.encode(), range(0, len(text), 37), mid_line, **options)[1]
            np.testing.assert_array_equal(live, frames)
        return names, frames

    return from_all


@pytest.mark.parametrize(
    ("form", "names", "frames"),
    [
        ("flow: {a}\nhead: {b}", ("flow", "head"), TWO),
        ("({a}, {b})", ("column 0", "column 1"), TWO),
        ("[{a}, {b}]", ("column 0", "column 1"), TWO),
        ("({a},)", ("value",), ONE),
        ("Field X: {a}, Y: {b} uT\n", ("Field X", "Field Y"), TWO),
        ("Tilt:\nX = {a}\nSpin:\nX = {b}", ("Tilt X", "Spin X"), TWO),
        ("Wake {i}\n{a}\nSleeping", ("value",), ONE),
        ("U = {a} | I = {b}", ("U", "I"), TWO),
        ("Sensor 1: {a}  Sensor 2: {b}", ("Sensor 1", "Sensor 2"), TWO),
        ("Humidity: {a}%  Temperature: {b}°C", ("Humidity", "Temperature"), TWO),
        ("Light {a} lx, Wind {b} m/s", ("Light", "Wind"), TWO),
        ("L {a} R {b}", ("column 1", "column 3"), TWO),
        ("raw: {a}, {b}", ("raw 1", "raw 2"), TWO),
        ("m/t:\t{a}\t{b}", ("column 1", "column 2"), TWO),
        ("Depth: {a} mm", ("Depth",), ONE),
        ("{a} mV", ("value",), ONE),
        ("barn/hen/load {a}\nbarn/cow/load {b}", ("barn/hen/load", "barn/cow/load"), TWO),
        ("\x1b[0;32mI ({ms}) main: level={a}\x1b[0m", ("main level",), ONE),
        (">left:{ms}:{a}\n>right:{ms}:{b}", ("left", "right"), TWO),
        ("10:00:{s}.000 -> p:{a}\n10:00:{s}.002 -> q:{b}", ("p", "q"), TWO),
        ("<{a},{b}>", ("column 0", "column 1"), TWO),
        ("10:00:{s}.000 -> ({a}, {b})", ("column 1", "column 2"), TWO),
        ("{{'in': {a}, 'out': {b}}}", ("in", "out"), TWO),
        ("T{a} H{b}", ("T", "H"), TWO),
        ("P{a}", ("P",), ONE),
        ('{{"ms":{ms},"in":{{"v":{a},"w":"{b}"}},"ok":"fine"}}', ("in.v", "in.w"), TWO),
        ('tele/pump {{"t":{ms},"p":{a}}}\ntele/pump {{"t":{ms},"q":{b}}}', ("p", "q"), TWO),
        ("10:00:{s},in,{a}\n10:00:{s},out,{b}", ("in", "out"), TWO),
    ],
)
def test_every_layout_gives_its_channels(read, form, names, frames):
    found = read(printed(form))
    assert (found[0], found[1].tolist()) == (names, frames)


def test_a_channel_is_followed_by_its_name_whatever_its_line_gains_or_loses(read):
    lines = printed("red={b}, ir={a}").splitlines()
    lines[20:30] = [f"{line} No finger?" for line in lines[20:30]]
    lines[30:40] = [f"spo2=97, {line}, valid=1" for line in lines[30:40]]
    lines[40:50] = [line.partition(", ")[2] for line in lines[40:50]]
    assert read("\n".join(lines), columns=("ir",))[1].tolist() == ONE


def test_a_remark_with_a_number_leaves_a_table_its_header(read):
    assert read("when,flow,note\n" + printed("10:00:{s},{a},run: 3"))[0] == ("flow",)


def test_a_rare_channel_takes_no_time_and_holds_its_value(read):
    text = printed("S{a}").replace(f"S{A[10]}\r\n", f"S{A[10]}\r\nB72\r\n", 1)
    assert read(text)[1].tolist() == ONE
    np.testing.assert_array_equal(read(text, columns=("B",))[1][:, 0], [np.nan] * 11 + [72] * 49)


@pytest.mark.parametrize("form", ["{a}", "{a} mV", "level: {a}", '{{"level":{a}}}'])
@pytest.mark.parametrize("failure", ["ERR", "nan", "Failed to read from the sensor!"])
def test_a_line_that_should_have_held_a_sample_keeps_its_place(read, form, failure):
    lines = printed(form).splitlines()
    lines[30:33] = [failure, failure, "WiFi connected", failure]
    expected = [*A[:30], *[np.nan] * 3, *A[33:]]
    np.testing.assert_array_equal(read("\n".join(lines))[1][:, 0], expected)


def test_a_lost_line_shifts_no_channel(read):
    lines = printed("x: {a}\ny: {b}").splitlines()
    del lines[41], lines[20]
    expected = np.array(TWO)
    expected[10, 0] = expected[20, 1] = np.nan
    np.testing.assert_array_equal(read("\n".join(lines))[1], expected)


@pytest.mark.parametrize("at", [30, 1500])
def test_a_jump_in_time_is_a_gap_within_the_head_and_after_it(read, at):
    rows = (f"{20 * i + 20_000 * (i >= at)},{i * 37 % 101}\n" for i in range(1600))
    frames = read("millis,v\n" + "".join(rows))[1]
    assert np.flatnonzero(np.isnan(frames)).tolist() == list(range(at, at + 1000))


def test_a_unit_whose_prefix_varies_is_converted(read):
    text = "".join(
        f"load: {w} W\n" if w < 1000 else f"load: {w / 1000} kW\n" for w in (990, 1020) * 9
    )
    assert read(text)[1][:, 0].tolist() == [990, 1020] * 9


def test_an_apple_export_is_known_by_its_shape_in_any_language(read):
    above = "Nome,Rossi\nFrequenza,511,5 ヘルツ\n\n導程,導程I\nUnità,µV\n\n"
    text = above + printed("{b}").replace(".", ",")
    assert from_feed(text.encode(), [], False)[1][:, 0].tolist() == B


def test_a_pattern_reads_what_no_rule_does(read):
    text = printed("$PX*{a}#{b}*7F")
    with pytest.raises(InputError, match="--pattern"):
        read(text)
    names, frames = read(text, pattern=r"\*(?P<up>[^#]+)#(?P<down>[^*]+)")
    assert (names, frames.tolist()) == (("up", "down"), TWO)
    with pytest.raises(InputError, match=r"no match for --pattern, only lines like '\$PX"):
        read(text, pattern="Q(?P<up>.)")


@pytest.mark.parametrize("pattern", ["(", r"\d+", r"(?P<a>x)\1", "(?P<a>(x{1000}){1000})"])
def test_a_faulty_pattern_is_refused(pattern):
    with pytest.raises(InputError, match="--pattern"):
        pattern_reader(pattern)


def test_a_pattern_that_would_backtrack_for_ever_ends():
    assert pattern_reader(r"(?P<v>(\d+\s*)+)+x$")("1" * 16_000) == {}


@pytest.mark.parametrize(
    "line",
    [
        '{"a":' * 3000 + "1" + "}" * 3000,
        '{"a":' * 17 + "1" + "}" * 17,
        json.dumps({"a": [1] * 1025}),
    ],
    ids=["very deep", "deep", "wide"],
)
def test_json_past_a_limit_is_a_missing_sample(read, line):
    assert read_labelled(line) == {}
    lines = printed('{{"a":{a}}}').splitlines()
    lines[30] = line[:16_000]
    assert np.flatnonzero(np.isnan(read("\n".join(lines))[1])).tolist() == [30]


@settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.randoms(use_true_random=False).map(lambda r: r.getrandbits(32)), st.data())
def test_any_log_gives_the_same_samples_from_every_source_in_any_split(path, seed, data):
    text = random_log(seed)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(text)), max_size=12)))
    frames = from_file(path, text)[1]
    for mid_line in (False, True):
        np.testing.assert_array_equal(from_feed(text, cuts, mid_line)[1], frames)
