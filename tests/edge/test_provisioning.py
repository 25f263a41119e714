"""The monitor's end of a push: a Station and a Listener around a real Monitor."""

import errno
import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest

import link_rig as rig
from edgelex import InputError, Monitor
from edgelex.provisioning import Listener, Station, read_key, store
from edgelex.provisioning.listener import MAX_CLIENTS, resolve
from edgelex_bridge import Code, Device, Frame, LinkError, RefusedError
from edgelex_bridge.messages import Kind
from edgelex_tools import untrained_model
from link_rig import KEY, SAMPLES, padded, status_of, wait_for

OLD, NEW, THIRD = padded(40), padded(6000), padded(80)


class Loop:
    """The smallest sample loop that a Station can be plugged into."""

    def __init__(self, folder, given=OLD, name="bed"):
        self.station = Station(name, folder, given)
        self.samples = 0
        self.crashes_on = self.refuses = None
        self.switch(self.station.model)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def switch(self, model):
        if model == self.refuses:
            raise InputError("its rate is not the sensor's")
        self.monitor, self.model = Monitor(model, first_sample=self.samples), model

    def _run(self):
        while not self._stop.wait(0.005):
            self.station.poll(self.switch, self.samples, rate_hz=360.0, channels=1)
            if self.model == self.crashes_on:
                assert self.station.fall_back(self.switch, RuntimeError("it crashed"))
            self.monitor.update(np.zeros(64))
            self.samples += 64

    def close(self):
        self._stop.set()
        self._thread.join()


@contextmanager
def listening(folder, address="0", key=KEY):
    with closing(Loop(folder)) as loop, closing(Listener([address], [loop.station], key)) as door:
        yield loop, door.addresses[0]


@pytest.fixture
def pi(tmp_path):
    with listening(tmp_path / "slots") as running:
        yield running


def push(address, model, key=KEY, **options):
    with Device(address, key, patience_s=60) as device:
        return device.push(model if isinstance(model, bytes) else model.to_bytes(), **options)


def roll_back(address, key=KEY):
    with Device(address, key, patience_s=60) as device:
        return device.rollback()


def refusal_of(action, *arguments):
    with pytest.raises(RefusedError) as refusal:
        action(*arguments)
    return refusal.value


def test_a_forecast_over_the_link_is_the_monitors_own_and_needs_the_key(pi):
    loop, address = pi

    def ask(key=KEY):
        with Device(address, key, patience_s=60) as device:
            return device.forecast(30, 0.8, first=3, step=10)

    assert refusal_of(ask).code == Code.NO_MODEL
    loop.station.monitor = monitor = Monitor(untrained_model("ecg", 360))
    monitor.update(np.sin(np.arange(3000) / 9))
    expected, forecast = monitor.forecast(300, 0.8), ask()
    assert forecast.samples == range(3002, 3302, 10)
    assert forecast.mean == tuple(expected.mean[2::10])
    np.testing.assert_allclose(forecast.upper, expected.upper[2::10], atol=1e-6)
    assert refusal_of(ask, None).code == Code.WRONG_KEY


def test_a_pushed_model_runs_outlives_a_restart_and_can_be_rolled_back(pi, tmp_path):
    loop, address = pi
    assert refusal_of(roll_back, address).code == Code.NO_PREVIOUS
    assert not (tmp_path / "slots").exists()
    assert push(address, NEW).changed
    assert not push(address, NEW).changed
    assert loop.model == Station("bed", tmp_path / "slots", OLD).model == NEW
    assert (roll_back(address).previous, loop.model) == (NEW.id, OLD)
    assert Station("bed", tmp_path / "slots", None).model == OLD
    push(address, THIRD)
    names = {path.name for path in (tmp_path / "slots").iterdir()}
    assert names == {f"{OLD.id}.elx", f"{THIRD.id}.elx", "slots.json"}


def test_a_changed_model_file_outranks_an_earlier_push(pi, tmp_path):
    push(pi[1], NEW)
    status = Station("bed", tmp_path / "slots", THIRD).status()
    assert (status.model, status.previous) == (THIRD.id, NEW.id)


def test_a_push_after_a_reload_outranks_the_reloaded_file(pi, tmp_path):
    pi[0].station.adopt(THIRD, is_given=True)
    push(pi[1], NEW)
    assert Station("bed", tmp_path / "slots", THIRD).model == NEW


def test_a_model_with_other_channels_is_refused_even_before_the_sensor_is_heard(tmp_path):
    with closing(Listener(["0"], [Station("bed", tmp_path, OLD)])) as door:
        refusal = refusal_of(push, door.addresses[0], untrained_model("ecg", 360.0, channels=2))
    assert refusal.code == Code.MISMATCH


