"""Limits, what is watched with no model or no samples, the terminal, and --on-alarm."""

import csv
import math
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from alarm_rig import changes, in_process, open_fifo, stored_alarms, tank
from monitor_rig import as_lines, parse_events, reload, wait_until

from edgelex import Model, Monitor
from edgelex.events import AlarmEvent
from edgelex.service.config import load_settings
from edgelex.sinks.base import Chunk, FeedStatus
from edgelex.sinks.command import AlarmCommand, Command
from edgelex.sources import live
from edgelex.store.reader import StoreReader
from edgelex.text.wording import duration
from edgelex_tools.training.model import untrained_model

CALM, HIGH = as_lines(tank(30)), as_lines(tank(10, 9))


def test_durations_read_as_people_say_them():
    cases = {0: "0 s", 0.0004: "0.4 ms", 0.04: "40 ms", 0.25: "0.25 s", 4.24: "4.2 s", 9.97: "10 s"}
    cases |= {59.6: "1 min", 125: "2 min 5 s", 2240: "37 min", 3590: "1 h", 12_000: "3 h 20 min"}
    cases |= {172_790: "2 d", 1e8: "1,157 d 10 h"}
    assert {seconds: duration(seconds) for seconds in cases} == cases


def test_limits_are_read_from_any_form_of_toml_and_merge_by_name(tmp_path):
    (config := tmp_path / "m.toml").write_text(
        'limit = {fast_bpm = 130, "a.b.above" = 1, c.below = -2.5}\non_alarm = ["./ring", "a b"]\n'
        '[[source]]\naddress = "-"\n[source.limit]\nfast_bpm = 140\n[source.limit.d]\nabove = inf'
    )
    settings = load_settings({"limit": ["c.below=-3"]}, config, False)
    expected = {"fast_bpm": 140, "a.b.above": 1, "c.below": -3, "d.above": math.inf}
    assert dict(settings.sources[0].limit) == expected
    assert settings.outputs.on_alarm == (str(tmp_path / "ring"), "a b")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--limit=fast_bpm", "NAME=VALUE"),
        ("--limit=0.above=high", "must be a number"),
        ("--limit=fast_bpm=130", "generic profile has no limit 'fast_bpm'"),
        ("--limit=flow.above=1", "Put one of level"),
        ("--on-alarm=no-such-program --loud", "cannot run 'no-such-program'"),
        ("--on-alarm=echo 'a", "every quote closed"),
    ],
)
def test_a_wrong_option_is_refused_in_one_line(start, gauge, option, message):
    monitor = start("-", "--model", gauge.model_file, "--json", option)
    os.write(monitor.process.stdin.fileno(), b"level\n" + CALM)
    assert monitor.finish(status=2) == []
    assert message in monitor.said and len(monitor.messages) == 1


@pytest.mark.parametrize("each", [(), ("--each", "--workers", 1)])
def test_training_keeps_limits_in_the_model(edgelex, tmp_path, each):
    np.save(tmp_path / "tank.npy", tank(100) + np.random.default_rng(0).normal(0, 0.02, 1000))
    options = ("--rate", 10, "--limit", "0.below=-5", "--disable", "abnormal", *each)
    edgelex("train", tmp_path / "tank.npy", "-o", tmp_path / ("" if each else "tank.elx"), *options)
    events = Monitor(Model.load(tmp_path / "tank.elx")).update([*tank(30), *tank(30, -9)])
    assert changes(event.to_dict() for event in events) == ["+below_limit"]


def test_a_reload_changes_limits_and_keeps_the_source_open(start, gauge, tmp_path):
    top = f'address = "-"\nweb = 0\nmodel = "{gauge.model_file}"\n'
    (config := tmp_path / "m.toml").write_text(top)
    monitor = start("--config", config, "--json")
    monitor.send(b"level\n" + CALM + HIGH)
    monitor.await_samples(400)
    assert "names no one channel" in reload(monitor, config, top + "limit.flow.above = 5")
    steps = ["limit.level.above = 5", "limit.level.above = 6", "limit.level.above = 20"]
    steps += ["limit.level.above = 5", 'limit.level.above = 5\ndisable = ["above_limit"]']
    for count, text in enumerate(steps, 5):
        assert reload(monitor, config, top + text) == "Reloaded."
        monitor.send(HIGH)
        monitor.await_samples(100 * count)
    events = monitor.finish()
    alarms = [e for e in events if e.get("condition") == "above_limit"]
    assert [(e["active"], e["sample"]) for e in alarms] == [
        *((True, 400), (False, 600), (True, 700), (False, 800))
    ]
    assert alarms[0]["channels"] == ["level"]
    assert [e["samples"] for e in events if e["type"] == "summary"] == [900]


