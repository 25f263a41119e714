"""What sketches print gives the same samples from a file, from standard input and from a port."""

import json
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edgelex.errors import InputError
from edgelex.sources.base import Gap
from edgelex.sources.choice import Wanted
from edgelex.sources.lines import LineParser
from edgelex.text.table.labels import pattern_reader, read_labelled
from edgelex.text.table.terms import Hints
from edgelex_tools import read_recording
from edgelex_tools.commands._toolbox import RecordingSource
from edgelex_tools.readers import open_recording
from text_rig import PIECES, check_sources, damaged_log, fed, from_feed, from_file, random_log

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
        ('a/up {{"v":{a}}}\na/down {{"v":{b}}}', ("a/up/v", "a/down/v"), TWO),
        ('a/up {{"v":{a}}}\na/down {{"w":{b}}}', ("v", "w"), TWO),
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


def heard(text, columns=("all",), **hints):
    """A feed's frames, and its notes as one text."""
    parser = LineParser("feed", Wanted(columns), hints=Hints(**hints))
    return fed(parser, text.encode(), range(0, len(text), 61))[1], " ".join(parser.notes)


LONG = [i * 37 % 101 for i in range(1500)]


def with_latecomer(header, form):
    """A second sensor joins the first after 1,300 samples."""
    rows = (
        form.format(t=10 * i, who=who, id=len(who), v=v + 500 * (who != "attic"))
        for i, v in enumerate(LONG)
        for who in ["attic", "cellar"][: 1 + (i >= 1300)]
    )
    return header + "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("header", "form", "channels"),
    [
        ("millis,sensor,v\n", "{t},{who},{v}", 2),
        ("millis,node_id,v\n", "{t},{id},{v}", 2),
        ("sensor,v\n", "{who},{v}", 1),
        ("", '{{"ms":{t},"device":"{who}","v":{v}}}', 2),
        ("", '{{"id":{id},"v":{v}}}', 1),
    ],
)
def test_a_sensor_that_comes_late_is_never_merged_with_the_first(path, header, form, channels):
    path.write_text(text := with_latecomer(header, form))
    recording = read_recording(path, columns="all")
    assert (recording.frames[:, 0].tolist(), len(recording.channels)) == (LONG, channels)
    assert channels == 2 or "left out" in recording.notes[0]
    frames, notes = heard(text)
    assert frames[:, 0].tolist() == LONG
    assert f"Line {1302 + bool(header):,} has a new" in notes


def test_a_late_topic_is_not_merged_with_the_first(read):
    assert read(with_latecomer("", 'home/{who} {{"v":{v}}}'))[1][:, 0].tolist() == LONG


def test_a_late_sensor_under_any_heading_is_found_in_a_file_and_suspected_in_a_feed(path):
    text = with_latecomer("millis,wo,v\n", "{t},{who},{v}")
    names, frames = from_file(path, text.encode())
    assert (names, frames[:, 0].tolist()) == (("attic", "cellar"), LONG)
    assert "row 1,302 is early, as with a second sensor" in heard(text)[1]


def test_a_label_that_changes_late_loses_no_row_and_is_named(path):
    rows = (f"{10 * i},{'walk' if i >= 1300 else 'rest'},{v}\n" for i, v in enumerate(LONG))
    path.write_text(text := "millis,name,v\n" + "".join(rows))
    recording, (frames, notes) = read_recording(path), heard(text)
    assert recording.samples.tolist() == frames[:, 0].tolist() == LONG
    assert "from rest to walk" in recording.notes[0] and "new name, walk" in notes


@pytest.mark.parametrize("at", [300, 1400])
def test_only_a_huge_gap_is_cut_and_every_source_says_where(path, at):
    ticks = [i + 3000 * (i >= 100) + 10**9 * (i >= at) for i in range(1500)]
    path.write_text(text := "millis,v\n" + "".join(map("{},{}\n".format, ticks, LONG)))
    recording, (frames, notes) = read_recording(path), heard(text)
    np.testing.assert_array_equal(frames, recording.frames)
    assert len(frames) == 1500 + 3000 + 1000
    said = f"gap at sample {at + 3000:,} is cut to 1,000 samples"
    assert said in notes and said in recording.notes[0]


