"""No alarm is raised twice or left open, through restarts, crashes, reloads and pushes."""

import json
import os
import random
import select
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from alarm_rig import changes, in_process, open_fifo, service_of, stopped_heart, stored_alarms, tank
from monitor_rig import as_lines, reload, wait_until

from edgelex.alarm_board import MAX_SILENCE_S, AlarmBoard, ShownAlarm
from edgelex.service.alarm_file import AlarmFile, Memory
from edgelex.store.reader import StoreReader
from edgelex_tools.series.simulation import simulate_ecg
from edgelex_tools.training.model import untrained_model

SAMPLES = Path(__file__).parents[2] / "samples"
CALM, HIGH = as_lines(tank(30)), as_lines(tank(10, 9))


def alarm(id, condition="asystole", priority="high"):
    return ShownAlarm(id, condition, priority, ("II",), (), 0, 1e9)


def test_a_high_alarm_stays_on_show_until_acknowledged_and_repeats_merge():
    board = AlarmBoard()
    for id in "abc":
        board.begin(alarm(id))
        board.end("asystole", 2e9, 1.0)
    board.begin(alarm("d", "poor_signal", "low"))
    board.begin(alarm("e", "pause", "medium"))
    assert [(a.id, a.count) for a in board.shown()] == [("e", 1), ("d", 1), ("c", 3)]
    assert not board.acknowledge("b", "desk")
    assert board.acknowledge("c", "desk") and board.acknowledge("d", "desk")
    assert board.acknowledge("d", "phone")
    board.end("pause", 2e9, 1.0)
    assert [(a.id, a.acknowledged_from) for a in board.shown()] == [("d", "desk")]
    assert [a.id for a in board.take_acknowledged()] == ["c", "d"]


def test_a_silence_is_bounded_lapses_and_is_broken_by_a_high_alarm(monkeypatch):
    board, now = AlarmBoard(), time.monotonic()
    board.silence(float("inf"), "desk")
    board.begin(alarm("a", "pause", "medium"))
    board.restore([alarm("b", "above_limit")])
    assert board.silenced_until == pytest.approx(time.time() + MAX_SILENCE_S, abs=60)
    board.begin(alarm("c"))
    assert board.silenced_until is None
    for seconds in (0, -1, float("nan")):
        board.silence(60, "desk")
        board.silence(seconds, "desk")
        assert board.silenced_until is None
    board.silence(600, "desk")
    monkeypatch.setattr(time, "monotonic", lambda: now + 700)
    assert board.silenced_until is None


@pytest.mark.parametrize(
    ("kept", "crash"), [(("state", "store"), True), (("store",), False), (("state",), True)]
)
def test_five_minutes_of_asystole_with_a_restart_are_one_alarm(start, heart, tmp_path, kept, crash):
    places = {"state": tmp_path, "store": tmp_path / "e.db"}
    options = ("-", *heart.options, "--web", 0, *(f"--{key}={places[key]}" for key in kept))
    options += ("--disable=pause",)  # Which every asystole begins as.
    beating = simulate_ecg(30, seed=3).samples.round(3)
    samples = np.concatenate([beating, stopped_heart(150)])
    first = start(*options)
    first.send(as_lines(samples))
    first.await_samples(len(samples))
    wait_until(lambda: changes(first.events))
    if crash:
        wait_until((tmp_path / "monitor.alarms.json").exists)
        wait_until(lambda: "store" not in kept or first.health()["stored"] == len(first.events))
        first.kill()
    else:
        first.stop()
    second = start(*options)
    assert second.health()["sources"][0]["active_alarms"] == ["asystole"]
    second.send(as_lines(np.concatenate([stopped_heart(150, 1), beating])))
    events = first.events + second.finish()
    assert changes(events) == ["+asystole", "-asystole"]
    assert "noisy" not in first.states() + second.states()
    (cleared,) = [event for event in second.events if event["type"] == "alarm"]
    assert 149 < cleared["time"] < 170
    assert "still active" in second.said
    if "store" in kept:
        (stored,) = stored_alarms(places["store"])
        assert (stored.ending, stored.run, stored.end_run) == ("cleared", 1, 2)
        with StoreReader(places["store"]) as store:
            (strip,) = store.strips(stored.id)
        assert strip.first_sample == stored.sample - 4 * 360 and len(strip.frames) >= 8 * 360
        expected = samples[strip.first_sample :][: len(strip.frames)]
        assert np.array_equal(strip.frames[:, 0], expected.astype(np.float32))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("with_state", [True, False])
