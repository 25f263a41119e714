import fcntl
import os
import re
import socket
import termios
import threading

import numpy as np
import pytest
from monitor_rig import as_lines, parse_events, wait_until

from edgelex import InputError
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.sources.inbox import Mark
from edgelex.sources.live import LineOptions
from edgelex.sources.pipe import PipeSource
from edgelex.sources.port import Port, is_port, stable_name
from edgelex_bridge import Frame, Samples
from edgelex_bridge.messages import Kind
from edgelex_tools import read_recording
from edgelex_tools.series.simulation import simulate_ecg


def assert_replayed(events, heart):
    *found, summary = events
    assert found == heart.events
    assert summary["type"] == "summary"
    assert (summary["samples"], summary["dropped"]) == (len(heart.samples), 0)
    assert summary["anomalies"] == sum(event["type"] == "anomaly" for event in found)


def test_a_file_and_standard_input_give_the_events_of_the_library(start, heart):
    assert_replayed(start(heart.file, *heart.options).finish(), heart)
    piped = start("-", *heart.options)
    piped.send(heart.lines.rstrip())
    assert_replayed(piped.finish(), heart)


def test_a_recording_poured_into_a_port_gives_the_events_of_the_file(start, heart, sensor):
    monitor = start(sensor.plug().path, *heart.options, "--to", len(heart.samples))
    sensor.send(b"\xff\xf0boot\r\n" + heart.lines)
    assert_replayed(monitor.finish(), heart)
    assert monitor.events[-1]["bad_lines"] == 1


def test_a_socket_that_sends_at_once_and_closes_loses_nothing(start, heart):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        monitor = start(url, *heart.options, "--once")
        with server.accept()[0] as connection:
            connection.sendall(heart.lines)
    assert_replayed(monitor.finish(), heart)


def test_a_socket_is_read_in_blocks_and_an_idle_one_is_waited_on():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = Port(f"socket://127.0.0.1:{server.getsockname()[1]}", 9600)
        with server.accept()[0] as connection:
            connection.sendall(b"512\n" * 1000)
            assert port.read() == b"512\n" * 1000
            threading.Timer(1.0, connection.sendall, [b"1"]).start()
            assert sum(1 for _ in iter(port.read, b"1")) < 500
        port.close()


def test_from_and_to_count_from_the_start_of_any_source(start, heart):
    span = ("--from", "30s", "--to", "90s")
    piped = start("-", *heart.options, *span)
    piped.send(as_lines(heart.samples[: 90 * 360 + 10]))
    events = start(heart.file, *heart.options, *span).finish()
    assert piped.finish() == events
    assert 30 * 360 <= events[0]["sample"] < 32 * 360
    assert (events[-1]["sample"], events[-1]["samples"]) == (90 * 360, 60 * 360)


def test_a_port_is_waited_for_and_reopened_when_it_returns(start, heart, sensor):
    monitor = start(sensor.path, *heart.options, "--web", 0)
    monitor.expect("waiting for .*no such port")
    wait_until(monitor.states)
    assert monitor.get("/health")[0] == 503
    sensor.plug().send(as_lines(heart.samples[:10_000]))
    monitor.await_samples(10_000)
    first_name = os.ttyname(sensor.slave)
    placeholder = os.openpty()
    sensor.unplug()
    monitor.expect("disconnected .*Waiting")
    squatter = os.openpty()
    sensor.plug().send(b"\x00\xffBooting\r\n" + as_lines(heart.samples[10_000:]))
    assert os.ttyname(sensor.slave) != first_name
    monitor.await_samples(len(heart.samples))
    monitor.expect("after a gap of")
    events = monitor.stop()
    for descriptor in placeholder + squatter:
        os.close(descriptor)
    states = [state for state in monitor.states() if state != "no_beat"]
    assert states[:4] == ["disconnected", "ok", "disconnected", "ok"]
    assert (events[-1]["samples"], events[-1]["bad_lines"]) == (len(heart.samples), 1)
    assert any(event["type"] == "anomaly" and event["sample"] > 15_000 for event in events)