@pytest.mark.parametrize(
    ("heading", "ticks", "habit"),
    [
        ("millis", range(2000, 0, -10), "its newest row first"),
        ("millis", sorted([*range(0, 2000, 10), *range(0, 400, 10)]), "rows that come twice"),
        ("millis", [*range(0, 2400, 20), *range(2400, 3600, 10)], "a rate that changes"),
        ("time_changed_ms", range(0, 2000, 10), "rows only on a change"),
    ],
)
def test_a_feed_refuses_a_table_that_needs_the_whole_file(heading, ticks, habit):
    text = f"{heading},v\n" + "".join(f"{tick},{LONG[tick // 10]}\n" for tick in ticks)
    with pytest.raises(InputError, match=f"has {habit}.*as a file, or give --rate"):
        heard(text)
    frames, notes = heard(text, rate_hz=100)
    assert frames[np.isfinite(frames)].tolist() == [LONG[tick // 10] for tick in ticks]
    assert habit in notes


@pytest.mark.parametrize("comma", [", ", ",\n"])
def test_a_feed_refuses_a_json_document(comma):
    with pytest.raises(InputError, match=r"one JSON document\. Name it as a file"):
        heard(json.dumps({"fs": 5, "data": A}, separators=(comma, ":")))


def test_a_feed_refuses_all_its_values_on_one_long_line():
    with pytest.raises(InputError, match="too long for a feed"):
        heard(json.dumps(LONG * 9))


def test_a_lead_off_in_one_line_of_a_sample_leaves_the_others_their_values(read):
    lines = printed("x: {a}\ny: {b}").splitlines()
    lines[41] = "!"
    np.testing.assert_array_equal(read("\n".join(lines))[1][20], [A[20], np.nan])


@pytest.mark.parametrize("form", ["{a}", "{ms},{a}", "ecg: {a}", "10:00:{s}.000 -> {a}"])
def test_a_file_knows_a_lead_off_as_a_feed_does(path, form):
    lines = printed(form).splitlines()
    lines[30:33] = [line[: line.rfind(">") + 1] + " !" for line in lines[30:33]]
    lines[33] = lines[33].replace(str(A[33]), "nan")
    path.write_text(text := "\n".join(lines))
    parser = LineParser("feed", Wanted())
    replayed = RecordingSource(open_recording(path))
    as_file = [item for _ in range(9) for item in replayed.read()]
    for items in as_file, parser.feed(text.encode()) + parser.finish():
        assert [item for item in items if isinstance(item, Gap)] == [Gap(3, "lead_off")]


def test_a_sensors_name_may_be_retyped(read):
    text = printed("10:00:{s},in,{a}\n10:00:{s},out,{b}").replace("09,in", "09,In.")
    assert read(text)[1].tolist() == TWO


def test_a_first_row_with_a_time_and_a_remark_is_no_boot_message(read):
    text = "when,flow,note\n" + printed("10:00:{s},{a},").replace(",\r", ",Logged\r", 1)
    assert read(text)[1].tolist() == ONE


quick = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
SCRAPS = st.lists(st.sampled_from(PIECES) | st.text(max_size=4), max_size=30).map("".join)


@quick
@given(st.lists(SCRAPS | st.sampled_from(["7\n" * 9, "1,2\n" * 9, "a:1 b:2\n" * 9])), st.data())
def test_any_text_reads_alike_from_every_source_or_is_refused_or_explained(path, parts, data):
    text = "".join(parts).encode()
    check_sources(path, text, sorted(data.draw(st.lists(st.integers(0, len(text)), max_size=8))))


def test_so_does_a_damaged_log_and_many_are_read(path):
    logs = [log for log in map(damaged_log, range(100)) if len(log) < 4000]
    assert sum(check_sources(path, log, range(0, len(log), 23)) for log in logs) > len(logs) / 4


@quick
@given(st.randoms(use_true_random=False).map(lambda r: r.getrandbits(32)), st.data())
def test_any_log_gives_the_same_samples_from_every_source_in_any_split(path, seed, data):
    text = random_log(seed)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(text)), max_size=12)))
    frames = from_file(path, text)[1]
    for mid_line in (False, True):
        np.testing.assert_array_equal(from_feed(text, cuts, mid_line)[1], frames)
