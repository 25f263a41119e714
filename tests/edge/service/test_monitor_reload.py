"""A faulty reload closes nothing, and a monitor that a fault left with no source says so."""

import os
import socket
import struct
from pathlib import Path

import numpy as np
import pytest
from monitor_rig import bare, reload

from edgelex import InputError
from edgelex.service import loop
from edgelex.service.config import load_settings
from edgelex.sources.choice import Wanted
from edgelex.sources.decoder import Decoder
from edgelex.system.lock import FileLock
from edgelex.text.table.terms import Hints
from edgelex_tools.training.model import untrained_model


def test_a_faulty_reload_closes_nothing(start, heart, sensor, tmp_path):
    untrained_model("ecg", 360.0, 2).save(tmp_path / "two.elx")
    untrained_model("ecg", 360.0).save(tmp_path / "other.elx")
    (tmp_path / "cut.elx").write_bytes(heart.model.to_bytes()[:-9])
    (tmp_path / "text.db").write_text("not a store " * 500)
    np.save(tmp_path / "pair.npy", np.zeros((500, 2)))
    busy = socket.create_server(("127.0.0.1", 0))
    top = 'state = "."\nlisten = 0\n'
    source = f'[[source]]\nname = "a"\naddress = "{sensor.plug().path}"\n'
    good = f'model = "{heart.model_file}"\n'
    kept, changed = f"{top}web = 0\n{source}", f"{top}web = 0\n{source}rate = 250\n"
    second = f'{kept}model = "other.elx"\n[[source]]\nname = "b"\n{good}'
    faults = {
        changed + 'model = "missing.elx"': "missing.elx: No such file",
        changed + 'model = "cut.elx"': "cut short",
        changed + 'model = "two.elx"': "the model needs 2 channels",
        changed + good + 'profile = "ppg"': "is for the profile ecg",
        changed + good + 'column = "z"': "has no column 'z'",
        changed + good + 'from = "soon"': "not a length",
        changed + good + 'from = "9s"\nto = "1s"': "is not after",
        changed + good + 'trace = "no/such/t.csv"': "t.csv",
        changed + "learn = 0": "--learn must be",
        kept + good + "rate = 1e-6": "1e-06",
        kept + 'rate = 5\nprofile = "ecg"': "takes 25 to",
        kept + 'to = "later"': "not a length",
        kept + 'model = "missing.elx"': "missing.elx: No such file",
        kept + 'model = "two.elx"': "the model needs 2 channels",
        second + 'address = "missing.csv"': "missing.csv",
        second + 'address = "pair.npy"\ncolumn = "all"': "the model needs 1 channel",
        second + 'address = "nonsense://x"': "not a serial URL",
        second.replace('"b"', '"taken"') + f'address = "{heart.file}"': "Another monitor",
        f'store = "text.db"\n{changed}{good}': "text.db",
        f'mqtt = "ftp://127.0.0.1"\n{changed}{good}': "--mqtt must look like",
        f'web_token_file = "missing"\n{changed}{good}': "missing",
        f"{top}web = {busy.getsockname()[1]}\n{source}rate = 250\n{good}": "Cannot serve",
    }
    lock = FileLock(tmp_path / "taken.checkpoint")
    (config := tmp_path / "monitor.toml").write_text(kept + good)
    monitor = start("--config", config, "--json")
    monitor.expect("connected to")
    sensor.send(heart.lines[:100_000])
    monitor.await_samples(10_000)
    with busy:
        for text, cause in faults.items():
            verdict = reload(monitor, config, text)
            assert verdict.startswith("Not reloaded") and cause in verdict, text
    lock.release()
    sensor.send(heart.lines[100_000:])
    monitor.await_samples(len(heart.samples))
    assert bare(monitor.stop())[:-1] == heart.events
    for opening in ("connected to", "Serving on", "Listening for"):
        assert monitor.said.count(opening) == 1


