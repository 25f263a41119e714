"""WFDB, EDF, BDF, WAV, .npy and .xlsx, whole and damaged."""

import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
import soundfile
import wfdb

from edgelex.errors import InputError
from edgelex_tools.readers import open_recording, read_annotations, read_recording

COUNTS = (np.arange(1000) * 37 % 401 - 200).astype("<i2")


def write_wfdb(folder, name="r", counts=COUNTS, form="16", suffix="dat", before=b"", lead="II"):
    (folder / f"{name}.{suffix}").write_bytes(before + counts.tobytes())
    header = f"{name} 1 250 {len(counts)}\n{name}.{suffix} {form} 200/mV 16 0 0 0 0 {lead}\n"
    (folder / f"{name}.hea").write_text(header)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("name", ["r.hea", "r", "r.dat"])
@pytest.mark.parametrize("folder", ["plain", "bed [12] (copy)"])
def test_a_wfdb_record_is_found_by_any_of_its_names(tmp_path, folder, name):
    (tmp_path / folder).mkdir()
    write_wfdb(tmp_path / folder)
    recording = read_recording(tmp_path / folder / name)
    np.testing.assert_array_equal(recording.samples, COUNTS / 200)
    assert (recording.rate_hz, recording.channels, recording.units) == (250, ("II",), ("mV",))


def test_a_wfdb_record_and_its_labels_may_be_in_capitals(tmp_path):
    write_wfdb(tmp_path)
    wfdb.wrann("r", "atr", np.array([10, 500]), ["N", "V"], write_dir=str(tmp_path))
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    assert len(read_recording(tmp_path / "r.HEA")) == 1000
    samples, symbols = read_annotations(tmp_path / "r.HEA", "atr", rate_hz=500)
    assert (samples.tolist(), symbols) == ([20, 1000], ["N", "V"])
    with pytest.raises(InputError, match=r"no \.qrs annotation file"):
        read_annotations(tmp_path / "r.HEA", "qrs")


def test_the_byte_offset_in_a_mat_file_is_honoured(tmp_path):
    header = write_wfdb(tmp_path, form="16+24", suffix="mat", before=b"\x7f" * 24)
    np.testing.assert_array_equal(read_recording(header, start=3).samples, COUNTS[3:] / 200)


def test_a_wfdb_data_file_shorter_than_its_header_says_is_named(tmp_path):
    header = write_wfdb(tmp_path)
    (tmp_path / "r.dat").write_bytes(COUNTS[:600].tobytes())
    with pytest.raises(InputError, match=r"r\.dat is shorter .* 600 of 1,000 .*--to 600"):
        read_recording(header)
    assert len(read_recording(header, stop=600)) == 600
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"needs r\.dat"):
        read_recording(header)


def write_unstated(folder, counts=COUNTS):
    header = write_wfdb(folder, counts=counts)
    header.write_text("# By hand\n" + header.read_text().replace(f" 250 {len(counts)}", " 250"))
    return header


def test_a_wfdb_header_need_not_state_the_length(tmp_path):
    header = write_unstated(tmp_path)
    np.testing.assert_array_equal(
        read_recording(header, start=5, stop=9).samples, COUNTS[5:9] / 200
    )


