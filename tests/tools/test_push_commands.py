"""push, status, rollback and export as users run them, against a running `edgelex monitor`."""

import json
import os
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

import link_rig as rig
from edgelex import Model
from edgelex_bridge import Device, LinkError
from edgelex_tools.series.simulation import simulate_ecg
from link_rig import KEY, padded, running_monitor, status_of, wait_for

tty = pytest.importorskip("tty")

OLD, NEW = padded(40), padded(30_000)


@pytest.fixture
def files(tmp_path):
    OLD.save(tmp_path / "old.elx")
    NEW.save(tmp_path / "new.elx")
    (tmp_path / "key").write_bytes(KEY)
    return tmp_path


@contextmanager
def serial_port():
    """Yields the port's name and the sensor's end of it."""
    sensor, port = os.openpty()
    tty.setraw(port)
    with open(sensor, "wb", buffering=0) as far_end, open(port, "rb"):  # noqa: PTH123
        yield os.ttyname(port), far_end


def test_a_push_to_a_live_monitor_drops_no_sample_and_reports_on_each_device(files, edgelex):
    lines = [b"%.3f\n" % value for value in simulate_ecg(300).samples]
    pushed, written = threading.Event(), []
    keyed = ("--key-file", files / "key", "--timeout", "60")
    with (
        serial_port() as (port, sensor),
        running_monitor(port, files / "old.elx", "--rate", "360", *keyed[:2]) as monitor,
    ):

        def play():
            while not pushed.wait(0.1):
                sensor.write(b"".join(lines[len(written) :][:36]))
                written.extend(range(36))

        player = threading.Thread(target=play)
        player.start()
        try:
            wait_for(lambda: status_of(monitor.address).samples)
            missing = len(written) - status_of(monitor.address).samples
            assert (
                "--key-file" in edgelex("push", files / "new.elx", monitor.address, status=2).stderr
            )
            devices = (files / "ttyNONE", monitor.address)
            result = edgelex("push", files / "new.elx", *devices, *keyed, "--json", status=1)
            absent, taken = map(json.loads, result.stdout.splitlines())
            assert (absent["ok"], absent["reason"]) == (False, "unreachable")
            assert (taken["ok"], taken["model"], taken["changed"]) == (True, NEW.id, True)
            status = json.loads(edgelex("status", monitor.address, "--json").stdout)
            assert (status["model"], status["previous"]) == (NEW.id, OLD.id)
            assert f"now runs {OLD.id}" in edgelex("rollback", monitor.address, *keyed).stdout
            assert f"previous  {NEW.id}" in edgelex("status", monitor.address).stdout
        finally:
            pushed.set()
            player.join()
        wait_for(lambda: status_of(monitor.address).samples >= len(written) - missing)
        assert monitor.stop()["dropped"] == 0


@pytest.mark.parametrize("moment", ["transfer", "trial", "confirmed"])
def test_a_monitor_killed_during_a_push_restarts_on_the_old_model_or_the_new(files, moment):
    with serial_port() as (port, _):
        with running_monitor(port, files / "old.elx", "--state", files / "state") as monitor:

            def kill(held_bytes):
                if moment == "transfer" and held_bytes > 15_000:
                    monitor.process.kill()
                if moment == "trial" and held_bytes == NEW.flash_bytes:
                    threading.Timer(0.3, monitor.process.kill).start()

            wait_for(lambda: status_of(monitor.address))
            patience_s = 60 if moment == "confirmed" else 2
            with suppress(LinkError), Device(monitor.address, patience_s=patience_s) as device:
                device.push(NEW.to_bytes(), kill)
        with running_monitor(port, files / "old.elx", "--state", files / "state") as monitor:
            allowed = {"transfer": [OLD.id], "trial": [OLD.id, NEW.id], "confirmed": [NEW.id]}
            assert status_of(monitor.address).model in allowed[moment]
            with Device(monitor.address, patience_s=60) as device:
                assert device.push(NEW.to_bytes()).status.model == NEW.id


def test_one_of_several_sources_is_chosen_by_name(files, edgelex):
    with serial_port() as (first, _), serial_port() as (second, _):
        config = files / "ward.toml"
        tables = (
            f'[[source]]\nname = "{n}"\naddress = "{p}"\n' for n, p in (("a", first), ("b", second))
        )
        config.write_text("".join(tables))
        with running_monitor(f"--config={config}", files / "old.elx") as monitor:
            assert "a, b" in edgelex("push", files / "new.elx", monitor.address, status=2).stderr
            edgelex("push", files / "new.elx", f"{monitor.address}#b", "--timeout", 60)
            with Device(monitor.address) as device:
                assert [device.unit(n).status().model for n in (0, 2)] == [OLD.id, NEW.id]


@pytest.mark.parametrize(("how", "words"), [("corrupt", "checksum"), ("newer_format", "newer")])
def test_a_bad_model_file_is_refused_before_any_device_is_opened(files, edgelex, how, words):
    (files / "bad.elx").write_bytes(rig.spoiled(OLD, how))
    assert words in edgelex("push", files / "bad.elx", files / "ttyNONE", status=2).stderr


def test_each_way_of_not_reaching_a_device_names_its_cure(files, edgelex):
    serial = pytest.importorskip("serial")
    with (
        socket.socket() as unused,
        serial_port() as (held, _),
        serial.Serial(held, exclusive=True),
    ):
        unused.bind(("127.0.0.1", 0))
        cures = {
            f"socket://127.0.0.1:{unused.getsockname()[1]}": "start the monitor with --listen",
            held: "another program holds the port",
            files / "ttyNONE": "edgelex ports",
            files / "key": "not a serial port",
            "socket://127.0.0.1": "socket://HOST:PORT",
        }
        said = edgelex("rollback", *cures, status=1).stderr.splitlines()
    assert [cure in line for cure, line in zip(cures.values(), said, strict=True)] == [True] * 5


def test_an_exported_header_compiles_to_the_models_bytes(files, edgelex, require_tool):
    edgelex("export", files / "old.elx", "--c-header", files / "ward.h", "--name", "ward")
    (files / "main.c").write_text(
        '#include <stdio.h>\n#include "ward.h"\n'
        "int main(void) { return fwrite(ward, 1, sizeof ward, stdout) != WARD_BYTES; }\n"
    )
    strict = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror")
    subprocess.run([require_tool("cc"), *strict, "main.c", "-o", "main"], cwd=files, check=True)
    assert subprocess.check_output([files / "main"]) == OLD.to_bytes()


def test_export_writes_no_users_text_as_code_and_never_over_the_model(files, edgelex):
    model = files / "old.elx"
    edgelex("export", model, "--c-header", files / "x.h", "--name", "x[]; evil()", status=2)
    edgelex("export", model, "--c-header", model, status=2)
    assert Model.load(model) == OLD
    assert not (files / "x.h").exists()
