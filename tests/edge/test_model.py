import copy
import os
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from edgelex import InputError, Model, Monitor
from edgelex.model.container import pack_sections, unpack_sections

SAMPLES = Path(__file__).parents[1] / "samples/models"
DATA = (SAMPLES / "ecg-v1.elx").read_bytes()


@pytest.mark.parametrize(
    ("name", "rate_hz", "channels", "units"),
    [
        ("ecg", 360, ("MLII",), ("mV",)),
        ("ppg", 100, ("PLETH",), ("",)),
        ("generic", 200, ("lift", "swing"), ("mm", "rad")),
    ],
)
def test_models_and_checkpoints_of_version_1_open_whole(name, rate_hz, channels, units):
    model = Model.load(SAMPLES / f"{name}-v1.elx")
    assert (model.profile, model.rate_hz) == (name, rate_hz)
    assert (model.channels, model.units) == (channels, units)
    monitor = Monitor(model)
    seeded = monitor.terms()[0].count
    stored = (SAMPLES / f"{name}-v1.checkpoint").read_bytes()
    monitor.restore(stored)
    assert monitor.terms()[0].count > seeded > 0
    assert monitor.checkpoint() == stored


def test_the_id_is_the_documented_checksum():
    assert Model.from_bytes(DATA).id == f"{zlib.crc32(DATA[8:]):08x}"


def test_an_unknown_section_is_carried_and_ignored():
    data = pack_sections({"NEXT": b"later", **unpack_sections(DATA)}, 1)
    assert Model.from_bytes(data).ram_bytes == Model.from_bytes(DATA).ram_bytes


def with_section(tag, data):
    return pack_sections({**unpack_sections(DATA), tag: data}, 1)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "cut short"),
        (DATA[:-1], "cut short"),
        (DATA + b"\n", "altered"),
        (DATA[:44] + struct.pack("<f", 9.0) + DATA[48:], "altered"),  # A stored threshold.
        (b"time,value\n0,1\n" * 9, "not an edgelex model"),
        (pack_sections(unpack_sections(DATA), 2), "newer edgelex"),
        (with_section("TREE", struct.pack("<IIf", 40, 4, 0)), "cannot be used"),
        (with_section("INFO", b'{"channels": 3}'), "damaged description"),
        (with_section("INFO", b"[" * 100_000), "damaged description"),
    ],
    ids=range(9),
)
def test_a_bad_model_gets_one_line_and_exit_2(tmp_path, edgelex, data, words):
    (tmp_path / "m.elx").write_bytes(data)
    lines = edgelex("inspect", tmp_path / "m.elx", status=2).stderr.splitlines()
    assert len(lines) == 1 and words in lines[0] and "m.elx" in lines[0]


def test_a_huge_file_is_refused_without_reading_it_all(tmp_path):
    with (tmp_path / "m.elx").open("wb") as file:
        file.truncate(1 << 36)
    with pytest.raises(InputError, match="64 MiB"):
        Model.load(tmp_path / "m.elx")


def test_a_model_can_be_copied_and_outlived():
    model = Model.from_bytes(DATA)
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model
    monitor = Monitor(model)
    del model
    assert monitor.update(np.zeros(2000))[0].state == "flat"


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "m.elx").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"m\.elx"):
        Model.from_bytes(DATA).save(tmp_path / "m.elx")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_saving_through_a_link_keeps_the_link_and_the_permissions(tmp_path):
    (tmp_path / "real.elx").touch(0o640)
    (tmp_path / "current.elx").symlink_to("real.elx")
    Model.from_bytes(DATA).save(tmp_path / "current.elx")
    assert (tmp_path / "current.elx").is_symlink()
    assert (tmp_path / "real.elx").read_bytes() == DATA
    assert (tmp_path / "real.elx").stat().st_mode & 0o777 == 0o640