def test_a_wfdb_file_of_differences_can_be_entered_midway(tmp_path):
    steps = (COUNTS // 4).astype("i1")
    header = write_wfdb(tmp_path, counts=steps, form="8")
    np.testing.assert_allclose(
        read_recording(header, start=700).samples, steps.cumsum()[700:] / 200
    )


def test_segments_without_the_signal_and_invalid_samples_are_gaps(tmp_path):
    write_wfdb(tmp_path, "a", np.array([200, -32768, 400], "<i2"))
    write_wfdb(tmp_path, "b", np.array([1, 1], "<i2"), lead="V")
    signals = "".join(f"~ 0 200/mV 16 0 0 0 0 {lead}\n" for lead in ("V", "II"))
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n" + signals)
    (tmp_path / "m.hea").write_text("m/5 2 250 9\nlayout 0\na 3\n~ 1\nb 2\na 3\n")
    samples = read_recording(tmp_path / "m.hea").samples
    np.testing.assert_array_equal(samples, [1, np.nan, 2, np.nan, np.nan, np.nan, 1, np.nan, 2])


def write_edf(path, seconds=10):
    bdf = path.suffix.lower() == ".bdf"
    make, kind = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    counts = np.resize(COUNTS, 100 * seconds).astype(float)
    scale = {"physical_range": (-2048, 2047), "digital_range": (-2048, 2047)}
    signals = [
        make(counts[::4], 25, label="Resp", **scale),
        make(counts, 100, label="ECG", physical_dimension="uV", **scale),
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(0, None, "lights off")]).write(path)
    return path


@pytest.mark.parametrize("name", ["a.edf", "A.BDF"])
def test_edf_and_bdf_give_each_signal_at_its_own_rate(tmp_path, name):
    path = write_edf(tmp_path / name)
    recording = read_recording(path, start=150)
    np.testing.assert_array_equal(recording.samples, COUNTS[150:])
    assert (recording.rate_hz, recording.channels, recording.units) == (100, ("ECG",), ("uV",))
    assert read_recording(path, columns="resp").rate_hz == 25
    both = read_recording(path, columns="all")
    np.testing.assert_array_equal(both.samples[:, 0], COUNTS[::4].repeat(4))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("start", [0, 850, 1010])
def test_a_break_in_a_discontinuous_edf_is_a_gap(tmp_path, name, start):
    path = write_edf(tmp_path / name)
    data = path.read_bytes().replace(b"DF+C", b"DF+D")
    path.write_bytes(
        data.replace(b"+9\x14\x14\0", b"+12\x14\x14").replace(b"+8\x14\x14\0", b"+11\x14\x14")
    )
    expected = np.r_[COUNTS[:800], [np.nan] * 300, COUNTS[800:]]
    np.testing.assert_array_equal(read_recording(path, start=start).samples, expected[start:])


def test_an_edf_with_a_partial_last_record_gives_the_whole_ones_with_a_warning(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-30])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, COUNTS[:900])
    assert any("incomplete" in note for note in recording.notes)


