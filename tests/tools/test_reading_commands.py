"""The commands give the clean file's result however it was saved, and read back what they write."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

from edgelex_tools import read_recording
from edgelex_tools.cli import main

WAVE = np.sin(np.arange(1500) * 2 * np.pi / 30) + np.random.default_rng(0).normal(0, 0.02, 1500)
CLEAN = "time,flow (l)\n" + "".join(f"{i / 50:.2f},{v:.3f}\n" for i, v in enumerate(WAVE))
AWKWARD = "Pump 7\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for name, data in (
        ("clean", CLEAN.encode()),
        ("awkward", gzip.compress(AWKWARD.encode("utf-16"))),
    ):
        (folder / name).mkdir()
        (folder / name / "pump.csv").write_bytes(data)
    assert main(["train", str(folder / "clean/pump.csv"), "-o", str(folder / "pump.elx")]) == 0
    return folder


@pytest.mark.parametrize(
    "command",
    ["train -o m.elx", "monitor --model ../pump.elx", "forecast --horizon 20", "states", "scales"],
)
def test_a_command_gives_the_same_result_for_an_awkward_file(folder, monkeypatch, capfd, command):
    name, *options = command.split()
    outputs = []
    for saved in ("clean", "awkward"):
        monkeypatch.chdir(folder / saved)
        assert main([name, "pump.csv", "--json", *options]) == 0
        outputs.append(capfd.readouterr().out)
    assert outputs[0] == outputs[1] != ""


def test_what_monitor_records_and_traces_reads_back(folder, tmp_path, edgelex):
    lines = CLEAN.splitlines()
    (tmp_path / "in.csv").write_text("\n".join(lines[:400] + lines[410:]))
    outputs = ["--record", tmp_path / "r.csv", "--trace", tmp_path / "t.csv"]
    command = ["monitor", tmp_path / "in.csv", "--model", folder / "pump.elx", *outputs]
    edgelex(*command)
    source, record, trace = (read_recording(tmp_path / f"{n}.csv") for n in ("in", "r", "t"))
    assert (record.rate_hz, record.channels, record.units) == (50, ("flow",), ("l",))
    for copy in (record, trace):
        np.testing.assert_allclose(copy.samples, source.samples, atol=1e-6)

    edgelex(*command)
    for name in ("r", "t"):
        twice = read_recording(tmp_path / f"{name}.csv").samples
        np.testing.assert_allclose(twice[:1500], source.samples, atol=1e-6)
        np.testing.assert_allclose(twice[-1500:], source.samples, atol=1e-6)


def test_a_recording_can_come_through_a_pipe(edgelex):
    assert "1,500 samples" in edgelex("scales", "-", input=CLEAN).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
@pytest.mark.parametrize("start", [b"", CLEAN.encode()], ids=["first line", "later line"])
def test_an_endless_line_is_refused_in_little_memory(tmp_path, start):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(start) + gzip.compress(b"7" * 2**20) * 4096)
    limited = 'ulimit -v 1048576; exec "$0" -m edgelex_tools scales "$1"'
    command = ["sh", "-c", limited, sys.executable, tmp_path / "bomb.gz"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "longer than 262,144 characters" in result.stderr