def test_limits_and_lost_samples_are_watched_while_a_model_is_learned(start, tmp_path):
    options = ("--rate", 10, "--learn", 2000, "--limit", "level.above=5", "--disable", "abnormal")
    monitor = start("-", *options, "--json", "--web", 0, "--store", tmp_path / "e.db")
    monitor.send(b"level\n" + CALM + HIGH + CALM + b"nan\n" * 50 + CALM + HIGH)
    expected = ["+above_limit", "-above_limit", "+no_signal", "-no_signal", "+above_limit"]
    wait_until(lambda: changes(monitor.events) == expected, lambda: monitor.events)
    assert monitor.health()["sources"][0]["phase"] == "learning"
    with StoreReader(tmp_path / "e.db") as store:
        (strip,) = wait_until(lambda: [s for a in store.alarms() for s in store.strips(a.id)][:1])
    assert strip.frames[300 - strip.first_sample, 0] == 9
    monitor.send(HIGH * 10)
    monitor.expect("learned the model")
    monitor.send(CALM)
    assert changes(monitor.finish()) == [*expected, "-above_limit"]
    assert [a.sample for a in stored_alarms(tmp_path / "e.db")] == [300, 700, 1050]


def test_reloads_while_a_model_is_learned_keep_its_alarm_and_reach_the_command(start, tmp_path):
    text = 'address = "-"\nweb = 0\nrate = 10\nlimit.level.above = {}\non_alarm = "tee -a {}"\n'
    (config := tmp_path / "m.toml").write_text(text.format(5, "one"))
    monitor = start("--config", config, "--json", cwd=tmp_path)
    monitor.send(b"level\n" + CALM + HIGH)
    wait_until(lambda: changes(monitor.events))
    assert "has no limit" in reload(monitor, config, text.format(5, "one") + "limit.pause_s = 3")
    assert reload(monitor, config, text.format(6, "one") + "learn = 5000") == "Reloaded."
    monitor.send(HIGH)
    monitor.await_samples(100)
    assert reload(monitor, config, text.format(20, "two") + "learn = 5000") == "Reloaded."
    monitor.send(HIGH)
    monitor.await_samples(200)
    assert changes(monitor.stop(), "above_limit") == ["+above_limit", "-above_limit"]
    told = [
        changes(parse_events((tmp_path / n).read_text()), "above_limit") for n in ("one", "two")
    ]
    assert told == [["+above_limit"], ["-above_limit"]]


def test_a_source_that_says_nothing_or_falls_silent_raises_no_signal(heart, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "_FIRST_SILENCE_S", 0.1)
    flags = {"address": str(tmp_path / "fifo"), "model": str(heart.model_file)}
    with open_fifo(tmp_path / "fifo") as fifo, in_process(**flags) as feed:
        assert wait_until(feed.board.active)["no_signal"].reasons == ("gap",)
        for count in (1, 2):
            monkeypatch.setattr(live, "SILENCE_S", 60)
            fifo.write(as_lines(heart.samples[:5000]))
            wait_until(lambda: not feed.board.active() and feed.rate_bpm)
            assert 65 < feed.rate_bpm < 85 and feed.alarms == count
            monkeypatch.setattr(live, "SILENCE_S", 0.1)
            monkeypatch.setattr("edgelex.service.intake._REPLAY_PAUSE_S", 0.1)
            assert wait_until(feed.board.active)["no_signal"].channels == ("MLII",)
            wait_until(lambda: feed.rate_bpm is None)


