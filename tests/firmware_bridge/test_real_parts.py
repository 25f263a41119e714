"""The board files of the STM32F4 and the nRF52840, under Renode."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import link_rig as rig
from edgelex import Monitor
from edgelex_bridge import Device, LinkError, RefusedError, Status
from edgelex_bridge.messages import Kind
from edgelex_tools import train
from edgelex_tools.series.simulation import simulate_ecg
from link_rig import KEY, padded, wait_for
from renode_rig import Renode

PREFIX = Path(os.environ.get("EDGELEX_RENODE", rig.ROOT / "build/renode"))
RAMP = np.arange(60_000) % 4096


@pytest.fixture(scope="module")
def build(firmware, tmp_path_factory):
    """A copy of the reference build, so that only a board's own files are compiled."""
    if not (PREFIX / "bin/renode").exists():
        (pytest.fail if "EDGELEX_RENODE" in os.environ else pytest.skip)("run make renode")
    return shutil.copytree(firmware.parent, tmp_path_factory.mktemp("parts") / "build")


@pytest.fixture(scope="module", params=["stm32f4", "nrf52840"])
def board(request, build, key_file, tmp_path_factory):
    part, hellos = request.param, []
    firmware = rig.build_firmware(build, BOARD=f"board_{part}.c", KEY_FILE=key_file)

    def hear(frame):
        if frame.kind == Kind.HELLO:
            hellos.append(Status.decode(frame.payload))

    with (
        Renode(PREFIX, part, firmware, tmp_path_factory.mktemp(part)) as renode,
        rig.Line(renode.address, on_frame=hear) as line,
    ):
        yield SimpleNamespace(part=part, ask=renode.ask, feed=renode.feed, line=line, hellos=hellos)


def restart(board, counts):
    """Resets it with these counts on its input. Returns once all that it says is from then."""
    board.ask("pause", "machine Reset")
    board.feed(counts)
    heard, board.line.blocks = len(board.hellos), []
    board.ask("start")
    wait_for(lambda: any(hello.samples == 0 for hello in board.hellos[heard:]))
    wait_for(lambda: any(block.first == 0 for block in board.line.blocks))
    first = [block.first for block in board.line.blocks].index(0)
    del board.line.blocks[:first], board.line.events[:], board.line.alarms[:]


def push(board, model):
    with Device(board.line.address, KEY, patience_s=90) as device:
        return device.push(model.to_bytes()).status


def received(line):
    return np.concatenate([block.values() for block in list(line.blocks)])


def test_a_pushed_model_runs_and_its_alarms_equal_the_laptops_and_drive_the_pins(board):
    def counts(seconds, **options):
        return np.round(2000 + 600 * simulate_ecg(seconds, **options).samples)

    model, samples = train(counts(60), profile="ecg", rate_hz=360), counts(14, seed=1)
    samples = np.r_[samples, samples[-1] + np.random.default_rng(0).integers(-4, 5, 7 * 360)]
    restart(board, RAMP)
    assert push(board, model).model == model.id
    wait_for(lambda: board.line.samples >= rig.status_of(board.line.address).samples - 360)
    during_the_push = received(board.line)
    np.testing.assert_array_equal(during_the_push, RAMP[: len(during_the_push)])

    restart(board, np.r_[samples, samples[-2000:], samples[-2000:]])
    assert board.ask("gpio.alarm State") == "False"
    wait_for(lambda: board.line.samples >= len(samples), 300)
    board.ask("pause")
    np.testing.assert_array_equal(received(board.line)[: len(samples)], samples)
    events = Monitor(model).update(samples)
    expected = [event for event in events if event.type == "alarm"]
    assert "asystole" in [alarm.condition for alarm in expected]
    assert rig.device_alarms(board.line, model) == expected
    findings = [event for event in events if event.type != "alarm"]
    assert rig.largest_difference(rig.device_events(board.line, 360), findings) <= 1e-4
    assert [board.ask(f"gpio.{pin} State") for pin in ("alarm", "urgent")] == ["True", "True"]


def test_a_stall_that_loses_samples_is_reported_as_a_gap_of_the_right_length(board):
    restart(board, RAMP)
    board.ask(f"eraser StallMs {4000 if board.part == 'stm32f4' else 12}")
    push(board, padded(20))
    status = rig.status_of(board.line.address)
    wait_for(lambda: board.line.samples >= status.samples)
    assert sum(block.lost for block in board.line.blocks) == status.dropped > 100
    if board.part == "nrf52840":  # Of the samples due in each of 43 stalls, one is converted.
        assert 43 * 3 <= status.dropped <= 43 * 4
    else:  # The queue holds 1,024.
        assert status.dropped == pytest.approx(4 * 360 - 1024, abs=40)


def test_a_reset_at_any_point_of_a_push_leaves_the_old_model_or_the_new(board):
    board.ask(f"eraser StallMs {20 if board.part == 'stm32f4' else 0}")
    restart(board, RAMP)
    old, outcomes = push(board, padded(4)).model, []
    for cut in range(1, 99):
        new, heard = padded(8 + 4 * (cut % 3)), len(board.hellos)
        board.ask(f"eraser CutAfter {cut}")
        with suppress(LinkError, RefusedError):
            push(board, new)
        if board.ask("eraser CutAfter") != "0x00000000":
            board.ask("eraser CutAfter 0")
            break
        woke = wait_for(lambda n=heard: [h for h in board.hellos[n:] if h.samples == 0])[0]
        assert woke.model in (old, new.id)
        outcomes.append(woke.model == old)
        old = push(board, new).model
        assert old == new.id
    assert len(outcomes) >= new.flash_bytes // 32 + 4
    assert all(outcomes[:-1])
