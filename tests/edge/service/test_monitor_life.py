import functools
import itertools
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from monitor_rig import Sensor, as_lines, bare, parse_events, wait_until

from edgelex import Monitor
from edgelex.service import loop
from edgelex.service.checkpoints import Checkpoints, file_stem
from edgelex.service.loop import Service
from edgelex.sinks import writer
from edgelex.store.reader import StoreReader
from edgelex_tools import read_recording, train
from edgelex_tools.readers import Recording
from edgelex_tools.series.simulation import simulate_ecg

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def second_model():
    return train(Recording(simulate_ecg(40, seed=5).samples, 360.0), profile="ecg")


@pytest.fixture(scope="module")
def long_file(heart, tmp_path_factory):
    """More JSON than a pipe and an uncrowded queue hold together."""
    path = tmp_path_factory.mktemp("long") / "long.npy"
    np.save(path, np.tile(heart.samples, 40))
    return path


def terms_of(events, new):
    return {event["term"] for event in events if event["type"] == "beat" and event["new"] == new}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_is_clean_and_loses_nothing_that_arrived(start, heart, tmp_path, number):
    monitor = start("-", *heart.options, "--store", tmp_path / "e.db", "--web", 0)
    monitor.send(heart.lines)
    monitor.await_samples(len(heart.samples))
    events = monitor.stop(number)
    assert events[:-1] == heart.events
    with StoreReader(tmp_path / "e.db") as store:
        assert bare(store.events()) == events
    assert [path.name for path in tmp_path.iterdir()] == ["e.db"]


def test_a_restart_keeps_the_vocabulary_and_a_crash_reuses_no_number(start, heart, tmp_path):
    options = (*heart.options, "--state", tmp_path)
    born = terms_of(start(heart.file, *options).finish(), new=True)
    crashed = start("-", *options)
    crashed.send(heart.lines + as_lines(np.roll(heart.samples, 9)[:20_000] ** 2 * -2))
    wait_until(lambda: terms_of(crashed.events, new=True))
    wait_until(
        lambda: int.from_bytes((tmp_path / "monitor.checkpoint").read_bytes()[8:12], "little") > 500
    )
    crashed.kill()
    assert born and born <= terms_of(crashed.events, new=False)
    assert not born & terms_of(crashed.events, new=True)
    last = start("-", *options)
    last.send(as_lines(np.gradient(heart.samples) * 9))
    assert min(terms_of(last.finish(), new=True)) > max(terms_of(crashed.events, new=True))


def test_a_damaged_checkpoint_is_set_aside_with_a_message(start, heart, tmp_path):
    options = (heart.file, *heart.options, "--state", tmp_path)
    start(*options).finish()
    data = bytearray((tmp_path / "monitor.checkpoint").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "monitor.checkpoint").write_bytes(data)
    monitor = start(*options)
    assert monitor.finish()[:-1] == heart.events
    assert "is damaged. It is set aside as monitor.checkpoint.damaged" in monitor.said
    assert (tmp_path / "monitor.checkpoint.damaged").read_bytes() == data


def test_a_state_file_of_version_1_keeps_its_term_numbers(heart, tmp_path):
    shutil.copy(SAMPLES / "state-v1.checkpoint", tmp_path / "bed.checkpoint")
    checkpoints = Checkpoints(tmp_path, "bed", 60)
    monitor = Monitor(heart.model, first_term=checkpoints.first_term)
    checkpoints.restore(monitor)
    checkpoints.close(None)
    assert monitor.next_term >= 1000
    assert not list(tmp_path.glob("*.damaged"))


def test_a_name_cannot_lead_out_of_the_state_folder():
    stems = [file_stem(name) for name in ("../x", "..\\x", "a/b", "a_b", "a b", "..", "é" * 300)]
    assert len(set(stems)) == len(stems)
    assert all(Path(stem).name == stem and "\\" not in stem and len(stem) < 90 for stem in stems)


def test_a_reload_changes_models_and_sources_and_drops_no_sample(
    start, heart, second_model, sensor, tmp_path
):
    other = Sensor(tmp_path / "ttyOther").plug()
    heart.model.save(tmp_path / "m.elx")
    text = f'web = 0\nmodel = "m.elx"\n[[source]]\nname = "a"\naddress = "{sensor.plug().path}"\n'
    (config := tmp_path / "monitor.toml").write_text(text)
    monitor = start("--config", config, "--json")
    sensor.send(heart.lines[:100_000])
    monitor.await_samples(10_000)
    config.write_text(text + "oops")
    monitor.process.send_signal(signal.SIGHUP)
    monitor.expect("Not reloaded: .*not TOML")
    second_model.save(tmp_path / "m.elx")
    config.write_text(f'store = "e.db"\n{text}[[source]]\nname = "b"\naddress = "{other.path}"\n')
    monitor.process.send_signal(signal.SIGHUP)
    monitor.expect("Reloaded")
    monitor.messages[:] = [line for line in monitor.messages if "Serving" in line][-1:]
    sensor.send(heart.lines[100_000:])
    other.send(heart.lines)
    monitor.await_samples(2 * len(heart.samples))
    assert {source["model"] for source in monitor.health()["sources"]} == {second_model.id}
    totals = {e["source"]: e["samples"] for e in monitor.stop() if e["type"] == "summary"}
    other.unplug()
    assert totals == dict.fromkeys("ab", len(heart.samples))
    assert "connected to" not in monitor.said.replace(f"b: connected to {other.path}", "")
    with StoreReader(tmp_path / "e.db") as store:
        assert {run.source for run in store.runs()} == {"a", "b"}