def test_raising_and_clearing_alternate_in_the_store_across_kills(gauge, tmp_path, with_state):
    """One condition comes and goes, and another holds throughout."""
    chance, path = random.Random(with_state), tmp_path / "e.db"
    flags = gauge.flags | {"address": str(tmp_path / "fifo"), "store": str(path)}
    flags |= {"limit": ["0.above=5", "0.below=-5"], "state": str(tmp_path) if with_state else None}

    def seconds(count):
        wave = tank(count, 9 * chance.randrange(2))
        wave[::10] = -9
        return as_lines(wave)

    for turn in range(20):
        with open_fifo(tmp_path / "fifo") as fifo:
            if (child := os.fork()) == 0:
                try:
                    service_of(**flags).run()
                finally:
                    os._exit(1)
            if turn % 4:  # The others may be killed as they start.
                fifo.write(seconds(1))
                wait_until(lambda: not select.select([fifo], [], [], 0)[0])
            for _ in range(chance.randrange(1, 40)):
                fifo.write(seconds(chance.randrange(1, 12)))
                time.sleep(chance.uniform(0, 0.015))
            os.kill(child, signal.SIGKILL)
            assert os.waitpid(child, 0)[1] == signal.SIGKILL
    with open_fifo(tmp_path / "fifo") as fifo, in_process(**flags) as feed:
        fifo.write(seconds(5) + HIGH + CALM)
        wait_until(lambda: feed.samples == 450 and not feed.board.active())
    alarms = stored_alarms(path)
    assert len(alarms) > 3 and all(alarm.ending for alarm in alarms)
    assert [a.ending for a in alarms if a.condition == "below_limit"] == ["cleared"]


@pytest.mark.parametrize("behind", ["e.db", "monitor.alarms.json"])
@pytest.mark.parametrize("missed", ["raising", "clearing"])
def test_a_crash_between_the_store_and_the_state_file_is_mended(gauge, tmp_path, behind, missed):
    flags = gauge.flags | {"address": str(tmp_path / "fifo"), "state": str(tmp_path)}
    flags["store"] = str(tmp_path / "e.db")

    def run(lines, active):
        with open_fifo(tmp_path / "fifo") as fifo, in_process(**flags) as feed:
            fifo.write(lines)
            wait_until(lambda: feed.samples == lines.count(b"\n"))
            wait_until(lambda: bool(feed.board.active()) == active)
        return feed.alarms

    run(HIGH + CALM + (HIGH if missed == "clearing" else b""), missed == "clearing")
    old = (tmp_path / behind).read_bytes()
    run(HIGH, True) if missed == "raising" else run(CALM, False)
    (tmp_path / behind).write_bytes(old)
    assert run((HIGH if missed == "raising" else b"") + CALM, False) == 0
    assert [alarm.ending for alarm in stored_alarms(tmp_path / "e.db")] == ["cleared"] * 2


@pytest.mark.parametrize("kept", ["state", "store"])
def test_what_people_did_and_did_not_see_outlives_a_restart(edgelex, gauge, tmp_path, kept):
    place = tmp_path / "e.db" if kept == "store" else tmp_path
    flags = gauge.flags | {"address": str(tmp_path / "fifo"), kept: str(place)}
    with open_fifo(tmp_path / "fifo") as fifo:
        with in_process(**flags) as feed:
            fifo.write((HIGH + CALM) * 2)
            wait_until(lambda: feed.alarms == 2 and not feed.board.active())
            feed.board.silence(600, "desk")
        with in_process(**flags) as feed:
            (unseen,) = feed.board.shown()
            assert (unseen.active, unseen.count, unseen.lasted_s) == (
                False,
                2,
                pytest.approx(10, 1),
            )
            assert bool(feed.board.silenced_until) == (kept == "state")
            assert feed.board.acknowledge(unseen.id, "=desk")
            fifo.write(HIGH)
            feed.board.acknowledge(wait_until(feed.board.shown)[0].id, "phone")
        with in_process(**flags) as feed:
            assert [(a.active, a.acknowledged_from) for a in feed.board.shown()] == [
                (True, "phone")
            ]
    if kept == "store":
        assert [a.acknowledged_from for a in stored_alarms(place)] == ["=desk", "=desk", "phone"]
        assert edgelex("events", place, "--alarms", "--csv").stdout.count(",'=desk\n") == 2
        last = edgelex("events", place, "--alarms", "--last", 1).stdout
        assert "high    Above its limit (channel 0): active; acknowledged" in last


def test_a_replay_ends_its_alarms_and_the_next_begins_afresh(edgelex, gauge, tmp_path):
    np.save(tmp_path / "tank.npy", np.concatenate([tank(30), tank(2220, 9)]))
    options = (tmp_path / "tank.npy", *gauge.options, "--state", tmp_path)
    for _ in range(2):
        lines = edgelex("monitor", *options, "--store", tmp_path / "e.db").stdout.splitlines()
        assert changes(map(json.loads, lines)) == ["+above_limit"]
        assert json.loads(lines[-1])["alarms"] == 1
    ends = [(a.ending, a.end_sample, a.lasted_s) for a in stored_alarms(tmp_path / "e.db")]
    assert ends == [("source_ended", 22_500, 2220)] * 2
    listed = edgelex("events", tmp_path / "e.db", "--alarms").stdout
    assert listed.count("active when the source ended, after 37 min") == 2


