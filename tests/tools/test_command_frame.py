import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from edgelex_tools.cli import COMMANDS, main

MODEL = Path(__file__).parents[1] / "samples/models/ecg-v1.elx"
EDGELEX = [sys.executable, "-m", "edgelex_tools"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself_and_offers_json(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--json" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [[], ["fly"], ["inspect"], ["inspect", "no\nsuch.elx"]])
def test_bad_usage_is_one_line_and_exit_2(arguments, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert not output.out and len(output.err.splitlines()) == 1


def imported_by(*arguments, **options):
    """The installed packages that a run imports."""
    script = (
        "import sys; from importlib.metadata import packages_distributions as owners;"
        "before = set(sys.modules); from edgelex_tools.cli import main\n"
        "try: assert main(sys.argv[1:]) == 0\n"
        "except SystemExit: pass\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before} & set(owners()))"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout
    return {name for name in output.splitlines()[-1].split() if not name.startswith("edgelex")}


def test_help_imports_no_library():
    assert imported_by("--help") == set()


def test_the_device_path_imports_only_numpy_cffi_and_pyserial(tmp_path):
    outputs = ["--store", tmp_path / "e.db", "--web", "127.0.0.1:0"]
    libraries = imported_by("monitor", "-", "--model", MODEL, *outputs, input="1\n2\n" * 500)
    assert "numpy" in libraries
    assert libraries <= {"numpy", "cffi", "_cffi_backend", "serial"}


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*EDGELEX, "inspect", MODEL], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_one_line_and_exit_1():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([*EDGELEX, "inspect", MODEL], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert result.stderr.count(b"\n") == 1 and b"No space left" in result.stderr


def test_ctrl_c_ends_training_and_keeps_the_old_model(tmp_path):
    os.mkfifo(tmp_path / "slow.txt")
    (tmp_path / "m.elx").write_text("old")
    command = [*EDGELEX, "train", "slow.txt", "-o", "m.elx"]
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with (
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, **options) as process,
        (tmp_path / "slow.txt").open("w"),  # Returns once the command is reading.
    ):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == b"edgelex: Interrupted.\n"
    assert process.returncode == 130 and (tmp_path / "m.elx").read_text() == "old"