def test_a_usb_port_is_remembered_by_its_stable_name(tmp_path):
    (by_id := tmp_path / "by-id").mkdir()
    for number in "01":
        (tmp_path / f"ttyACM{number}").touch()
        (by_id / f"usb-Board{number}").symlink_to(f"../ttyACM{number}")
    assert stable_name(str(tmp_path / "ttyACM1"), by_id) == str(by_id / "usb-Board1")
    assert stable_name(str(tmp_path / "ttyS0"), by_id) == str(tmp_path / "ttyS0")


def test_a_port_is_locked_and_set_not_to_restart_its_board(sensor):
    settings = termios.tcgetattr(sensor.plug().slave)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(sensor.slave, termios.TCSANOW, settings)
    port = Port(str(sensor.path), 9600)
    assert not termios.tcgetattr(sensor.slave)[2] & termios.HUPCL
    with pytest.raises(OSError, match="another program has it open"):
        Port(str(sensor.path), 9600)
    port.close()
    fcntl.flock(sensor.slave, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_port_in_use_is_refused_at_once_unless_nobody_is_there(start, edgelex, sensor, tmp_path):
    port = Port(str(sensor.plug().path), 9600)
    assert "another program" in edgelex("monitor", sensor.path, status=2).stderr
    (config := tmp_path / "c.toml").write_text(f'address = "{sensor.path.name}"')
    service = start("--config", config, "--json")
    service.expect("waiting for .*another program")
    port.close()
    service.expect("connected to")


@pytest.mark.parametrize(
    ("address", "port"),
    [
        *[
            (name, True)
            for name in ("/dev/ttyNone9", "COM12", "socket://localhost:1", "/run/a/ecg")
        ],
        *[(name, False) for name in ("-", "ward", "/run/a/ward.csv", "/run/a/119", "ttyLog.txt")],
    ],
)
def test_a_missing_port_is_told_from_a_missing_file(address, port):
    assert is_port(address) == port


def test_a_permission_error_says_which_group_to_join(sensor, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    sensor.plug()
    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"usermod -aG \w+"):
        patch.setattr(os, "open", refuse)
        Port(str(sensor.path), 9600)


def test_a_wrong_baud_rate_is_named_and_the_right_one_found(start, heart, sensor):
    monitor = start(sensor.plug().path, *heart.options)

    def board():
        """9600 baud, which at any other rate arrives as runs of zero bits."""
        right = termios.tcgetattr(sensor.slave)[4] == termios.B9600
        sensor.send(b"512\r\n" * 20 if right else b"\x00\x80\x80\x00\xf8" * 20)
        return "9600 baud works" in monitor.said

    wait_until(board, lambda: monitor.said)
    assert "only noise at 115200 baud, so the baud rate looks wrong" in monitor.said
    assert "the data may be binary" in monitor.said


def test_a_sketch_with_no_clock_is_measured_and_its_lead_off_reported(
    start, heart, tmp_path, sensor
):
    other = type(sensor)(tmp_path / "ttyOther").plug()
    samples = simulate_ecg(80, 200.0).samples.round(3)
    warned = start(other.path, *heart.options)
    monitor = start(sensor.plug().path, *heart.options, "--rate", "auto")
    warned.expect("connected"), monitor.expect("connected")
    until = lambda: "measured" in warned.said  # noqa: E731
    sender = threading.Thread(target=other.send_paced, args=(samples, 200, until))
    sender.start()
    sensor.send_paced(samples, 200, lambda: "resampling" in monitor.said)
    sender.join()
    rate_hz = float(monitor.expect(r"resampling from ([\d.]+) Hz to the model's 360 Hz"))
    assert rate_hz == pytest.approx(200, rel=0.1)
    rate_hz = float(warned.expect(r"measured rate is ([\d.]+) Hz, but it is read as 360 Hz"))
    assert rate_hz == pytest.approx(200, rel=0.1)
    sensor.send(b"!\r\n" * 100)
    wait_until(lambda: "lead_off" in monitor.states())
    warned.expect("no sample for")
    wait_until(lambda: warned.states()[-1:] == ["gap"])
    other.unplug()


def test_a_framed_device_is_recognised_and_its_losses_counted(start, heart, sensor):
    monitor = start(sensor.plug().path, *heart.options, "--to", 6000)
    samples = simulate_ecg(24, 250.0).samples.astype("<f4")
    sensor.send(b"MicroPython v1.22 on 2024-01-01\r\n>>> ")
    for first in range(0, 6000, 25):
        if first != 3000:
            data = samples[first : first + 25].tobytes()
            block = Samples(first=first, rate_hz=250.0, channels=1, dtype="<f4", data=data)
            sensor.send(Frame(Kind.SAMPLES, 0, block.encode()).encode())
    events = monitor.finish()
    assert "resampling from 250 Hz" in monitor.said
    assert (events[-1]["samples"], events[-1]["dropped"], events[-1]["time"]) == (5975, 25, 24.0)
    assert {"type": "signal", "sample": 3000, "time": 12.0, "state": "gap"} in events
    assert sum(event["type"] == "beat" for event in events) >= 25


def test_the_columns_of_the_model_are_taken_by_name(edgelex, heart, tmp_path):
    rows = "".join(f"{n % 7},{value}\n" for n, value in enumerate(heart.samples))
    (path := tmp_path / "two.csv").write_text(f"V5,mlii\n{rows}")
    assert_replayed(parse_events(edgelex("monitor", path, *heart.options).stdout), heart)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", (), "gave no valid samples"),
        ("hello\nworld\n", (), "only 2 lines with no number"),
        ("PLETH\n1\n2\n", (), "has the channel PLETH, but the model was trained on MLII"),
        ("MLII (uV)\n1\n2\n", (), "is in uV, but the model was trained in mV"),
        ("5,1\n3,4\n", ("--column", 0, "--column", 1), r"2 channels.*needs 1 channel \(MLII\)"),
        ("1\n", ("--profile", "ppg"), "is for the profile ecg"),
        ("1\n", ("--rate", "-3"), "--rate must be"),
    ],
)
def test_a_stream_that_does_not_fit_is_refused_in_one_line(edgelex, heart, text, options, message):
    result = edgelex("monitor", "-", *heart.options, *options, input=text, status=2)
    assert re.fullmatch(f"edgelex: .*{message}.*\n", result.stderr)
    assert not result.stdout