def test_a_live_source_that_ends_before_the_others_raises_no_signal(start, gauge, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    sources = '[[source]]\naddress = "-"\n[[source]]\naddress = "fifo"\n'
    (config := tmp_path / "m.toml").write_text(sources)
    monitor = start("--config", config, *gauge.options)
    monitor.send(CALM)
    monitor.process.stdin.close()
    wait_until(lambda: changes(monitor.events))
    alarms = [event for event in monitor.stop() if event["type"] == "alarm"]
    assert [(e["source"], e["condition"]) for e in alarms] == [("stdin", "no_signal")]


def test_a_missing_port_is_an_alarm_in_the_metrics(start, heart, sensor):
    monitor = start(sensor.path, *heart.options, "--web", 0, "--name", "bed")
    active = 'edgelex_alarm_active{source="bed",condition="no_signal",priority="medium"}'
    wait_until(lambda: f"{active} 1" in monitor.get("/metrics")[1])
    sensor.plug()
    monitor.expect("connected to")
    sensor.send(as_lines(heart.samples[:5000]))
    wait_until(lambda: 'edgelex_heart_rate_bpm{source="bed"} 7' in monitor.get("/metrics")[1])
    assert f"{active} 0" in monitor.get("/metrics")[1]
    assert changes(monitor.stop()) == ["+no_signal", "-no_signal"]


def test_the_terminal_shows_alarms_and_findings_on_request(edgelex, gauge, tmp_path):
    rows = as_lines(np.concatenate([tank(30), tank(2240, 9), tank(30), tank(10, 9)]))
    (tmp_path / "tank.csv").write_bytes(b"level\n" + rows)
    command = ("monitor", tmp_path / "tank.csv", *gauge.options[:-1])
    *lines, summary = edgelex(*command).stdout.splitlines()
    assert lines == [
        " 0:00:30.0  ALARM    high priority: Above its limit (level)",
        " 0:37:50.0  cleared  Above its limit (level), after 37 min",
        " 0:38:20.0  ALARM    high priority: Above its limit (level)",
        "Still active at the end: Above its limit.",
    ]
    assert summary.startswith("2 alarms and")
    assert "  anomaly  " in edgelex(*command, "--findings").stdout


@pytest.mark.parametrize("piped", [False, True])
def test_several_signals_work_from_the_columns_to_the_files(edgelex, start, heart, tmp_path, piped):
    names, time_s = ("II", "V", "PLETH", "RESP"), np.arange(40 * 360) / 360
    lead, pulse = heart.samples[: len(time_s)], np.sin(2 * np.pi * 1.25 * time_s)
    frames = np.column_stack([lead, -lead, pulse, np.sin(time_s) + 9 * (time_s > 30)]).round(3)
    frames[3600:, 0] = np.nan
    rows = ["x,II,V,PLETH,RESP", *("7," + ",".join(map(str, frame)) for frame in frames.tolist())]
    (tmp_path / "bed.csv").write_text("\n".join(rows))
    options = [f"--column={name}" for name in names] + ["--rate=360", "--limit=resp.above=5"]
    options += [f"--{key}={tmp_path / key}.out" for key in ("record", "trace", "store")]
    monitor = start("-" if piped else tmp_path / "bed.csv", "--json", *options)
    monitor.send("\n".join(rows).encode() if piped else b"")
    events = monitor.finish()
    library = Monitor(untrained_model("ecg", 360, names), limits={"RESP.above": 5})
    assert events[:-1] == [e.to_dict() for e in library.update(frames) + library.flush()]
    assert sum(e["type"] == "beat" and e["time"] > 12 for e in events) > 30
    alarms = {alarm.condition: alarm for alarm in stored_alarms(tmp_path / "store.out")}
    assert (alarms["poor_signal"].channels, alarms["above_limit"].channels) == (("II",), ("RESP",))
    recorded = np.loadtxt(tmp_path / "record.out", delimiter=",", skiprows=2)
    np.testing.assert_array_equal(recorded[:, 1:], frames)
    assert len((tmp_path / "trace.out").read_text().splitlines()) == len(frames) + 1
    strip = edgelex("events", tmp_path / "store.out", "--waveform", alarms["above_limit"].id).stdout
    header, first, *_ = csv.reader(strip.splitlines())
    assert header[1:] == list(names) and first[1] == "" and float(first[2]) == -lead[int(first[0])]


def test_the_command_gets_every_raising_and_clearing_in_order(edgelex, gauge, tmp_path):
    np.save(tmp_path / "tank.npy", np.tile([*tank(30), *tank(1, 9)], 70))
    log, name = tmp_path / "a log", f"$(touch {tmp_path}/hit); `x`"
    command = f"tee -a {shlex.quote(str(log))}"
    done = edgelex(
        "monitor", tmp_path / "tank.npy", *gauge.options, "--on-alarm", command, "--name", name
    )
    told = parse_events(log.read_text())
    assert {(e.pop("source"), e.pop("at")[-1]) for e in told} == {(name, "Z")}
    assert told == [e for e in parse_events(done.stdout) if e["type"] == "alarm"]
    assert len(told) == 139 and not (tmp_path / "hit").exists()


def tell(sink, sample):
    event = AlarmEvent(sample, 0.0, "pause", sample % 2 == 0, "medium", (), ())
    sink.publish(Chunk(FeedStatus("bed", True), 0, np.empty((0, 1)), [event], None, [object()]))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_command_that_hangs_is_killed_with_its_children(tmp_path):
    sink = AlarmCommand()
    sink.command = Command(("sh", "-c", f"sleep 500 & echo $! >>{tmp_path}/pids; wait"), 0.5)
    tell(sink, 0), tell(sink, 1)
    sink.close(math.inf)
    assert "killed after 0.5 s" in sink.problem

    def is_dead(pid):
        try:
            return ") Z" in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return True

    first, second = (tmp_path / "pids").read_text().split()
    wait_until(lambda: is_dead(first) and is_dead(second))


def test_a_full_queue_loses_the_oldest_and_says_so(tmp_path):
    sink, gate = AlarmCommand(), tmp_path / "gate"
    script = f"cat >>{tmp_path}/log; until [ -e {gate} ]; do sleep 0.01; done"
    sink.command = Command(("sh", "-c", script), 90)
    tell(sink, 0)
    wait_until((tmp_path / "log").exists)
    for sample in range(1, 121):
        tell(sink, sample)
    assert (sink.lost, sink.waiting) == (20, 100) and "not keeping up" in sink.problem
    gate.touch()
    sink.close(math.inf)
    assert [e["sample"] for e in parse_events((tmp_path / "log").read_text())] == [
        0,
        *range(21, 121),
    ]
