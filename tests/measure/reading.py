"""The reader's CPU time on text files, beside numpy.loadtxt and pandas.read_csv."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from edgelex_tools import read_recording

LINES = 1_000_000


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


def main():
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
