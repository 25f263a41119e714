"""The reader's CPU time on text files, beside numpy.loadtxt and pandas.read_csv, and on feeds."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from edgelex.sources.lines import LineParser, Wanted
from edgelex_tools import read_recording

LINES = 1_000_000
FEEDS = {
    "one number": "{1}",
    "two numbers": "{1},{1}",
    "millis and a value": "{0},{1}",
    "two labels": "a:{1},b:{1}",
}
LINES_A_READ = (1, 8, 64, 4000)


def files():
    """Each file's description, its text, and what a peer must be told to read it."""
    values = (np.sin(np.arange(LINES) / 9) * 1500).round(2).tolist()
    timed = "time,ecg\n" + "".join(f"{i / 250:.3f},{v}\n" for i, v in enumerate(values))
    stamps = np.datetime64("2025-03-01") + np.arange(LINES) * np.timedelta64(4, "ms")
    dated = "".join(f"{t},{v}\n" for t, v in zip(stamps.astype(str).tolist(), values, strict=True))
    holed = "".join(f"{v}\n" if i % 1000 else "NA\n" for i, v in enumerate(values, 1))
    yield "one column", "".join(f"{v}\n" for v in values), {}, {"header": None}
    yield "one column, NA in 1 of 1,000", holed, None, {"header": None}
    yield "seconds and a value", timed, {"delimiter": ",", "skiprows": 1}, {}
    european = timed.replace(",", ";").replace(".", ",")
    yield "the same with decimal commas", european, None, {"sep": ";", "decimal": ","}
    yield "ISO dates and a value", "time,ecg\n" + dated, None, {"parse_dates": [0]}


def cpu_s(read, path, options):
    if read is None or options is None:
        return "-"
    times = []
    for _ in range(3):
        start = time.process_time()
        assert len(read(path, **options)) == LINES
        times.append(time.process_time() - start)
    return f"{min(times):.2f}"


def feed_us(form, lines_a_read):
    """For a line, once the first 2,000 have set the layout."""
    values = (np.sin(np.arange(22_000) / 9) * 1500).round(2).tolist()
    lines = [f"{form.format(4 * i, v)}\r\n".encode() for i, v in enumerate(values)]
    reads = [b"".join(lines[at : at + lines_a_read]) for at in range(2000, 22_000, lines_a_read)]
    times = []
    for _ in range(5):
        parser = LineParser("feed", Wanted(("1",) if "," in form else ()))
        parser.feed(b"".join(lines[:2000]))
        start = time.process_time()
        for data in reads:
            parser.feed(data)
        times.append(time.process_time() - start)
    return f"{min(times) / 20_000 * 1e6:.2f}"


def main():
    print("CPU microseconds for a line of a feed, by the lines in a read:", *LINES_A_READ)
    for name, form in FEEDS.items():
        print(f"{name:32}", *(f"{feed_us(form, count):>6}" for count in LINES_A_READ))
    read_csv = None
    with suppress(ImportError):
        from pandas import read_csv
    print(f"CPU seconds for {LINES:,} lines: edgelex, numpy.loadtxt, pandas.read_csv")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.csv")
        for name, text, for_numpy, for_pandas in files():
            path.write_text(text)
            readers = [(read_recording, {}), (np.loadtxt, for_numpy), (read_csv, for_pandas)]
            print(f"{name:32}", *(f"{cpu_s(read, path, told):>6}" for read, told in readers))


if __name__ == "__main__":
    main()