def test_alarms_go_through_every_kind_of_reload(start, gauge, tmp_path):
    np.save(tmp_path / "tank.npy", tank(30))
    top = f'store = "e.db"\nstate = "."\nweb = 0\nmodel = "{gauge.model_file}"\n'
    other = '[[source]]\nname = "other"\naddress = "quiet"\ndisable = "no_signal"\n'
    source = '[[source]]\naddress = "-"\ndisable = "no_signal"\nlimit = {level.above = 5}\n'
    os.mkfifo(tmp_path / "quiet")
    (config := tmp_path / "monitor.toml").write_text(f'{top}{other}{source}name = "a"')
    monitor = start("--config", config, "--json")

    def step(text, lines):
        assert reload(monitor, config, text) == "Reloaded."
        monitor.send(lines)

    def told():
        return [e["source"] + changes([e])[0] for e in monitor.events if e["type"] == "alarm"]

    monitor.send(b"level\n" + CALM + HIGH)
    wait_until(told)
    step(f'{top}{other}{source}name = "a"\nrate = 20', HIGH)
    monitor.await_samples(100)
    step(f'store_days = 9\n{top.replace("web = 0", "")}{other}{source}name = "a"\nrate = 20', HIGH)
    step(f'{top}{other}{source}name = "b"', HIGH)
    wait_until(lambda: len(told()) == 3)
    step(top + other, b"")
    monitor.stop()
    assert told() == ["a+above_limit", "a-above_limit", "b+above_limit", "b-above_limit"]
    alarms = stored_alarms(tmp_path / "e.db")
    assert [(a.source, a.ending, a.channels) for a in alarms] == [
        ("a", "source_ended", ("level",)),
        ("b", "source_ended", ("level",)),
    ]
    assert alarms[0].began_at == alarms[1].began_at
    assert AlarmFile(tmp_path, "a").saved == AlarmFile(tmp_path, "b").saved == Memory()


def test_a_source_that_a_restart_no_longer_has_is_not_left_open(start, gauge, tmp_path):
    for name in "ab":
        monitor = start("-", *gauge.options, "--store", tmp_path / "e.db", "--name", name)
        monitor.send(CALM + HIGH)
        monitor.finish()
    ends = [(alarm.source, alarm.ending) for alarm in stored_alarms(tmp_path / "e.db")]
    assert ends == [("a", "source_ended"), ("b", None)]


def test_alarms_outlive_pushes_until_a_model_cannot_raise_them(
    start, edgelex, heart, gauge, tmp_path
):
    untrained_model("ecg", 360.0).save(tmp_path / "other.elx")
    options = ("-", *heart.options, "--rate", 360, "--limit", "fast_bpm=150", "--web", 0)
    options += ("--state", tmp_path, "--listen", 0)
    monitor = start(*options)
    address = monitor.expect(r"pushes on (\S+)\.\n")
    monitor.send(as_lines(np.concatenate([heart.samples[:5000], stopped_heart(20)])))
    wait_until(lambda: changes(monitor.events, "asystole"))
    edgelex("push", tmp_path / "other.elx", address)
    monitor.send(as_lines(stopped_heart(30)))
    monitor.await_samples(5000 + 50 * 360)
    edgelex("push", gauge.model_file, address)
    monitor.expect("cannot take the limit fast_bpm")
    assert changes(monitor.events, "asystole") == ["+asystole"]
    monitor.send(as_lines(stopped_heart(30)))
    assert changes(monitor.finish(), "asystole") == ["+asystole", "-asystole"]
    again = start(*options)
    again.send(as_lines(stopped_heart(30)))
    again.finish()


def test_a_state_file_of_version_1_opens(tmp_path):
    shutil.copy(SAMPLES / "alarms-v1.json", tmp_path / "bed.alarms.json")
    saved = AlarmFile(tmp_path, "bed").saved
    facts = [(a.condition, a.active, a.acknowledged_from) for a in saved.alarms]
    assert facts == [("above_limit", True, "desk"), ("below_limit", False, None)]
    assert saved.silenced_from == "desk"


def test_a_damaged_state_file_is_set_aside(tmp_path):
    good = json.loads((SAMPLES / "alarms-v1.json").read_text())
    fields = ("id", "condition", "channels", "began_at", "active", "ended_at", "count", "new")
    texts = [json.dumps(good | {"alarms": [good["alarms"][0] | {f: [[]]}]}) for f in fields]
    for text in [*texts, "", "[]", json.dumps(good)[:-9], json.dumps(good | {"version": 2})]:
        (tmp_path / "bed.alarms.json").write_text(text)
        assert AlarmFile(tmp_path, "bed").saved == Memory()
        assert (tmp_path / "bed.alarms.json.damaged").read_text() == text
