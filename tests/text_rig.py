"""The same bytes as a file and as a feed, and logs made up at random."""

import random

import numpy as np

from edgelex.sources.base import Gap
from edgelex.sources.choice import Wanted
from edgelex.sources.lines import LineParser
from edgelex.text.table.terms import Hints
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


def from_file(path, data, columns=("all",), **hints):
    """The channels' names, and the frames."""
    path.write_bytes(data)
    recording = read_recording(path, columns=columns, **hints)
    return recording.channels, recording.frames


def from_feed(data, cuts, mid_line, columns=("all",), **hints):
    """The same from bytes that come cut at `cuts`. None if they hold no sample."""
    parser = LineParser("feed", Wanted(columns), mid_line=mid_line, hints=Hints(**hints))
    blocks = (data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True))
    items = [item for block in blocks for item in parser.feed(block)] + parser.finish()
    if not items:
        return None
    width = len(items[0].channels)
    parts = [np.full((i.count, width), np.nan) if isinstance(i, Gap) else i for i in items[1:]]
    return items[0].channels, np.concatenate([np.empty((0, width)), *parts])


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