def test_nan_infinity_and_garbage_are_counted_reported_and_survived(start, heart):
    monitor = start("-", *heart.options)
    lines = heart.lines.splitlines(keepends=True)
    lines[5000:5002] = b"nan\n", b"\xfe\x01?\n", b"inf\n"
    monitor.send(b"".join(lines))
    *events, summary = monitor.finish()
    assert (summary["samples"], summary["missing"], summary["bad_lines"]) == (43_200, 2, 3)
    assert "lines with no number" in monitor.said
    beats = [[e["sample"] for e in run if e["type"] == "beat"] for run in (events, heart.events)]
    assert beats[0][-100:] == beats[1][-100:]


def test_a_heart_with_no_model_is_learned_and_a_wrong_rate_is_noticed(edgelex, heart):
    result = edgelex("monitor", heart.file, "--profile", "ecg", "--rate", 360, "--json")
    assert "no model was given, so it learns" in result.stderr
    assert parse_events(result.stdout)[-1]["anomalies"] >= 3
    result = edgelex("monitor", heart.file, "--profile", "ecg", "--rate", 1800)
    assert "The rate looks wrong" in result.stderr
    assert "--rate" in edgelex("monitor", heart.file, "--profile", "ecg", status=2).stderr


def test_any_signal_with_no_model_is_learned_from_its_start(start, tmp_path):
    phase = np.arange(9000) * 2 * np.pi / 50
    samples = (
        np.sin(phase) + 0.5 * np.sin(2 * phase) + np.random.default_rng(0).normal(0, 0.02, 9000)
    )
    samples[:2000] = 0.0
    samples[7000:7040] *= -2
    np.save(tmp_path / "pump.npy", samples)
    options = ("--json", "--rate", 100, "--learn", "20s")
    piped = start("-", *options, "--state", tmp_path, "--record", tmp_path / "raw.csv")
    piped.send(as_lines(samples))
    events = start(tmp_path / "pump.npy", *options).finish()
    unnamed = [e | {"channels": ["channel 0"]} if "channels" in e else e for e in events]
    assert piped.finish() == unnamed
    assert "learns one from the first 2,000 samples" in piped.said
    assert "passes over those 2,000 samples" in piped.said
    assert any(e["type"] == "anomaly" and e["sample"] < 7040 and e["end"] > 7000 for e in events)
    assert np.array_equal(read_recording(tmp_path / "raw.csv").samples, samples)
    again = start(tmp_path / "pump.npy", *options, "--state", tmp_path, "--from", 2000)
    again.finish()
    assert "learned earlier" in again.said


