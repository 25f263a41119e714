"""A quiet firmware under QEMU, and the monitor that takes its word."""

import shutil

import numpy as np
import pytest

import link_rig as rig
from edgelex import Monitor
from edgelex.store.reader import StoreReader
from edgelex_bridge import Device, Frame
from edgelex_bridge.messages import Kind
from edgelex_bridge.reports import ReportReader
from edgelex_tools import untrained_model
from edgelex_tools.series.simulation import simulate_ecg
from link_rig import KEY, replaying_board, wait_for

MODEL = untrained_model("ecg", 360)


@pytest.fixture(scope="module")
def quiet(firmware, key_file, tmp_path_factory):
    build = shutil.copytree(firmware.parent, tmp_path_factory.mktemp("quiet") / "build")
    return rig.build_firmware(build, QUIET=2, KEY_FILE=key_file)


def alarms_in(events):
    fields = ("condition", "active", "sample", "priority")
    return [tuple(e[name] for name in fields) for e in events if e["type"] == "alarm"]


def test_an_alarm_raised_while_the_line_is_cut_arrives_once_it_is_back_with_its_strip(
    quiet, tmp_path
):
    still = np.random.default_rng(0).normal(0, 0.01, 8 * 360)
    samples = 1000 + np.r_[simulate_ecg(30).samples, still, simulate_ecg(50, seed=1).samples]
    samples = samples.astype(np.float32)
    samples[31 * 360 : 31 * 360 + 5] = np.nan
    expected = alarms_in(event.to_dict() for event in Monitor(MODEL).update(samples))
    assert [active for name, active, *_ in expected if name == "asystole"] == [True, False]
    MODEL.save(tmp_path / "model.elx")
    with replaying_board(quiet, tmp_path) as (line, play):
        with Device(line.address, KEY, patience_s=60) as device:
            device.push(MODEL.to_bytes())
        line.is_cut = True
        store = ("--store", tmp_path / "events.db")
        with rig.running_monitor(line.address, tmp_path / "model.elx", *store) as monitor:
            play(samples, wait=False)
            wait_for(lambda: line.reports and line.reports[-1].status.samples == len(samples))
            assert not alarms_in(monitor.events())
            line.is_cut = False
            wait_for(lambda: line.strips)
            count = len(line.reports)
            wait_for(lambda: len(line.reports) > count)
            summary = monitor.stop()
            assert alarms_in(monitor.events()) == expected
    assert not line.blocks
    assert (summary["samples"], summary["dropped"]) == (len(samples), 0)
    with StoreReader(tmp_path / "events.db") as reader:
        (alarm,) = (alarm for alarm in reader.alarms() if alarm.condition == "asystole")
        (strip,) = reader.strips(alarm.id)
    first, values = strip.first_sample, strip.frames[:, 0]
    assert len(values) > 5 * 360
    so_far = Monitor(MODEL)  # It ends with the sample that raised the alarm.
    so_far.update(samples[: first + len(values) - 1])
    assert "asystole" in [e.condition for e in so_far.update(values[-1]) if e.type == "alarm"]
    np.testing.assert_allclose(values, samples[first : first + len(values)], atol=0.005, rtol=0)


def test_a_node_that_falls_silent_is_an_alarm_until_it_is_back(quiet, tmp_path):
    MODEL.save(tmp_path / "model.elx")
    with (
        replaying_board(quiet, tmp_path) as (line, _),
        rig.running_monitor(line.address, tmp_path / "model.elx") as monitor,
    ):
        wait_for(lambda: bytes([Kind.HEARD]) in line.sent)
        line.is_cut = True
        wait_for(lambda: alarms_in(monitor.events()))
        line.is_cut = False
        wait_for(lambda: len(alarms_in(monitor.events())) == 2)
        changes = [alarm[:2] for alarm in alarms_in(monitor.events())]
    assert changes == [("no_signal", True), ("no_signal", False)]


def test_frames_that_make_no_sense_are_passed_over():
    reader, rng = ReportReader(), np.random.default_rng(0)
    for _ in range(3000):
        payload = (rng.integers(0, 256, 130) * (rng.random(130) < 0.3)).astype(np.uint8).tobytes()
        kind = rng.choice([Kind.REPORT, Kind.STRIP])
        news, answer = reader.read(Frame(kind, 0, payload[: rng.integers(131)]))
        assert answer or not news
