"""When a recording began, as each format says it."""

from datetime import datetime, timedelta

import pytest

from edgelex_tools import read_recording


def start_of(path, **options):
    start = read_recording(path, **options).start_time
    return start and start.isoformat()


def stamps(spelling, step_s=1, first=datetime(2025, 3, 1, 9, 30)):
    return [(first + timedelta(seconds=step_s * i)).strftime(spelling) for i in range(40)]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("time", stamps("%Y-%m-%d %H:%M:%S"), "2025-03-01T09:30:00"),
        ("time", stamps("%Y-%m-%dT%H:%M:%S-05:00"), "2025-03-01T09:30:00-05:00"),
        ("time", stamps("%Y-%m-%dT%H:%M:%SZ"), "2025-03-01T09:30:00+00:00"),
        ("date,time", stamps("%d.%m.%Y,%H:%M:%S"), "2025-03-01T09:30:00"),
        ("date", stamps("%Y-%m-%d", 86400), "2025-03-01T00:00:00"),
        ("time", stamps("%m/%d/%Y %H:%M", 3600), "2025-03-01T09:30:00"),
        ("time", stamps("%d/%m/%Y %H:%M", 3600), "2025-03-01T09:30:00"),
        ("time", stamps("%d/%m/%Y %H:%M:%S"), "09:30:00"),  # 1 March, or 3 January.
        ("time", stamps("%H:%M:%S.250"), "09:30:00.250000"),
        ("time", [1740821400000 + 20 * i for i in range(40)], "2025-03-01T09:30:00+00:00"),
        ("date", [45717.5 + i / 8 for i in range(40)], "2025-03-01T12:00:00"),
        (
            "millis,time",
            [f"{9 + 1000 * i},{x}" for i, x in enumerate(stamps("%F %T"))],
            "2025-03-01T09:30:00",
        ),
        ("elapsed", stamps("%H:%M:%S"), None),
        ("time", stamps("%H:%M:%S", first=datetime(2025, 3, 1)), None),
        ("time", stamps("%F %T", first=datetime(1970, 1, 1)), None),
        ("time", stamps("0 days %H:%M:%S"), None),
        ("seconds", [i / 10 for i in range(40)], None),
    ],
)
def test_a_table_starts_at_its_first_row(tmp_path, heading, cells, expected):
    rows = "".join(f"{cell},{i * 7 % 11 / 4}\n" for i, cell in enumerate(cells))
    (tmp_path / "t.csv").write_text(f"{heading},watts\n{rows}")
    assert start_of(tmp_path / "t.csv") == expected


def test_rows_that_are_read_against_their_times_have_no_start(tmp_path):
    cells = stamps("%F %T")
    rows = "".join(f"{cell},{i % 7 / 4}\n" for i, cell in enumerate(cells[20:] + cells[:20]))
    (tmp_path / "t.csv").write_text(f"time,watts\n{rows}")
    assert start_of(tmp_path / "t.csv", rate_hz=1) is None


@pytest.mark.parametrize(
    ("base", "expected"),
    [("17:27:45 15/08/1994", "1994-08-15T17:27:45"), ("8:26:04", "08:26:04"), ("", None)],
)
def test_a_wfdb_record_starts_at_its_base_time(tmp_path, base, expected):
    (tmp_path / "r.hea").write_text(f"r 1 100 50 {base}\nr.dat 16 200 16 0 0 0 0 II\n")
    (tmp_path / "r.dat").write_bytes(bytes(100))
    assert start_of(tmp_path / "r.hea", start=10) == expected


@pytest.mark.parametrize(
    ("recording", "stated", "expected"),
    [
        ("", "02.03.9914.05.09", "1999-03-02T14:05:09"),
        ("", "02.03.2414.05.09", "2024-03-02T14:05:09"),
        ("Startdate 02-MAR-1979 X X X", "02.03.7914.05.09", "1979-03-02T14:05:09"),
        ("Startdate X X X X", "01.01.8514.05.09", "14:05:09"),
        ("Startdate X X X X", "01.01.8500.00.00", None),
        ("", "01.01.8500.00.00", None),
        ("", "31.02.2414.05.09", None),
    ],
)
def test_an_edf_starts_when_its_header_says(tmp_path, recording, stated, expected):
    fields = [("0", 8), ("", 80), (recording, 80), (stated, 16), (512, 8), ("", 44), (1, 8), (1, 8)]
    fields += [(1, 4), ("ECG", 96), ("mV", 8), (-1, 8), (1, 8), (-99, 8), (99, 88), (50, 40)]
    header = "".join(str(value).ljust(width) for value, width in fields)
    (tmp_path / "r.edf").write_bytes(header.encode() + bytes(100))
    assert start_of(tmp_path / "r.edf") == expected


def test_an_e4_export_starts_at_its_first_line(tmp_path):
    (tmp_path / "BVP.csv").write_text("1740821400.00\n64.000000\n" + "0.5\n-1.5\n" * 20)
    assert start_of(tmp_path / "BVP.csv") == "2025-03-01T09:30:00+00:00"


def test_real_files_start_when_their_own_libraries_say(data_dir):
    import edfio

    path = data_dir / "formats/test_subsecond.edf"
    assert read_recording(path).start_time == edfio.read_edf(path).startdatetime
    assert start_of(data_dir / "formats/041s.hea") == "1994-10-26T08:26:04"