@pytest.mark.parametrize(
    ("text", "cause"), [("5\n" * 3000, "constant"), ("1\n2\n", "too short")], ids=len
)
def test_a_stream_with_nothing_to_learn_is_refused(edgelex, text, cause):
    result = edgelex("monitor", "-", input=text, status=2)
    assert re.fullmatch(f"edgelex: .*no model could be learned.*{cause}.*\n", result.stderr)


@pytest.mark.parametrize(
    ("text", "cause"), [("5\n" * 3000, "constant"), ("1\n2\n", "too short")], ids=["flat", "short"]
)
def test_a_recording_that_cannot_be_judged_is_refused_but_a_sensor_is_reported(
    edgelex, heart, tmp_path, text, cause
):
    (path := tmp_path / "ward.csv").write_text(text)
    result = edgelex("monitor", path, *heart.options, status=2)
    assert re.fullmatch(f"edgelex: ward.csv is {cause}.*\n", result.stderr)
    assert "summary" not in result.stdout
    result = edgelex("monitor", "-", *heart.options, input=text)
    assert cause in result.stderr
    assert parse_events(result.stdout)[-1]["samples"] == text.count("\n")


def test_a_stop_before_anything_was_learned_says_so(start):
    monitor = start("-", "--json", "--web", 0)
    monitor.send(b"1\n2\n" * 100)
    monitor.await_samples(200)
    monitor.stop()
    assert "stopped before a model was learned" in monitor.said


def read_lines(data, **options):
    """What a pipe makes of `data`."""
    source = PipeSource("stdin", None, LineOptions(**options))
    source._inbox.put(data)
    source._inbox.put(Mark.ENDED)
    return source.read()


@pytest.mark.parametrize(
    ("title", "step", "expected_hz", "rate_hz"),
    [
        ("time", 1 / 250, 360, 250),
        ("millis", 4, None, 250),
        ("time (ms)", 8, 360, 125),
        ("time", 1 / 360, 360, None),
        ("time", 1 / 360, None, None),
        ("index", 1, 360, None),
    ],
)
def test_a_streams_times_give_its_rate_only_if_they_are_clear(title, step, expected_hz, rate_hz):
    data = (f"{title},ecg\n" + "".join(f"{n * step:.3f},{n % 5}\n" for n in range(40))).encode()
    assert read_lines(data, follow_times=True, expected_rate_hz=expected_hz)[0].rate_hz == rate_hz
    assert read_lines(data, expected_rate_hz=500)[0].rate_hz is None


@pytest.mark.parametrize("name", ["II", "Lead II", "ECG lead II", "ml_ii", "MLII_mV", "mV", "ecg"])
def test_other_spellings_of_the_models_channel_fit_it(heart, name):
    check_fit("ward", Description((name,), ("",)), heart.model, columns_chosen=False)
    with pytest.raises(InputError, match="trained on MLII"):
        check_fit("ward", Description((f"{name}I",), ("",)), heart.model, columns_chosen=False)


def test_ports_lists_without_failing(edgelex):
    assert isinstance(parse_events(edgelex("ports", "--json").stdout)[0]["ports"], list)


def test_a_closed_pseudo_terminal_ends_the_source_as_its_number_is_given_away(start, heart, sensor):
    monitor = start(os.ttyname(sensor.plug().slave), *heart.options, "--web", 0)
    sensor.send(as_lines(heart.samples[:2000]) + b"0.1")
    monitor.await_samples(2000)
    sensor.unplug()
    summary = monitor.finish()[-1]
    assert (monitor.states()[-1], summary["samples"]) == ("disconnected", 2000)


def test_a_burst_held_for_its_rate_comes_before_the_news_that_its_port_closed():
    source = PipeSource("board", None, LineOptions(measure_rate=True))
    source._inbox.put(b"1\n" * 1500)
    source._inbox.put(Mark.CLOSED)
    _, *frames, gap = source.read()
    assert (sum(map(len, frames)), gap.state) == (1500, "disconnected")