def test_one_refused_source_does_not_stop_the_others(start, heart, tmp_path):
    (config := tmp_path / "c.toml").write_text(f'source = ["-", "{heart.file}"]')
    monitor = start("--config", config, *heart.options)
    events = monitor.finish(status=2)
    assert "stdin gave no valid samples" in monitor.said
    assert bare(events)[:-1] == heart.events


def test_a_push_swaps_the_model_and_outlasts_a_restart(
    start, edgelex, heart, second_model, tmp_path
):
    second_model.save(tmp_path / "new.elx")
    options = ("-", *heart.options, "--state", tmp_path, "--listen", 0, "--web", 0)
    monitor = start(*options)
    monitor.send(heart.lines[:100_000])
    edgelex("push", tmp_path / "new.elx", monitor.expect(r"pushes on (\S+)\.\n"))
    monitor.send(heart.lines[100_000:])
    assert monitor.finish()[-1]["samples"] == len(heart.samples)
    assert start(*options).health()["sources"][0]["model"] == second_model.id


def test_systemd_hears_ready_the_watchdog_and_stopping(start, heart, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(tmp_path / "notify"))
        systemd.settimeout(90)
        environment = {**os.environ, "NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
        monitor = start("-", *heart.options, env=environment)
        heard = [systemd.recv(4096).split(b"\n")[0] for _ in range(3)]
        assert heard == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        monitor.process.terminate()
        wait_until(lambda: systemd.recv(4096) == b"STOPPING=1")


def test_systemd_accepts_the_unit(require_tool, tmp_path):
    unit = files("edgelex.service").joinpath("edgelex.service").read_text()
    assert "Type=notify" in unit and "WatchdogSec=" in unit
    unit = unit.replace("/opt/edgelex/bin/edgelex", sys.executable).replace("/bin/kill", "/bin/sh")
    (tmp_path / "edgelex.service").write_text(unit)
    command = [require_tool("systemd-analyze"), "verify", tmp_path / "edgelex.service"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 and "edgelex.service" not in result.stderr, result.stderr


def test_a_replay_waits_for_a_slow_reader_and_loses_nothing(start, heart, long_file):
    monitor = start(long_file, *heart.options, "--web", 0, read_stdout=False)
    wait_until(lambda: monitor.health()["sinks"][0]["waiting"] > 1000)
    time.sleep(0.5)
    assert monitor.health()["sources"][0]["samples"] < 40 * len(heart.samples)
    monitor.read_stdout()
    reference = Monitor(heart.model)
    expected = reference.update(np.load(long_file)) + reference.flush()
    assert monitor.finish()[:-1] == [event.to_dict() for event in expected]


def test_a_stuck_reader_does_not_stall_a_port(start, heart, sensor):
    monitor = start(sensor.plug().path, *heart.options, "--web", 0, read_stdout=False)
    sensor.send(heart.lines * 25)
    monitor.await_samples(25 * len(heart.samples))
    assert monitor.health()["sinks"][0]["waiting"] > 2000


def test_a_full_queue_counts_what_it_loses(monkeypatch):
    monkeypatch.setattr(writer, "_CAPACITY_BYTES", 10_000)
    reading, writing = os.pipe()
    sink = writer.LineWriter("test", writing, "the pipe", own_file=True)
    for _ in range(2000):
        sink.write("x" * 99 + "\n")
    assert sink.lost and "not keeping up" in sink.problem
    with os.fdopen(reading, "rb") as pipe:
        assert len(pipe.read((2000 - sink.lost) * 100)) == (2000 - sink.lost) * 100
        sink.close(60)
        assert pipe.read() == b""


def test_a_closed_pipe_ends_it_quietly_with_a_whole_store(start, heart, long_file, tmp_path):
    monitor = start(long_file, *heart.options, "--store", tmp_path / "e.db", read_stdout=False)
    monitor.process.stdout.readline()
    monitor.process.stdout.close()
    monitor.finish()
    assert "pipe" not in monitor.said.lower()
    assert "lost" not in monitor.said
    with StoreReader(tmp_path / "e.db") as store:
        assert list(store.events())[-1]["samples"] < 40 * len(heart.samples)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit")
@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_full_disk_gives_a_message_and_monitoring_goes_on(start, heart, tmp_path, from_the_start):
    def limit(pid, size):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    outputs = ("--store", tmp_path / "e.db", "--record", tmp_path / "r.csv", "--state", tmp_path)
    full = (lambda: limit(0, 500)) if from_the_start else None
    monitor = start(
        "-", *heart.options, *outputs, "--checkpoint-every", 0.2, "--web", 0, preexec_fn=full
    )
    limit(monitor.web_port and monitor.process.pid, 500)
    half = heart.lines.index(b"\n", 150_000) + 1
    monitor.send(heart.lines[:half])
    for name in ("e.db", "r.csv", "monitor.checkpoint"):
        monitor.expect(f"Cannot write .*{name}.*Monitoring goes on")
    assert monitor.health()["status"] == "degraded"
    limit(monitor.process.pid, resource.RLIM_INFINITY)
    monitor.expect("Writing .*e.db again, after losing 0 events")
    monitor.send(heart.lines[half:])
    events = monitor.finish(status=1)
    assert "The record output lost" in monitor.said
    assert events[:-1] == heart.events
    with StoreReader(tmp_path / "e.db") as store:
        assert bare(store.events()) == events
    recording = read_recording(tmp_path / "r.csv")
    assert np.array_equal(recording.samples[-9000:], heart.samples[-9000:])
    assert (recording.rate_hz, recording.bad_lines) == (pytest.approx(360), 0)


def test_a_restart_truncates_no_recording_trace_or_store(edgelex, heart, tmp_path):
    record, trace, store = (tmp_path / name for name in ("r.csv", "t.csv", "e.db"))
    options = ("--to", 3000, "--record", record, "--trace", trace, "--store", store)
    first = edgelex("monitor", heart.file, *heart.options, *options).stdout
    before = record.read_text(), trace.read_text()
    second = edgelex("monitor", heart.file, *heart.options, *options).stdout
    assert trace.read_text() == before[1] + before[1].partition("\n")[2]
    assert record.read_text().startswith(before[0])
    twice = np.concatenate([heart.samples[:3000], [np.nan], heart.samples[:3000]])
    assert np.array_equal(read_recording(record).samples, twice, equal_nan=True)
    stored = parse_events(edgelex("events", store, "--json").stdout)
    assert bare(stored) == parse_events(first + second)
    assert [event["id"] for event in stored] == list(range(1, len(stored) + 1))


def test_the_trace_has_each_score_and_another_file_of_its_name_is_kept(edgelex, heart, tmp_path):
    (tmp_path / "t.csv").write_text("my notes\n")
    edgelex("monitor", heart.file, *heart.options, "--to", 3000, "--trace", tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "my notes\n"
    table = np.genfromtxt(tmp_path / "t-2.csv", delimiter=",", names=True)
    expected = Monitor(heart.model).trace(heart.samples[:3000])
    assert table.dtype.names == ("sample", "value", "score", "forecast")
    assert np.array_equal(table["sample"], np.arange(3000))
    assert np.array_equal(table["value"], heart.samples[:3000])
    np.testing.assert_allclose(table["score"], expected.score, atol=1e-3)
    np.testing.assert_allclose(table["forecast"], expected.forecast, atol=1e-6)


def test_a_terminal_gets_a_status_line_and_anomalies_in_words(start, heart):
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    options = ("-", "--model", heart.model_file, "--name", "bed\x1b[2J", "--findings")
    monitor = start(*options, stdout=terminal, stderr=terminal, env=environment)
    monitor.send(heart.lines)
    shown = b""
    while b"0:02:00 | signal: good" not in shown:
        shown += os.read(screen, 4096)
    monitor.finish()
    os.close(screen), os.close(terminal)
    assert b"  anomaly  " in shown and b"pause" in shown
    assert b"\x1b[2J" not in shown and b"beat " not in shown.replace(b"no beat", b"")


def test_it_says_where_pushed_models_will_be_kept(start, tmp_path):
    start("-", "--listen", 0, cwd=tmp_path).expect(r"pushed model will be kept in .*monitor\.slots")
    assert not list(tmp_path.iterdir())


def test_chores_that_fall_due_together_are_shared_among_ticks(monkeypatch):
    service = Service(lambda: None, None)
    service._sinks, clock, order = Mock(), itertools.count(step=0.002), []
    monkeypatch.setattr(loop, "time", Mock(thread_time=lambda: next(clock), monotonic=lambda: 0))

    def tend(feed):
        order.append(feed)
        feed.ticked_s = len(order)

    service._feeds = [Mock(ticked_s=0) for _ in range(9)]
    for feed in service._feeds:
        feed.tick = functools.partial(tend, feed)
    service._tick()
    assert len(order) == 3
    service._tick(), service._tick()
    assert order == service._feeds