def test_bad_pushes_are_refused_by_name_and_keep_both_models(pi):
    loop, address = pi
    push(address, THIRD)
    for model, key, code in [
        (NEW, b"another key, just as long", Code.WRONG_KEY),
        (THIRD, None, Code.WRONG_KEY),
        (rig.spoiled(OLD, "corrupt"), KEY, Code.CORRUPT),
        (rig.spoiled(OLD, "newer_format"), KEY, Code.NEWER_FORMAT),
        (bytes((64 << 20) + 1), KEY, Code.TOO_LARGE),
    ]:
        assert refusal_of(push, address, model, key).code == code
    assert refusal_of(roll_back, address, None).code == Code.WRONG_KEY
    assert (loop.model, status_of(address).previous) == (THIRD, OLD.id)


def test_a_recorded_push_or_rollback_cannot_be_replayed(pi):
    loop, address = pi
    with rig.Line(address) as line:
        push(line.address, THIRD)
        roll_back(line.address)
    codes = rig.replay(line.sent, address)
    assert codes.count(Code.REPLAY) == 3
    assert Code.NO_TRANSFER in codes
    assert (loop.model, status_of(address).phase) == (OLD, "idle")


@pytest.mark.parametrize(
    ("fault", "code", "detail"),
    [("refuses", Code.MISMATCH, "rate"), ("crashes_on", Code.TRIAL_FAILED, "crashed")],
)
def test_a_model_that_fails_its_trial_gives_way_to_the_old_one(pi, tmp_path, fault, code, detail):
    loop, address = pi
    setattr(loop, fault, NEW)
    refusal = refusal_of(push, address, NEW)
    assert (refusal.code, detail in str(refusal)) == (code, True)
    assert loop.model == Station("bed", tmp_path / "slots", OLD).model == OLD
    assert push(address, THIRD).changed


