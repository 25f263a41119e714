"""The same bytes as a file and as a feed, and logs made up at random."""

import contextlib
import random

import numpy as np

from edgelex.errors import InputError
from edgelex.sources.base import Gap
from edgelex.sources.choice import Wanted
from edgelex.sources.lines import LineParser
from edgelex.text.table.follower import UNLIKE_A_FILE
from edgelex.text.table.terms import HEAD_LINES, Hints
from edgelex_tools import read_recording

FORMS = [
    ("", "{a}"),
    ("ecg (mV)", "{a}"),
    ("", "{a} mV"),
    ("", "{a}\t{b}"),
    ("", "({a}, {b})"),
    ("millis,left,right", "{ms},{a},{b}"),
    ("time (ms);left", "{ms};{a}"),
    ("", "left:{a},right:{b}"),
    ("", "left = {a} V\nright = {b} V\n"),
    ("", "Field X: {a}, Y: {b} uT\nHeat: {a} degC"),
    ("", ">left:{a}"),
    ("", "I ({ms}) adc: {a}"),
    ("", '{{"ms": {ms}, "in": {{"left": {a}, "right": {b}}}}}'),
]
ODD_LINES = ["", "ERR", "nan", "!", "# a remark", "Reconnecting", "12x4", "rssi: -70", "é\x01"]
PIECES = [
    *"\n\n\r,,;\t \"'.-#%019e:=/[](){}|>!\0",
    *["time", "ms", "sensor", "nan", "inf", "1e308", "-1e308", "1e-320", " -> ", "kW", "\u0663"],
    *["12:00:01", "2024-01-02", "01/02/2024", "1502540489", "1,234", "X:", "Tilt:\n", '{"a":'],
    *["last_changed", "unavailable", "I (5) ", "\\ud800", "X,CH1,Start,Increment\n", "\u00b2"],
]


def from_file(path, data, columns=("all",), **hints):
    """The channels' names, and the frames."""
    path.write_bytes(data)
    recording = read_recording(path, columns=columns, **hints)
    return recording.channels, recording.frames


def from_feed(data, cuts, mid_line, columns=("all",), **hints):
    """The same from bytes that come cut at `cuts`. None if they hold no sample."""
    return fed(
        LineParser("feed", Wanted(columns), mid_line=mid_line, hints=Hints(**hints)), data, cuts
    )


def fed(parser, data, cuts=()):
    blocks = (data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True))
    items = [item for block in blocks for item in parser.feed(block)] + parser.finish()
    if not items:
        return None
    width = len(items[0].channels)
    parts = [np.full((i.count, width), np.nan) if isinstance(i, Gap) else i for i in items[1:]]
    return items[0].channels, np.concatenate([np.empty((0, width)), *parts])


def check_sources(path, data, cuts, **hints):
    """Sources that accept a text agree on its samples, or one of them says why not.

    Returns whether all three gave the same.
    """
    as_file, notes = None, ()
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        recording = read_recording(path, columns="all", **hints)
        as_file, notes = recording.frames, recording.notes
    pipe, as_pipe = _outcome(data, (), False, hints)
    port, as_port = _outcome(data, (), True, hints)
    assert _same(_outcome(data, cuts, False, hints)[1], as_pipe), "split"
    assert _same(_outcome(data, cuts, True, hints)[1], as_port), "split"
    if as_file is not None and as_pipe is not None and not _same(as_file, as_pipe):
        is_said = any(
            UNLIKE_A_FILE in note or "are left out" in note for note in pipe.notes
        ) or any("is cut to" in note for note in notes)
        is_one_line = as_pipe.shape[0] == 1  # A file may have all its values on one.
        # Among damaged times, the head and the whole may put the length of a gap differently.
        is_past_head = recording.bad_lines and len(data.splitlines()) > HEAD_LINES
        valid = (frames[np.isfinite(frames).any(axis=1)] for frames in (as_file, as_pipe))
        assert is_said or is_one_line or (is_past_head and _same(*valid)), "file and pipe"
    if as_pipe is not None and as_port is not None and not _same(as_pipe, as_port):
        assert port.bad_lines, "pipe and port"  # It counts what it takes for a boot.
    return as_file is not None and _same(as_file, as_pipe) and _same(as_pipe, as_port)


def _outcome(data, cuts, mid_line, hints):
    parser = LineParser("feed", Wanted(("all",)), mid_line=mid_line, hints=Hints(**hints))
    with contextlib.suppress(InputError):
        if result := fed(parser, data, cuts):
            return parser, result[1]
    return parser, None


def _same(one, other):
    if one is None or other is None:
        return one is other
    return np.array_equal(one, other, equal_nan=True)


def random_log(seed):
    """Shorter or longer than a head, with lost, damaged and foreign lines after its first rows."""
    rng = random.Random(seed)
    header, form = rng.choice(FORMS)
    lines, tick = [header] * bool(header), 100
    for row in range(rng.choice([40, 90, 300, 1300])):
        is_odd = row > 5 and rng.random() < 0.02
        tick += rng.randint(2, 50) if is_odd and rng.random() < 0.3 else 1
        a, b = (f"{rng.gauss(0, 300):.2f}" for _ in "ab")
        sample = form.format(a=a, b=b, ms=10 * tick).split("\n")
        if is_odd and rng.random() < 0.7:
            sample.insert(rng.randint(0, len(sample)), rng.choice(ODD_LINES))
        lines += sample
    end = rng.choice(["\n", "\r\n", "\r"])
    text = end.join(lines) + rng.choice([end, ""])
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def logger_table(rng):
    clock = rng.choice(["{}", "{}.5", "2025-03-01T10:{0[0]:02}:{0[1]:02}Z"])
    names = rng.choice([["a"], ["a", "b"], ["1", "2", "3"]])
    ticks = np.cumsum(rng.choices([0, 1, 1, 1, 1, 2, 9], k=rng.randint(1, 80))).tolist()
    stamps = [clock.format(divmod(tick, 60) if "T" in clock else tick) for tick in ticks]
    rows = [f"{stamp},{name},{rng.randint(0, 3)}" for stamp in stamps for name in names]
    rows = rng.choice([rows, rows[::-1], sorted(rows, key=lambda row: row.split(",")[1])])
    return "\n".join([rng.choice(["time", "last_changed"]) + ",sensor,value", *rows]).encode()


def document(rng):
    rows = [f'{{"t": {n}, "v": {rng.random():.2f}}}' for n in range(rng.randint(1, 30))]
    rows = rng.choice([rows, ["[1, 2]"] * len(rows), ["7"] * len(rows)])
    return ('{"fs": 5, "data": [' + ",\n".join(rows) + "]}").encode()


def damaged(rng, data):
    data = data[: rng.choice([30, 300, 3000, len(data)])]
    for _ in range(rng.randint(0, 6)):
        at = rng.randint(0, len(data))
        piece = "".join(rng.choices(PIECES, k=rng.randint(0, 4))).encode() or rng.randbytes(2)
        if rng.random() < 0.2:
            data = data.replace(data[at : at + 1] or b"\n", piece)
        else:
            data = data[:at] + piece * rng.choice([1] * 9 + [900]) + data[at + rng.randint(0, 9) :]
    return data


def damaged_log(seed):
    rng, log = random.Random(seed), random_log(seed)
    return damaged(rng, rng.choice([log, log, log, logger_table(rng), document(rng)]))
