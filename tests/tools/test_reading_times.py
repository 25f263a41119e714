"""A time column gives the rate. Jitter is tolerated, holes become gaps, disorder is named."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex.text.lengths import parse_length
from edgelex_tools.readers import profile_of, read_recording


def signal(rows):
    return (np.asarray(rows) * 37 % 101).astype(float)


@pytest.fixture
def read(tmp_path):
    def read_times(stamps, name="time", rows=None, **options):
        values = signal(range(len(stamps)) if rows is None else rows)
        lines = [f"{stamp};{value:g}\n" for stamp, value in zip(stamps, values, strict=True)]
        (tmp_path / "log.csv").write_text((f"{name};value\n" if name else "") + "".join(lines))
        return read_recording(tmp_path / "log.csv", **options)

    return read_times


def dated(pattern, step, count=600, start=datetime(2024, 1, 30, 22)):
    return [(start + i * step).strftime(pattern) for i in range(count)]


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time", lambda s: f"{s:.3f}"),
        ("", lambda s: f"{s:.3f}"),
        ("Zeit", lambda s: f"{s:.3f}"),
        ("Time [ms]", lambda s: f"{s * 1e3:.0f}"),
        ("millis", lambda s: f"{s * 1e3 + 81234:.0f}"),
        ("timer", lambda s: f"{s * 1e3:.0f}"),
        ("t_us", lambda s: f"{(s * 1e6 - 2e6) % 2**32:.0f}"),
        ("time (min)", lambda s: f"{s / 60:.8f}"),
        ("timestamp", lambda s: f"{1.7e9 + s:.3f}"),
        ("", lambda s: f"{1.7e12 + s * 1e3:.0f}"),
        ("ts", lambda s: f"{1.7e18 + s * 1e9:.0f}"),
        ("", lambda s: f"{1.7e9 + s // 1:.0f}"),
        ("time", lambda s: f"0 days 00:00:{s:09.6f}"),
        ("elapsed", lambda s: f"0:{s:06.3f}"),
        ("time", lambda s: f"23:59:{58 + s:06.3f}" if s < 2 else f"00:00:{s - 2:06.3f}"),
        ("when", lambda s: f"2025-03-01T09:00:{s:06.3f}+01:00"),
        ("when", lambda s: f"2025-03-01 09:00:{s:06.3f} +0100"),
        ("when", lambda s: f"1/2/2025 9:00:{s:06.3f} PM"),
        ("when", lambda s: f"[09:00:{s:06.3f} 01/02/2025]"),
    ],
)
def test_every_spelling_of_time_gives_the_rate(read, name, spell):
    recording = read([spell(i / 125) for i in range(1000)], name)
    assert recording.rate_hz == 125
    assert recording.samples.tolist() == signal(range(1000)).tolist()


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d-%b-%Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %d, %Y %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        "%Y-%m-%d;%H:%M",
    ],
)
def test_every_spelling_of_a_date_gives_the_rate(read, pattern):
    name = "date;time" if ";" in pattern else "date"
    recording = read(dated(pattern, timedelta(minutes=15)), name)
    assert (recording.rate_hz, len(recording)) == (1 / 900, 600)


def test_a_spreadsheets_serial_dates_give_the_rate(read):
    for name in ("date", "time"):
        assert read([f"{45292 + i / 96:.10f}" for i in range(600)], name).rate_hz == 1 / 900
    assert read([f"{45292 + i / 100:.10f}" for i in range(600)], "time").rate_hz == 100


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_the_date_order_that_runs_on_through_midnight_is_taken(read, pattern):
    recording = read(dated(pattern, timedelta(hours=1), 100, datetime(2024, 3, 2)))
    assert (recording.rate_hz, len(recording)) == (1 / 3600, 100)


def test_day_or_month_first_is_asked_and_can_be_answered(read):
    stamps = [f"{n:02}/01/2024" for n in range(1, 12)]
    with pytest.raises(InputError, match=r"day or the month first.*--date-order"):
        read(stamps)
    assert read(stamps, date_order="day-first").rate_hz == 1 / 86400
    assert read(stamps, date_order="month-first").rate_hz == pytest.approx(1 / 86400 / 30.5, 0.01)


def test_a_time_with_no_clear_unit_gives_no_rate_and_says_so(read):
    recording = read([900 * i for i in range(100)])
    assert recording.rate_hz is None
    assert "seconds or milliseconds" in recording.notes[0]


CLOCKS = {
    "exact": (250, lambda t, rng: t.round(3)),
    "rounded to milliseconds": (360, lambda t, rng: t.round(3)),
    "barely resolved": (700, lambda t, rng: t.round(3)),
    "coarser than the samples": (2000, lambda t, rng: t.round(3)),
    "whole seconds": (100, lambda t, rng: np.floor(t + 0.37)),
    "five figures": (125, lambda t, rng: np.array([float(f"{x:.5g}") for x in t])),
    "jitter": (100, lambda t, rng: t + rng.uniform(-0.003, 0.003, len(t))),
    "no clock in the sketch": (200, lambda t, rng: rng.uniform(0.004, 0.006, len(t)).cumsum()),
    "windows ticks": (100, lambda t, rng: (t // 0.015625 * 0.015625).round(3)),
    "usb bursts": (500, lambda t, rng: t // 0.064 * 0.064 + t % 0.064 / 200),
    "a stall made up": (100, lambda t, rng: np.where((t > 30) & (t < 31), 31 - (31 - t) / 1e3, t)),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_an_unsteady_clock_makes_no_gaps(read, clock):
    rate_hz, stamp = CLOCKS[clock]
    times = stamp(np.arange(20_000) / rate_hz, np.random.default_rng(1))
    recording = read([f"{time:.6f}" for time in times], "time (s)")
    assert recording.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    assert len(recording) == 20_000


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_long_hole_becomes_a_gap_whatever_the_clock(read, clock):
    rate_hz, stamp = CLOCKS[clock]
    times = stamp(np.arange(12_000 + 3 * rate_hz) / rate_hz, np.random.default_rng(2))
    rows = np.r_[:9063, 9063 + 3 * rate_hz : len(times)]
    recording = read([f"{time:.6f}" for time in times[rows]], "time (s)", rows)
    lost = np.flatnonzero(np.isnan(recording.samples))
    assert lost[0] == 9063
    assert len(lost) == pytest.approx(3 * rate_hz, rel=0.03)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=4e-3)


@pytest.mark.parametrize("rate_hz", [100, 250, 360])
@pytest.mark.parametrize("share", [0.001, 0.1])
def test_each_lost_row_keeps_its_place(read, rate_hz, share):
    kept = np.random.default_rng(3).random(20_000) > share
    kept[[0, -1]] = True
    rows = np.flatnonzero(kept)
    recording = read([f"{row / rate_hz:.4f}" for row in rows], rows=rows)
    assert recording.rate_hz == rate_hz
    np.testing.assert_array_equal(recording.samples, np.where(kept, signal(range(20_000)), np.nan))


def test_weekends_are_gaps_in_daily_data(read):
    days = [datetime(2024, 1, 1) + timedelta(days=i) for i in range(68)]
    recording = read([f"{day:%Y-%m-%d}" for day in days if day.weekday() < 5])
    assert np.isnan(recording.samples).tolist() == [day.weekday() >= 5 for day in days]


def test_a_row_with_no_time_keeps_its_place(read):
    stamps = [f"{i / 100}" for i in range(100)]
    stamps[0] = stamps[40] = ""
    assert read(stamps).samples.tolist() == signal(range(100)).tolist()


def test_a_counter_shows_lost_rows_across_its_wraps(read):
    rows = np.delete(np.arange(1000), [255, 256, 700])
    recording = read(rows % 256, "counter", rows)
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == [255, 256, 700]
    assert recording.rate_hz is None


def test_the_end_of_summer_time_is_not_disorder(read):
    stamps = dated("%Y-%m-%d %H:%M", timedelta(minutes=15), 40, datetime(2024, 10, 27))
    recording = read(stamps[:12] + stamps[8:])
    assert (recording.rate_hz, len(recording)) == (1 / 900, 44)
    assert "summer time" in recording.notes[0]


@pytest.mark.parametrize(
    ("order", "line"),
    [
        ([*range(50), 51, 50, *range(52, 99)], 53),
        ([*range(80), *range(60, 99)], 82),
    ],
)
def test_disorder_is_named_by_its_line(read, order, line):
    stamps = [i / 100 for i in order]
    with pytest.raises(InputError, match=f"out of order: time goes backwards on line {line}\\b"):
        read(stamps)
    forced = read(stamps, rate_hz=100)
    assert len(forced) == len(stamps)
    assert "goes backwards" in forced.notes[0]


def test_a_long_hole_costs_no_more_than_the_rows(read):
    recording = read([i / 100 + (1e8 if i >= 100 else 0) for i in range(200)])
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == list(range(100, 1100))
    assert "on line 102. The gap at sample 100 is cut to 1,000 samples" in recording.notes[0]


def test_a_timer_that_starts_again_gives_two_runs_with_a_break(read):
    recording = read([900 + 10 * i for i in [*range(50)] * 2], "millis")
    assert (recording.rate_hz, len(recording)) == (100, 101)
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == [50]


def test_whole_seconds_just_under_one_hertz_make_no_gaps(read):
    assert len(read([int(i * 1.04) for i in range(900)], "time (s)")) == 900


def test_a_rate_that_contradicts_the_file_is_obeyed_with_a_warning(read):
    recording = read([i / 200 for i in range(100)], rate_hz=1000)
    assert recording.rate_hz == 1000
    assert recording.notes == ("--rate 1000 looks wrong: the file itself gives 200 Hz.",)


@pytest.mark.parametrize("rate_hz", [0, -1, float("nan"), float("inf")])
def test_an_impossible_rate_is_refused(read, rate_hz):
    with pytest.raises(InputError, match="impossible"):
        read([0.1, 0.2], rate_hz=rate_hz)


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        (100, 100),
        ("1e3", 1000),
        ("0.8s", 288),
        ("500 ms", 180),
        ("5min", 108_000),
        ("1h30min", 1_944_000),
        ("1:30", 32_400),
    ],
)
def test_a_length_is_samples_when_bare_and_time_with_a_unit(text, samples):
    assert parse_length(text, 360) == samples


@pytest.mark.parametrize("text", ["", "-1", -1, "0.8", "5m", "nan", "1e999", "1e30s", "s5"])
def test_what_is_no_length_is_refused(text):
    with pytest.raises(InputError):
        parse_length(text, 360)


def test_a_time_needs_a_rate():
    with pytest.raises(InputError, match="--rate"):
        parse_length("5min", None)


@pytest.mark.parametrize(
    ("arguments", "profile"),
    [
        (["MLII"], "ecg"),
        (["ECG 2"], "ecg"),
        (["Lead I"], "ecg"),
        (["aVF"], "ecg"),
        (["I"], "generic"),
        (["V1", "V", ["V2", "I"]], "generic"),
        (["V1", "µV"], "ecg"),
        (["V", "", ["II"]], "ecg"),
        (["Pleth"], "ppg"),
        (["ppg_green"], "ppg"),
        (["ecg_quality"], "generic"),
        (["ABP", "mV", ["II"]], "generic"),
    ],
)
def test_a_channels_name_gives_its_profile(arguments, profile):
    assert profile_of(*arguments) == profile
