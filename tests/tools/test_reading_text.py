"""However a table was saved, it gives the same samples, or a message that names the doubt."""

import gzip
import math

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex_tools.readers import open_recording, read_recording

VALUES = [round(1500 * math.sin(i / 9), 2) for i in range(300)]
ROWS = [f"{i / 250:.3f},{value}" for i, value in enumerate(VALUES)]
CLEAN = "time,ecg (µV)\n" + "\n".join(ROWS) + "\n"
SINGLE = "\n".join(map(str, VALUES)) + "\n"


@pytest.fixture
def read(tmp_path):
    def read_text(content, name="ward.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **options)

    return read_text


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def european(separator):
    return CLEAN.replace(",", separator).replace(".", ",")


def grouped(thousands, point):
    cells = (f"{v:,.2f}".translate({44: thousands, 46: point}) for v in VALUES)
    return "time;ecg (µV)\n" + "".join(f"{4 * i} ms;{c}\n" for i, c in enumerate(cells))


SPELLINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "zeros left by a power cut": CLEAN + "\0" * 3000,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with tabs": CLEAN.replace(",", "\t\t"),
    "spaces": each_line(lambda line: "  " + line.replace(",", "   ") + " "),
    "one space": CLEAN.replace(",", " "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal commas": european(";"),
    "decimal commas and tabs": european("\t"),
    "decimal commas and spaces": european(" "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": each_line(lambda x: '"' + x.replace(";", '","') + '"', european(";")),
    "each row in one cell": each_line(lambda line: f'"{line}"'),
    "a remark after a row": CLEAN.replace("\n0.044,", " # lead moved\n0.044,"),
    "thousands points": grouped(".", ","),
    "thousands commas": grouped(",", "."),
    "thousands spaces": grouped("\u202f", ","),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "title": "Ward 3, bed 12\n\nExported,2025-03-01\nHeart rate,72\n" + CLEAN,
    "year as title": "2024\n" + CLEAN,
    "comments": "# made by a logger\n% version 2\n" + CLEAN.replace("0.040,", "// note\n0.040,"),
    "header in a comment": "# " + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "units row": "time,ecg\ns,µV\n" + "\n".join(ROWS),
    "empty rows": CLEAN.replace("0.040,", "\n,\n  \n0.040,") + ",\n,\n",
    "trailing separators": each_line(lambda line: line + ",,"),
    "upper case": CLEAN.upper(),
    "time last": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "text column": each_line(lambda line: line + ',"calm, resting"'),
    "totals": CLEAN + "Total,12345.6\n",
    "header repeated": CLEAN.replace("0.040,", "time,ecg (µV)\n0.040,"),
    "pandas index": ",time,ecg (µV)\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS)),
    "R row names": "time,ecg (µV)\n" + "".join(f'"{i + 1}",{r}\n' for i, r in enumerate(ROWS)),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_files_result(read, spelling):
    recording = read(SPELLINGS[spelling], name="WARD.CSV")
    assert recording.samples.tolist() == VALUES
    assert (recording.rate_hz, recording.units, recording.bad_lines) == (250, ("uV",), 0)
    assert recording.channels[0].lower() == "ecg"


SINGLES = {
    "bare": SINGLE,
    "header": "ecg\n" + SINGLE,
    "title": "Bed 12 at night\n\n" + SINGLE,
    "decimal commas": SINGLE.replace(".", ","),
    "decimal commas and header": "ecg\n" + SINGLE.replace(".", ","),
    "thousands": "".join(f"{value:,}\n" for value in VALUES),
    "trailing commas": SINGLE.replace("\n", ",\n"),
    "empty rows": SINGLE.replace("\n", "\n\n"),
    "units": SINGLE.replace("\n", " mV\n"),
    "plotter labels": each_line(lambda line: f"ecg: {line}", SINGLE),
    "fortran": "".join(f"{value:.6E}\n" for value in VALUES).replace("E", "D"),
    "one line of commas": SINGLE.replace("\n", ","),
    "one line of spaces": "  " + SINGLE.replace("\n", "   ") + "\n",
    "one line of decimal commas": SINGLE.replace("\n", ";").replace(".", ","),
    "one line under a header": "ecg\n" + SINGLE.replace("\n", "\t"),
    "one line of quoted decimal commas": ",".join(f'"{v}"'.replace(".", ",") for v in VALUES),
    "a remark after a value": SINGLE.replace("\n", " # start\n", 40),
    "a pandas series with no index": "0\n" + SINGLE,
    "a printed list": f"{VALUES}\n",
    "pandas defaults": ",0\n" + "".join(f"{i},{v}\n" for i, v in enumerate(VALUES)),
    "index and no header": "".join(f"{i + 1} {v}\n" for i, v in enumerate(VALUES)),
}


@pytest.mark.parametrize("spelling", SINGLES)
def test_every_spelling_of_one_column_gives_its_values_and_no_rate(read, spelling):
    recording = read(SINGLES[spelling])
    assert recording.samples.tolist() == VALUES
    assert recording.rate_hz is None


def test_a_line_of_values_may_be_longer_than_the_limit_on_lines(read):
    assert read(",".join(map(str, VALUES * 400))).samples.tolist() == VALUES * 400


@pytest.mark.parametrize(
    "missing", ["nan", "NaN", "NA", "n/a", "#N/A", '""', "inf", "null", "12x4"]
)
@pytest.mark.parametrize("prefix", ["", "7,"])
def test_a_missing_value_keeps_its_place(read, missing, prefix):
    cells = [str(value) for value in VALUES]
    cells[100] = missing
    samples = read("".join(f"{prefix}{c}\n" for c in cells), columns=len(prefix) // 2).samples
    np.testing.assert_array_equal(samples, [*VALUES[:100], np.nan, *VALUES[101:]])


@pytest.mark.parametrize("row", ["nan", "{time},", "{time},nan"])
def test_a_recording_may_start_with_a_long_silence(read, row):
    silence = "".join(row.format(time=f"{(i - 3000) / 250:.3f}") + "\n" for i in range(3000))
    text = "time,ecg\n" + silence + "\n".join(ROWS) if "," in row else "ecg\n" + silence + SINGLE
    np.testing.assert_array_equal(read(text).samples, [np.nan] * 3000 + VALUES)


def test_garbage_lines_are_counted_and_take_no_time(read):
    lines = SINGLE.encode().splitlines()
    lines[50:50] = [b"\xff\xfe boot", b"sensor ready"]
    recording = read(b"\n".join(lines))
    assert recording.samples.tolist() == VALUES
    assert recording.notes == ("2 lines could not be read, first line 51.",)


@pytest.mark.parametrize(("separator", "row"), [(",", "1,5,2,5"), (" ", "1.5")])
def test_a_ragged_row_is_missing_rather_than_shifted(read, separator, row):
    rows = [f"{value}{separator}{-value}" for value in VALUES]
    rows[70] = row
    recording = read("\n".join(rows), columns="all")
    assert np.isnan(recording.samples).sum(axis=1).nonzero()[0].tolist() == [70]
    assert recording.bad_lines == 1


def test_a_short_row_does_not_hide_a_long_one(read):
    rows = [f"{value},{-value}" for value in VALUES]
    rows[70:72] = ["1,5,2", "7"]
    np.testing.assert_array_equal(read("\n".join(rows), columns=0).samples[70:72], [np.nan, 7])


@pytest.mark.parametrize("header", ["time,ecg\n", ""])
@pytest.mark.parametrize("stamp", ["{:.3f}", "2025-03-01 09:00:{:06.3f}", "09:00:{:06.3f}"])
def test_a_decimal_comma_in_the_time_of_a_comma_separated_log_shifts_nothing(read, header, stamp):
    rows = [f"{stamp.format(i / 100).replace('.', ',')},{round(v)}" for i, v in enumerate(VALUES)]
    recording = read(header + "\n".join(rows))
    assert recording.samples.tolist() == [round(value) for value in VALUES]
    assert recording.rate_hz == 100


def test_decimal_commas_throughout_a_comma_separated_file_are_refused(read):
    with pytest.raises(InputError, match=r"names 2 columns, but its rows have 4.*decimal commas"):
        read(CLEAN.replace(".", ","))


def test_one_number_or_two_is_asked_and_can_be_answered(read):
    text = "".join(f"{20 + i % 7},{i % 10}\n" for i in range(100))
    with pytest.raises(InputError, match=r"one number or two.*--decimal comma or --separator"):
        read(text)
    assert read(text, decimal="comma").samples[1] == 21.1
    assert read(text, separator="comma", columns="all").samples[1].tolist() == [21, 1]


def test_decimals_or_thousands_is_asked_and_can_be_answered(read):
    text = "power\n" + "".join(f"1,{(i * 37) % 1000:03}\n" for i in range(100))
    with pytest.raises(InputError, match=r"decimals or thousands.*--decimal"):
        read(text)
    assert read(text, decimal="comma").samples[1] == 1.037
    assert read(text, decimal="point").samples[1] == 1037


def test_a_point_marks_thousands_only_where_values_cross_a_thousand(read):
    eighths = [500 + i / 8 for i in range(100)]
    assert read("".join(f"{value:g}\n" for value in eighths)).samples.tolist() == eighths
    crossing = list(range(950, 1050))
    for mark in ",.":
        text = "".join(f"{value:,}\n" for value in crossing).replace(",", mark)
        assert read(text).samples.tolist() == crossing


def test_calendar_and_device_columns_are_neither_signal_nor_time(read):
    rows = (f"7,2024,{1 + i // 28},{1 + i % 28},{value}\n" for i, value in enumerate(VALUES))
    assert read("device_id,year,month,day,load\n" + "".join(rows)).samples.tolist() == VALUES


def test_two_columns_of_whole_numbers_are_not_decimals(read):
    text = "".join(f"{round(v) + 2000},{2000 - round(v)}\n" for v in VALUES)
    assert read(text, columns=[0, 1]).samples[0].tolist() == [2000, 2000]


THREE = "t,I,II,resp\n" + "".join(f"{row},{i % 5},{i % 7}\n" for i, row in enumerate(ROWS))


def test_several_signals_are_refused_by_name(read):
    with pytest.raises(InputError) as refusal:
        read(THREE)
    assert str(refusal.value) == (
        "ward.csv has 3 numeric columns (I, II, resp). Choose one with --column."
    )


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ({"columns": "RESP"}, ("resp",)),
        ({"columns": ["3", 1]}, ("resp", "I")),
        ({"columns": ["all"]}, ("I", "II", "resp")),
        ({"profile": "ecg"}, ("II",)),
        ({"prefer": ["Resp", "i"], "profile": "ecg"}, ("resp", "I")),
        ({"prefer": ["V5"], "profile": "ecg"}, ("II",)),
    ],
)
def test_columns_are_chosen_by_name_number_profile_or_model(read, options, channels):
    assert read(THREE, **options).channels == channels


@pytest.mark.parametrize(
    ("column", "message"),
    [(0, "is its time"), (4, "no column '4'"), (-1, "no column"), (["I", 1], "twice")],
)
def test_an_impossible_column_is_named(read, column, message):
    with pytest.raises(InputError, match=message):
        read(THREE, columns=column)


def test_labels_and_counters_are_not_signals_but_can_be_asked_for(read):
    text = "id,value,is_anomaly\n" + "".join(f"{i},{v},{i // 299}\n" for i, v in enumerate(VALUES))
    assert read(text).samples.tolist() == VALUES
    assert read(text, columns="is_anomaly").samples.sum() == 1


@pytest.mark.parametrize("name", ["sample", "T", "count", "response time", "hr"])
def test_a_signal_with_a_name_like_an_axis_is_still_a_signal(read, name):
    assert read(f"{name}\n{SINGLE}").samples.tolist() == VALUES


def test_a_meter_that_only_rises_is_a_signal(read):
    text = "time,energy\n" + "".join(f"{i / 10},{1000 + 2 * i}\n" for i in range(100))
    assert read(text).channels == ("energy",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "no numbers"),
        ("time,ecg\n", "no numbers"),
        ("hello\nworld\n", "no numbers"),
        ("time\n0\n1\n2\n3\n", "no signal column"),
        ("nan\nnan\n", "no numbers|no valid sample"),
        (bytes(range(256)) * 20, "not text"),
        (gzip.compress(CLEAN.encode())[:-40], "gzip"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx"),
        ("x" * 3_000_000, "longer than 262,144 characters"),
        (SINGLE * 10 + "1" * 3_000_000, "Line 3,001 .* longer than"),
        (("1," * 2000 + "1\n") * 30, "more than 1,024 columns"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_is_no_recording_gets_one_clear_line(read, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("heading", ['"ECG <img src=x>"', '"left, upper"', "left upper arm"])
def test_a_lone_column_keeps_a_name_of_several_words(read, heading):
    assert read(f"{heading}\n{SINGLE}").channels == (heading.strip('"'),)


def test_a_name_cannot_drive_the_terminal(read):
    assert read("\x1b[31mecg\n" + SINGLE).channels[0].isprintable()


def test_from_and_to_count_from_the_start_of_the_file(read):
    recording = read(CLEAN, start="0.2s", stop=100)
    assert (recording.first_sample, recording.samples.tolist()) == (50, VALUES[50:100])
    assert len(read(SINGLE, start=290, stop=10**9)) == 10
    for text in (CLEAN, SINGLE):
        with pytest.raises(InputError, match="earlier --from"):
            read(text, start=300)
    with pytest.raises(InputError, match="not after --from"):
        read(CLEAN, start=10, stop=10)


def test_what_was_read_is_said(tmp_path):
    (tmp_path / "ward.csv").write_text(CLEAN.replace(ROWS[7] + "\n", ""), encoding="utf-8")
    stream = open_recording(tmp_path / "ward.csv")
    stream.read()
    assert stream.describe() == "ward.csv: ecg (uV), 250 Hz, 300 samples (1.2 s), 1 gap (1 sample)"


def test_a_first_sample_of_zero_is_not_taken_for_a_header(read):
    assert read("".join(f"{value:g}\n" for value in VALUES)).samples.tolist() == VALUES


def test_what_monitor_recorded_is_read_under_any_name(read):
    text = "# edgelex recording, rate_hz: 250\n" + CLEAN
    assert read(text, name="raw.npy").samples.tolist() == VALUES
