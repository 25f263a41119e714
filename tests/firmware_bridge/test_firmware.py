"""The reference firmware under QEMU, driven as a user drives it."""

import json
import os
import signal
import struct
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import link_rig as rig
from edgelex import Monitor
from edgelex.conditions import CODES, PRIORITIES
from edgelex_bridge import Code, Device, FrameDecoder, LinkError, RefusedError
from edgelex_tools import read_recording, train, untrained_model
from edgelex_tools.series.simulation import simulate_ecg
from link_rig import KEY, Emulator, padded, replaying_board, status_of, wait_for
from listening import restless

OLD, NEW = padded(40), padded(6000)


def push(address, model, key=KEY, **options):
    with Device(address, key, patience_s=60) as device:
        return device.push(model if isinstance(model, bytes) else model.to_bytes(), **options)


def saved(model, folder):
    model.save(folder / f"{model.id}.elx")
    return folder / f"{model.id}.elx"


@pytest.fixture(scope="module")
def flash_with_old(firmware, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    with Emulator(firmware, folder, tcp=True) as board:
        push(board.address, OLD)
    return (folder / "flash.bin").read_bytes()


@pytest.fixture
def folder(flash_with_old, tmp_path):
    """Of a board that runs OLD."""
    (tmp_path / "flash.bin").write_bytes(flash_with_old)
    return tmp_path


@pytest.fixture(scope="module")
def trained():
    return train(simulate_ecg(120).samples, profile="ecg", rate_hz=360)


def check_budgets(status):
    assert status.peak_cycles <= 32_000
    assert status.mean_cycles <= 8_000
    assert status.stack_bytes <= 2816 - 256
    assert status.dropped == 0


def test_it_fits_80_kib_of_flash_and_24_kib_of_ram_with_no_heap(firmware):
    sizes = subprocess.check_output(["arm-none-eabi-size", firmware], text=True).split()[6:9]
    code, data, zeroed = map(int, sizes)
    assert code + data <= 80 * 1024
    assert data + zeroed <= 24 * 1024
    symbols = subprocess.check_output(["arm-none-eabi-nm", firmware], text=True)
    assert not any(name in symbols for name in ("malloc", "_sbrk", "__aeabi_dmul", "__aeabi_dadd"))


def test_its_beats_and_anomalies_on_mit_bih_equal_the_laptops(
    firmware, tmp_path, data_dir, edgelex, key_file
):
    record = data_dir / "mitdb/119.hea"
    model = train(read_recording(record, stop="5min"), profile="ecg", normal_labels="atr")
    samples = read_recording(record, start="5min", stop="7min").samples
    with replaying_board(firmware, tmp_path) as (line, play):
        edgelex("push", saved(model, tmp_path), line.address, "--key-file", key_file)
        play(samples)
        check_budgets(status_of(line.address))
    events = rig.device_events(line, 360)
    assert rig.largest_difference(events, rig.laptop_events(model, samples)) <= 1e-4
    assert sum(event.type == "beat" for event in events) > 120
    assert sum(event.type == "anomaly" for event in events) > 10
    assert b"".join(block.data for block in line.blocks) == samples.astype("<f4").tobytes()


def test_a_model_trained_for_it_keeps_within_the_budgets_on_hostile_signals(
    firmware, tmp_path, edgelex
):
    np.save(tmp_path / "lead.npy", simulate_ecg(120).samples)
    with replaying_board(firmware, tmp_path) as (line, play):
        options = ("--profile", "ecg", "--rate", 360, "--budget", "16KiB", "--for", line.address)
        options += ("--limit", "fast_bpm=150")
        edgelex("train", tmp_path / "lead.npy", *options, "-o", tmp_path / "fit.elx")
        push(line.address, (tmp_path / "fit.elx").read_bytes())
        play(np.concatenate(list(rig.hostile_signals(360, 12).values())))
        status = status_of(line.address)
    check_budgets(status)
    assert status.work_limit / 3 < status.peak_work <= status.work_limit


def test_monitoring_goes_on_during_a_transfer_and_the_swap_drops_no_sample(
    firmware, folder, trained
):
    simulate_ecg(60).samples.astype("<f4").tofile(folder / "sensor.f32")
    with Emulator(firmware, folder, tcp=True) as board, rig.Line(board.address) as line:

        def hold_halfway(held_bytes):
            if held_bytes > trained.flash_bytes // 2:
                wait_for(lambda: line.events)

        status = push(line.address, trained, progress=hold_halfway).status
    assert (status.model, status.previous, status.dropped) == (trained.id, OLD.id, 0)
    assert not any(block.lost or block.restarted for block in line.blocks)
    assert line.receiver.lost_events == 0


def test_a_push_completes_over_a_line_that_drops_flips_and_repeats_bytes(firmware, folder):
    with replaying_board(firmware, folder, noise=0.001) as (line, _):
        done = push(line.address, NEW)
    assert (done.status.model, done.resumed_at) == (NEW.id, 0)
    assert line.faults >= 10
    assert done.retries >= 5


def test_bad_pushes_are_refused_by_name_with_the_old_model_running(firmware, folder):
    bad = [
        (NEW, b"another key, just as long", Code.WRONG_KEY, "wrong key"),
        (NEW, None, Code.WRONG_KEY, "wrong key"),
        (rig.spoiled(OLD, "corrupt"), KEY, Code.CORRUPT, "corrupt"),
        (rig.spoiled(OLD, "newer_format"), KEY, Code.NEWER_FORMAT, "newer"),
        (padded(70_000), KEY, Code.TOO_LARGE, "too large"),
    ]
    with Emulator(firmware, folder, tcp=True) as board:
        for model, key, code, words in bad:
            with pytest.raises(RefusedError, match=words) as refusal:
                push(board.address, model, key)
            assert (refusal.value.code, status_of(board.address).model) == (code, OLD.id)


def test_a_recorded_push_cannot_be_replayed_even_after_a_restart(firmware, folder):
    with replaying_board(firmware, folder) as (line, _):
        push(line.address, padded(80))
        recorded = line.sent
        with Device(line.address, KEY, patience_s=60) as device:
            device.rollback()
    with Emulator(firmware, folder, tcp=True) as board:
        assert Code.REPLAY in rig.replay(recorded, board.address)
        assert status_of(board.address).model == OLD.id


def test_a_power_cut_leaves_the_old_model_and_the_push_resumes(firmware, folder):
    (folder / "cut.u32").write_bytes(struct.pack("<I", 150))
    with Emulator(firmware, folder, tcp=True) as board:
        wait_for(lambda: status_of(board.address))
        while board.process.poll() is None:
            with suppress(LinkError), Device(board.address, KEY, patience_s=1) as device:
                device.push(NEW.to_bytes())
                pytest.fail("the power was not cut")
    (folder / "cut.u32").unlink()
    with Emulator(firmware, folder, tcp=True) as board:
        assert status_of(board.address).model == OLD.id
        done = push(board.address, NEW)
    assert (done.status.model, done.resumed_at) == (NEW.id, 4096)


def test_a_model_that_does_not_fit_is_refused_before_sending_with_the_option_that_would(
    firmware, folder, edgelex, key_file
):
    samples = simulate_ecg(120).samples
    unfit = {
        "bytes of flash": padded(70_000),
        "--for": train(samples, profile="ecg", rate_hz=360, budget_bytes=50_000),
        "2 channels": train(np.c_[samples, -samples], profile="ecg", rate_hz=360),
        "PROFILES=all": train(samples[:5000], profile="generic", window=50),
    }
    with replaying_board(firmware, folder) as (line, _):
        for words, model in unfit.items():
            arguments = (saved(model, folder), line.address, "--key-file", key_file)
            said = edgelex("push", *arguments, "--timeout", 60, status=2).stderr
            assert words in said
            assert f"still runs {OLD.id}" in said
    assert {frame.kind for frame in FrameDecoder().feed(line.sent)} == {0x20}


def test_a_push_goes_through_the_monitor_that_holds_the_port(firmware, folder, edgelex, key_file):
    simulate_ecg(60).samples.astype("<f4").tofile(folder / "sensor.f32")
    keyed = ("--key-file", key_file, "--timeout", 60)
    with (
        Emulator(firmware, folder) as board,
        rig.running_monitor(board.address, saved(OLD, folder), "--key-file", key_file) as monitor,
    ):

        def models():
            status = json.loads(edgelex("status", monitor.address, "--json").stdout)
            return status["model"], status["board"] and status["board"]["model"]

        wait_for(lambda: status_of(monitor.address).has_board)
        edgelex("push", saved(NEW, folder), board.address, *keyed)
        assert models() == (OLD.id, NEW.id)
        both = edgelex("push", saved(padded(80), folder), monitor.address, *keyed)
        assert len(both.stdout.splitlines()) == 2
        assert models() == (padded(80).id, padded(80).id)
        edgelex("rollback", monitor.address, "--only", "board", *keyed)
        assert models() == (padded(80).id, NEW.id)
        assert monitor.stop()["dropped"] == 0


def test_one_command_builds_and_starts_it_with_a_model_compiled_in(firmware, tmp_path, edgelex):
    build = tmp_path / "build"
    settings = [f"BUILD={build}", f"PYTHON={sys.executable}", f"MODEL={saved(NEW, tmp_path)}"]
    command = ["make", "-sC", rig.CORTEX_M, "run", "PROFILES=all", "RATE=100", *settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as make:
        try:
            port = make.stdout.readline().decode().strip()
            status = json.loads(edgelex("status", port, "--json", "--timeout", 60).stdout)
            assert (status["model"], status["keyed"]) == (NEW.id, False)
            assert "generic" in status["features"]
            assert status["samples"] > 0
            lead = simulate_ecg(60, 100).samples
            generic = train(lead, profile="generic", rate_hz=100, budget_bytes=8192)
            assert push(port, generic, None).status.previous == NEW.id
        finally:
            os.killpg(make.pid, signal.SIGINT)
    without_model = rig.build_firmware(build, PROFILES="all", RATE=100)
    assert NEW.to_bytes() not in without_model.read_bytes()


def test_its_alarms_equal_the_laptops_and_light_the_lamps(firmware, tmp_path):
    model = untrained_model("ecg", 360)
    lead = np.concatenate([restless(seed, 100) for seed in range(3)])
    samples = np.interp(np.arange(len(lead) * 1.44) / 1.44, np.arange(len(lead)), lead)
    (tmp_path / "leds.u8").write_bytes(b"")
    with replaying_board(firmware, tmp_path) as (line, play):
        push(line.address, model)
        play(samples)
        status = status_of(line.address)
    monitor = Monitor(model)
    expected = [event for event in monitor.update(samples) if event.type == "alarm"]
    assert rig.device_alarms(line, model) == expected
    assert len({event.condition for event in expected}) >= 5
    assert status.alarms == sum(1 << CODES.index(alarm.condition) for alarm in monitor.alarms)
    assert {event.kind for event in line.events} <= {1, 2, 3}  # All that a released host knows.
    check_budgets(status)
    lamps = list((tmp_path / "leds.u8").read_bytes())
    assert 3 in lamps
    assert lamps[-1] == max([3 - PRIORITIES.index(a.priority) for a in monitor.alarms], default=0)


def test_its_forecast_equals_the_laptops(firmware, tmp_path, trained):
    samples = simulate_ecg(40, faults={20: "ventricular beat"}).samples
    with replaying_board(firmware, tmp_path) as (line, play):
        with Device(line.address, KEY, patience_s=60) as device:
            with pytest.raises(RefusedError) as refusal:
                device.forecast(1)
            device.push(trained.to_bytes())
        play(samples)
        with Device(line.address, KEY, patience_s=60) as device:
            forecast = device.forecast(30, step=12)
        check_budgets(status_of(line.address))
    assert refusal.value.code == Code.NO_MODEL
    monitor = Monitor(trained)
    monitor.update(samples)
    expected = monitor.forecast(360)
    assert forecast.samples == range(len(samples), len(samples) + 360, 12)
    assert np.ptp(forecast.mean) > 0.2  # It is no flat line.
    for part in ("mean", "lower", "upper"):
        np.testing.assert_allclose(
            getattr(forecast, part), getattr(expected, part)[::12], atol=1e-6
        )


def test_without_the_forecaster_its_events_are_the_same_for_less(tmp_path, firmware, trained):
    samples = simulate_ecg(40, faults={20: "ventricular beat"}).samples
    lean = rig.build_firmware(tmp_path / "build", FORECAST=0)
    with replaying_board(lean, tmp_path) as (line, play):
        push(line.address, trained, None)
        play(samples)
        assert status_of(line.address).mean_cycles <= 3000
        with Device(line.address, patience_s=60) as device, pytest.raises(RefusedError):
            device.forecast(1)
    events = rig.device_events(line, 360)
    assert rig.largest_difference(events, rig.laptop_events(trained, samples)) <= 1e-4


def test_an_alarm_outlasts_a_push(firmware, tmp_path, trained):
    beating = simulate_ecg(30).samples
    still = np.random.default_rng(0).normal(0, 0.01, 20 * 360)
    with replaying_board(firmware, tmp_path) as (line, play):
        push(line.address, OLD)
        play(np.r_[beating, still])
        push(line.address, trained)
        play(still)
        assert status_of(line.address).alarms == 1 << CODES.index("asystole")
        play(beating)
        assert status_of(line.address).alarms == 0
    asystole = [alarm.active for alarm in line.alarms if CODES[alarm.condition] == "asystole"]
    assert asystole == [1, 0]