def test_a_full_disk_is_named_and_the_old_model_goes_on(pi, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    loop, address = pi
    monkeypatch.setattr(store, "write_atomically", full)
    assert "No space left" in str(refusal_of(push, address, NEW))
    assert (loop.model, status_of(address).model) == (OLD, OLD.id)


def test_a_push_completes_over_a_line_that_drops_flips_and_repeats_bytes(pi):
    with rig.Line(pi[1], noise=0.001) as line:
        assert push(line.address, padded(20_000)).retries > 10
    assert pi[0].model == padded(20_000)


def interrupt(held_bytes):
    if held_bytes >= 3000:
        raise KeyboardInterrupt


def test_a_broken_transfer_resumes_after_a_restart(tmp_path):
    with listening(tmp_path) as (_, address), pytest.raises(KeyboardInterrupt):
        push(address, NEW, progress=interrupt)
    with listening(tmp_path) as (loop, address):
        assert push(address, NEW).resumed_at >= 3000
        assert loop.model == NEW


def test_a_partial_file_spoiled_by_a_power_cut_is_sent_again(pi, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        push(pi[1], NEW, progress=interrupt)
    (partial,) = (tmp_path / "slots").glob("*.part")
    partial.write_bytes(bytes(3000))
    assert push(pi[1], NEW).status.model == NEW.id


def test_a_push_reconnects_by_itself_and_sends_nothing_twice(pi):
    with rig.Line(pi[1], break_after=4000) as line:
        assert push(line.address, NEW).status.model == NEW.id
    assert len(line.sent) < 1.5 * NEW.flash_bytes


def test_a_push_works_over_a_serial_port(tmp_path, require_tool):
    gadget, laptop = tmp_path / "ttyGS0", tmp_path / "ttyACM0"
    ends = [f"PTY,link={end},rawer" for end in (gadget, laptop)]
    with subprocess.Popen([require_tool("socat"), *ends]) as cable:
        try:
            wait_for(lambda: gadget.exists() and laptop.exists())
            with listening(tmp_path / "slots", str(gadget)) as (loop, _):
                push(str(laptop), NEW)
                assert loop.model == NEW
        finally:
            cable.terminate()


def killed_at(step, folder):
    """Pushes NEW in a child that dies by SIGKILL before its `step`th call into the file system."""
    calls = {"open", "write", "flush", "fsync", "replace", "unlink", "mkdir", "__exit__", "utime"}
    if child := os.fork():
        return os.waitpid(child, 0)[1] == signal.SIGKILL

    def count(_frame, event, function):
        nonlocal step
        if event == "c_call" and function.__name__ in calls and not (step := step - 1):
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        station, data = Station("bed", folder, OLD), NEW.to_bytes()
        digest = hashlib.sha256(data).digest()
        threading.setprofile(count)
        sys.setprofile(count)
        for offset in range(station.begin(None, len(data), digest), len(data), 4096):
            station.write(None, offset, data[offset : offset + 4096])
        station.commit(None, digest)
        sys.setprofile(None)  # the rest of the writing is done by the trial's own thread
        samples = 0
        while station.status().phase == "trial":
            station.poll(Monitor, samples := samples + 256)
            threading.Event().wait(0.001)
    finally:
        os._exit(0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kill_9_at_every_step_of_a_push_leaves_the_old_model_or_the_new(tmp_path):
    survivors = []
    for step in range(1, 1000):
        folder = tmp_path / str(step)
        store.ModelStore(folder).save(store.Slots(THIRD, OLD, OLD.id))
        killed = killed_at(step, folder)
        status = Station("bed", folder, OLD).status()
        survivors.append((status.model, status.previous))
        if not killed:
            break
    old = survivors.count((THIRD.id, OLD.id))
    assert survivors == [(THIRD.id, OLD.id)] * old + [(NEW.id, THIRD.id)] * (len(survivors) - old)
    assert 20 < old < len(survivors) - 1


def test_the_first_store_format_is_still_read_and_damage_falls_back(tmp_path):
    folder = shutil.copytree(SAMPLES / "slots-v1", tmp_path / "slots")
    index = json.loads((folder / "slots.json").read_text())
    assert Station("bed", folder, None).model.id == index["active"]
    (folder / f"{index['active']}.elx").write_bytes(b"ELXM and then rot")
    said, station = [], Station("bed", folder, None)
    station.report_to(said.append)
    assert (station.model.id, "damaged" in said[0]) == (index["previous"], True)
    (folder / "slots.json").write_text("[{")
    assert Station("bed", folder, OLD).model == OLD
    (folder / "slots.json").write_text('{"version": 2}')
    with pytest.raises(InputError, match="newer"):
        Station("bed", folder, OLD)


def test_a_listener_binds_to_loopback_unless_told_and_needs_a_key_beyond_it(monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it opened a socket"))
    for address in ("7700", ":7700", "localhost:7700", "socket://127.0.0.1:7700"):
        assert resolve(address, keyed=False) == ("127.0.0.1", 7700)
    assert resolve("/dev/ttyGS0", keyed=False) is resolve("COM3", keyed=False) is None
    for address in ("0.0.0.0:7700", "[::]:7700", "192.0.2.1:7700"):
        assert resolve(address, keyed=True)[1] == 7700
        with pytest.raises(InputError, match="needs a key"):
            Listener(["0", address], [])


def test_an_address_that_is_taken_or_wrong_is_one_clear_error(pi, tmp_path):
    for address in (pi[1], "70000", str(tmp_path / "ttyNONE")):
        with pytest.raises(InputError, match="--listen"):
            Listener([address], [])


def is_hung_up(connection):
    try:
        return connection.recv(100) == b""
    except ConnectionResetError:
        return True


def test_clients_past_the_limit_are_turned_away_at_once(pi):
    seated = [Device(pi[1]) for _ in range(MAX_CLIENTS)]
    for device in seated:
        device.status()
    with rig.connect(pi[1]) as extra:
        assert is_hung_up(extra)
    for device in seated:
        device.close()
    assert status_of(pi[1]).model == OLD.id


def test_frames_posted_by_a_web_page_are_not_served(pi):
    with rig.connect(pi[1]) as browser:
        browser.sendall(b"POST / HTTP/1.1\r\n\r\n" + Frame(Kind.STATUS, 1).encode())
        assert is_hung_up(browser)


def test_malformed_requests_are_refused(tmp_path):
    requests = [
        (Frame(Kind.BEGIN, 1, b"short"), Code.BAD_REQUEST),
        (Frame(Kind.BEGIN, 2, bytes(50)), Code.BAD_REQUEST),
        (Frame(Kind.DATA, 3, bytes(2)), Code.BAD_REQUEST),
        (Frame(Kind.DATA, 4, bytes(36)), Code.NO_TRANSFER),
        (Frame(0x3F, 5), Code.UNSUPPORTED),
        (Frame(Kind.STATUS, 6, unit=1), Code.NO_UNIT),
        (Frame(Kind.STATUS, 7, unit=2), Code.NO_UNIT),
        (Frame(Kind.STATUS, 8, version=2), Code.NEWER_PROTOCOL),
    ]
    with listening(tmp_path, key=None) as (_, address):
        codes = rig.replay(b"".join(frame.encode() for frame, _ in requests), address)
    assert codes == [code for _, code in requests]


def test_a_device_that_never_answers_is_given_up_on():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"socket://127.0.0.1:{mute.getsockname()[1]}"
        with Device(address, patience_s=0.1) as device, pytest.raises(LinkError, match="no answer"):
            device.status()


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_key_file_gives_one_key_however_it_was_saved(tmp_path, encoding, monkeypatch):
    (tmp_path / "key").write_bytes((KEY.decode() + "\r\n").encode(encoding))
    monkeypatch.setenv("EDGELEX_KEY_FILE", str(tmp_path / "key"))
    assert read_key(tmp_path / "key") == read_key() == KEY


def test_a_missing_or_short_key_is_refused_without_being_shown(tmp_path, monkeypatch):
    monkeypatch.delenv("EDGELEX_KEY_FILE", raising=False)
    monkeypatch.setenv("EDGELEX_KEY", "hunter2")
    for path in (tmp_path / "none", None):
        with pytest.raises(InputError, match="openssl rand") as error:
            read_key(path)
        assert "hunter2" not in str(error.value)