def test_an_edf_with_a_record_count_of_minus_one_is_read_with_a_warning(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    data = path.read_bytes()
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    recording = read_recording(path)
    assert len(recording) == 1000
    assert any("counts -1 data records" in note for note in recording.notes)


@pytest.mark.parametrize("form", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_is_read_in_integer_and_float_forms(tmp_path, form):
    sound = np.stack([COUNTS // 2, -(COUNTS // 2)], axis=1) / 128
    soundfile.write(tmp_path / "a.WAV", sound, 8000, subtype=form)
    recording = read_recording(tmp_path / "a.WAV", start=10)
    np.testing.assert_allclose(recording.samples, sound[10:, 0], atol=1e-4)
    assert recording.rate_hz == 8000


@pytest.mark.parametrize(
    "array", [COUNTS, COUNTS.astype(">f4"), COUNTS[:, None], COUNTS[None], COUNTS[None, :, None]]
)
def test_npy_is_read_in_any_type_and_orientation(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    recording = read_recording(tmp_path / "a.npy")
    assert (recording.samples.tolist(), recording.rate_hz) == (COUNTS.tolist(), None)


@pytest.mark.parametrize("named", [False, True])
def test_the_time_column_of_an_array_gives_its_rate_and_gaps(tmp_path, named):
    rows = np.delete(np.arange(1000), 500)
    columns = [rows / 250, COUNTS[rows]]
    array = np.rec.fromarrays(columns, names="time,ecg") if named else np.stack(columns, axis=1)
    np.save(tmp_path / "a.npy", array)
    recording = read_recording(tmp_path / "a.npy")
    np.testing.assert_array_equal(recording.samples, np.r_[COUNTS[:500], np.nan, COUNTS[501:]])
    assert recording.rate_hz == 250


@pytest.mark.parametrize(
    "array", [np.array([{}, {}]), np.array(["a", "b"]), np.ones(4, complex), np.ones((2, 2, 2)), []]
)
def test_an_array_that_is_no_signal_is_refused_and_never_unpickled(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=r"a\.npy"):
        read_recording(tmp_path / "a.npy")


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on meter 7"])
    sheet = book.create_sheet("Data")
    for row in (["Power at the main board"], [], ["Time", "Power (kW)"]):
        sheet.append(row)
    for i, count in enumerate(COUNTS[:200].tolist()):
        when = datetime(2024, 1, 2) + timedelta(minutes=15 * i)
        sheet.append([when, None if i == 20 else 1.5 + count / 1000])
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_with_the_numbers(tmp_path):
    path = write_workbook(tmp_path / "a.XLSX")
    recording = read_recording(path)
    expected = np.where(np.arange(200) == 20, np.nan, 1.5 + COUNTS[:200] / 1000)
    np.testing.assert_allclose(recording.samples, expected, rtol=1e-14)
    assert (recording.rate_hz, recording.channels, recording.units) == (
        1 / 900,
        ("Power",),
        ("kW",),
    )
    with pytest.raises(InputError, match=r"no sheet 'May'. Choose from Sheet, Data"):
        read_recording(path, sheet="May")


def test_a_workbook_that_would_unpack_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 << 20))
    with pytest.raises(InputError, match="more than 64 MiB"):
        read_recording(tmp_path / "a.xlsx")


def write_any(folder, kind, repeats=1):
    counts = np.tile(COUNTS, repeats)
    path = folder / f"r.{kind}"
    writers = {
        "hea": lambda: write_wfdb(folder, counts=counts),
        "unstated": lambda: write_unstated(folder, counts),
        "edf": lambda: write_edf(path, 10 * repeats),
        "bdf": lambda: write_edf(path, 10 * repeats),
        "wav": lambda: soundfile.write(path, counts, 8000),
        "npy": lambda: np.save(path, counts),
        "xlsx": lambda: write_workbook(path),
        "txt": lambda: path.write_text("".join(f"{count}\n" for count in COUNTS) * repeats),
    }
    writers[kind]()
    return folder / "r.hea" if kind == "unstated" else path


@pytest.mark.parametrize("kind", ["hea", "edf", "bdf", "wav", "npy", "xlsx"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, kind):
    path = write_any(tmp_path, kind)
    whole = path.read_bytes()
    rng = np.random.default_rng(4)
    refused = 0
    for trial in range(12 if kind == "xlsx" else 60):
        data = bytearray(whole[: rng.integers(1, len(whole))] if trial % 4 == 0 else whole)
        for place in rng.integers(0, min(len(data), 1100 if "df" in kind else 100), 3):
            data[place] = rng.choice(list(b"0189 -.\0\xff"))
        path.write_bytes(data)
        try:
            assert len(read_recording(path))
        except InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize("kind", ["hea", "unstated", "edf", "bdf", "wav", "npy", "txt"])
def test_reading_in_chunks_needs_no_more_memory_for_a_longer_file(tmp_path, kind):
    peaks = []
    for repeats in (100, 400) if kind == "txt" else (600, 2400):
        path = write_any(tmp_path, kind, repeats)
        tracemalloc.start()
        count = sum(map(len, open_recording(path).chunks()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == 1000 * repeats
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("kind", "library"),
    [("hea", "wfdb"), ("edf", "edfio"), ("wav", "soundfile"), ("xlsx", "openpyxl")],
)
def test_a_missing_library_comes_with_its_install_command(tmp_path, monkeypatch, kind, library):
    path = write_any(tmp_path, kind)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"{library}.*pip install"):
        read_recording(path)