def test_a_reopened_source_takes_pushes_at_the_same_address(
    start, edgelex, heart, sensor, tmp_path
):
    (other := untrained_model("ecg", 360.0)).save(tmp_path / "other.elx")
    text = f'state = "."\nlisten = 0\nweb = 0\naddress = "{sensor.plug().path}"\n'
    (config := tmp_path / "monitor.toml").write_text(text)
    monitor = start("--config", config, *heart.options)
    address = monitor.expect(r"pushes on (\S+)\.")
    monitor.expect("connected to")
    assert reload(monitor, config, text + "rate = 250") == "Reloaded."
    monitor.expect("connected to", 2)
    sensor.send(heart.lines[:20_000])
    monitor.await_samples(2000)
    edgelex("push", tmp_path / "other.elx", address)
    assert [source["model"] for source in monitor.health()["sources"]] == [other.id]
    monitor.expect("resampling from 250 Hz")
    monitor.stop()


def test_a_model_that_vanishes_after_its_check_gives_status_2(
    heart, sensor, tmp_path, monkeypatch, caplog
):
    heart.model.save(model := tmp_path / "m.elx")
    flags = {"address": str(sensor.plug().path), "model": str(model)}
    rates, plan_reload = iter((360, 250)), loop.plan_reload

    def plan_then_lose(*arguments):
        plan = plan_reload(*arguments)
        model.unlink()
        return plan

    monkeypatch.setattr(loop, "plan_reload", plan_then_lose)
    service = loop.Service(lambda: load_settings({**flags, "rate": next(rates)}, None, True), None)
    service._signals.reload = True
    with caplog.at_level("INFO", "edgelex"):
        assert service.run() == 2
    assert "Reloaded." not in caplog.messages


def test_an_input_that_fails_is_not_taken_for_one_that_ended(start, heart):
    with socket.create_server(("127.0.0.1", 0)) as server:
        sender = socket.create_connection(server.getsockname())
        with server.accept()[0] as receiver:
            monitor = start("-", *heart.options, "--web", 0, stdin=receiver)
    sender.sendall(heart.lines)
    monitor.await_samples(len(heart.samples))
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sender.close()  # With no lingering, it resets the connection.
    assert monitor.finish(status=2)[:-1] == heart.events
    assert "stdin cannot be read" in monitor.said


def test_what_a_device_would_give_another_reader_is_known_from_its_first_lines():
    decoder = Decoder("board", Wanted(("x",)), mid_line=False, hints=Hints())
    assert decoder.describe(Wanted(("y",))) is None
    decoder.feed(b"x,y (mV)\n" + b"1,2\n3,1\n" * 600)
    stream = decoder.describe(Wanted(("y",)))
    assert (stream.channels, stream.units) == (("y",), ("mV",))
    with pytest.raises(InputError, match="2 numeric columns"):
        decoder.describe(Wanted())


@pytest.mark.parametrize("address", ["-", "fifo"])
def test_a_reopened_pipe_loses_no_byte_and_keeps_its_header(start, gauge, tmp_path, address):
    os.mkfifo(tmp_path / "fifo")
    text = f'address = "{address}"\nmodel = "{gauge.model_file}"\ncolumn = "b"\nrecord = "r.csv"\n'
    (config := tmp_path / "monitor.toml").write_text(text + "web = 0\n")
    monitor = start("--config", config, "--json")
    data = b"a,b\n" + b"".join(b"0,%d\n" % n for n in range(1000, 1600))
    with monitor.process.stdin if address == "-" else (tmp_path / "fifo").open("wb") as pipe:
        for turn, at in enumerate(range(0, len(data), 1401)):
            pipe.write(data[at : at + 1401])
            pipe.flush()
            monitor.await_samples(190 if turn < 3 else 0)
            assert reload(monitor, config, f"{text}web = 0\nlearn = {turn + 1}") == "Reloaded."
        pipe.write(b"0,1600\n0,1601\n")
    monitor.finish()
    recorded = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=2)[:, 1]
    assert recorded[~np.isnan(recorded)].tolist() == list(range(1000, 1602))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full disk")
def test_what_a_replaced_output_lost_reaches_the_exit_status(start, heart, tmp_path):
    (config := tmp_path / "monitor.toml").write_text('address = "-"\ntrace = "/dev/full"')
    monitor = start("--config", config, *heart.options)
    monitor.send(heart.lines[:20_000])
    monitor.expect("Cannot write /dev/full")
    assert reload(monitor, config, 'address = "-"') == "Reloaded."
    monitor.finish(status=1)
    assert "The trace output lost" in monitor.said
