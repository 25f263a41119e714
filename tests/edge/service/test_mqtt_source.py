"""Messages become samples on a steady clock, from a real broker too."""

import json
import math
import os
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
from monitor_rig import Mosquitto, Subscriber, self_signed, wait_until

from edgelex import InputError
from edgelex.sources.base import Gap
from edgelex.sources.choice import Wanted
from edgelex.sources.messages import MessageReader
from edgelex.text.table.terms import Hints
from edgelex_tools import read_recording

POWER = ("--column", "ENERGY.Power")


def watts(n):
    return round(60 + 40 * math.sin(n / 4) + n * 37 % 11 / 10, 1)


def plug(n, power=None):
    time = (datetime(2026, 2, 1) + timedelta(seconds=10 * n)).isoformat()
    return json.dumps({"Time": time, "ENERGY": {"Power": power or watts(n), "Voltage": 230}})


def heard(messages, topics="t", columns=(), **rates):
    """The description and the frames, with None for a lost one, of (time, topic, payload)."""
    reader = MessageReader("plug", topics, Wanted(columns), Hints(), **rates)
    stream, *items = [i for s, t, p in messages for i in reader.feed(s, t, str(p).encode())]
    return stream, [
        f for i in items for f in ([None] * i.count if isinstance(i, Gap) else i.tolist())
    ]


def test_stamps_place_messages_however_they_arrive():
    sent = [*range(10), 9, *range(13, 20)]
    stream, frames = heard([(0.0, "t", plug(n)) for n in sent], columns=("energy.power",))
    assert (stream.channels, stream.rate_hz) == (("ENERGY.Power",), 0.1)
    assert frames == [[watts(n)] if n in sent else None for n in range(20)]


def test_arrival_places_plain_messages_through_jitter_and_drift():
    rng = np.random.default_rng(0)
    times = 30.4 * np.arange(2000) + rng.uniform(0, 3, 2000)
    messages = [(s, "a/power", watts(n)) for n, s in enumerate(times) if n != 700]
    stream, frames = heard(messages, "a/power", expected_hz=1 / 30)
    assert (stream.channels, stream.rate_hz) == (("power",), 1 / 30)
    assert frames == [None if n == 700 else [watts(n)] for n in range(2000)]


def test_messages_that_were_held_up_are_all_kept():
    times = [max(n / 10, 15) if n >= 100 else n / 10 for n in range(300)]
    frames = heard([(s, "t", n) for n, s in enumerate(times)])[1]
    assert list(filter(None, frames)) == [[n] for n in range(300)]


def test_a_clock_that_is_set_back_loses_nothing():
    sent = [*range(400, 410), *range(50, 60)]
    frames = heard([(0.0, "t", plug(n)) for n in sent], columns=("ENERGY.Power",))[1]
    assert frames == [[watts(n)] for n in sent]


def test_a_wildcard_gives_a_channel_for_each_topic():
    said = lambda n: [("shed/hum", n + 50), ("shed/status", "Online"), ("shed/temp", n)]  # noqa: E731
    messages = [(5.0 * n, *message) for n in range(10) for message in said(n)]
    stream, frames = heard(messages, "shed/#", ("temp", "hum"))
    assert (stream.channels, frames) == (("temp", "hum"), [[n, n + 50] for n in range(10)])
    with pytest.raises(InputError, match=r"2 numeric columns \(hum, temp\).*--column"):
        heard(messages, "shed/+")


def test_devices_that_share_a_topic_are_never_merged():
    def said(n, *devices):
        return [(5.0 * n, "t", json.dumps({"id": d, "temp": 100 * d + n})) for d in devices]

    both = [message for n in range(10) for message in said(n, 1, 2)]
    assert heard(both, columns=("2/temp",))[1] == [[200 + n] for n in range(10)]
    with pytest.raises(InputError, match=r"2 numeric columns \(1/temp, 2/temp\)"):
        heard(both)
    late = [message for n in range(20) for message in said(n, *[2] * (n > 9), 1)]
    assert heard(late)[1] == [[100 + n] for n in range(20)]
    numbered = [message for n in range(10) for message in said(n, n)]
    assert heard(numbered)[1] == [[101 * n] for n in range(10)]


def test_a_huge_gap_is_cut_with_a_note():
    reader = MessageReader("plug", "t", Wanted(("ENERGY.Power",)), Hints())
    items = [i for n in (*range(9), 10**7) for i in reader.feed(0.0, "t", plug(n).encode())]
    assert items[-2] == Gap(1000, "gap")
    assert "gap at sample 9 is cut to 1,000" in reader.notes[-1]


def test_a_payload_past_a_limit_is_a_lost_sample():
    messages = [(0.0, "t", plug(n)) for n in range(12)]
    messages[7:9] = [(0.0, "t", '{"a":' * 3000), (0.0, "t", plug(8) + " " * 20_000)]
    assert heard(messages, columns=("ENERGY.Power",))[1][6:10] == [
        [watts(6)],
        None,
        None,
        [watts(9)],
    ]


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("mqtt://127.0.0.1", "TOPIC"),
        ("mqtt://127.0.0.1/a#", "TOPIC"),
        ("mqtt://me:s3cret@127.0.0.1/a", "password"),
    ],
)
def test_a_faulty_address_is_refused(edgelex, address, message):
    said = edgelex("monitor", address, status=2).stderr
    assert message in said and "s3cret" not in said


@pytest.fixture
def broker(require_tool, tmp_path):
    brokers = []

    def launch(*settings):
        brokers.append(Mosquitto(require_tool("mosquitto"), tmp_path, *settings))
        return brokers[-1].start()

    yield launch
    for running in brokers:
        running.stop()


def publish(broker, payloads, prepare=lambda client: None, **options):
    publisher = Subscriber(broker.port, prepare, clean=True)
    for payload in payloads:
        sent = publisher.client.publish("tele/plug/SENSOR", payload, qos=1, **options)
    sent.wait_for_publish(30)
    publisher.close()


def test_a_plug_is_recorded_trained_on_and_monitored_through_a_restart(
    broker, start, edgelex, tmp_path
):
    broker, csv, model = broker(), tmp_path / "plug.csv", tmp_path / "plug.elx"
    publish(broker, [plug(-50, 9999)], retain=True)
    recorder = start(f"{broker.url}/tele/+/SENSOR", *POWER, "--record", csv, "--json", "--web", 0)
    recorder.expect("subscribed")
    publish(broker, map(plug, range(600)))
    recorder.await_samples(600)
    recorder.stop()
    recording = read_recording(csv)
    assert (recording.channels, recording.rate_hz) == (("ENERGY.Power",), 0.1)
    assert recording.samples.tolist() == list(map(watts, range(600)))
    edgelex("train", csv, "-o", model, "--limit", "ENERGY.Power.above=500")

    monitor = start(f"{broker.url}/tele/plug/SENSOR", "--model", model, "--json", "--web", 0)
    alarms = lambda: [(e["condition"], e["active"]) for e in monitor.events if e["type"] == "alarm"]  # noqa: E731
    monitor.expect("subscribed")
    publish(broker, map(plug, range(600, 700)))
    monitor.await_samples(100)
    assert not alarms()
    broker.stop()
    wait_until(lambda: ("no_signal", True) in alarms(), alarms)
    broker.start()
    monitor.expect("subscribed", times=2)
    publish(broker, [plug(n, 2000 if n >= 800 else None) for n in range(703, 830)])
    wait_until(lambda: ("above_limit", True) in alarms(), alarms)
    monitor.await_samples(227)
    *events, summary = monitor.stop()
    assert ("no_signal", False) in alarms()
    assert [e["sample"] for e in events if e.get("condition") == "above_limit"] == [200]
    assert (summary["samples"], summary["dropped"], summary["bad_lines"]) == (227, 3, 0)


def test_a_password_is_used_and_silence_is_no_signal(
    broker, start, edgelex, require_tool, gauge, tmp_path
):
    users = tmp_path / "users"
    subprocess.run(
        [require_tool("mosquitto_passwd"), "-b", "-c", users, "me", "s3cret"], check=True
    )
    broker = broker(f"password_file {users}", "allow_anonymous true")
    address = f"mqtt://me@127.0.0.1:{broker.port}/tele/plug/SENSOR"
    (secret := tmp_path / "secret").write_text("wrong")
    secret.chmod(0o600)
    options = ("--model", gauge.model_file, "--rate", 10, "--json", "--mqtt-password-file", secret)
    assert "refuses the connection" in edgelex("monitor", address, *options, status=2).stderr
    secret.write_text("s3cret")
    monitor = start(address, *options)
    monitor.expect("subscribed")
    publish(broker, ["1.5", "1.6", "1.4"])
    wait_until(lambda: any(event.get("condition") == "no_signal" for event in monitor.events))
    assert monitor.stop()[-1]["samples"] == 3


def test_tls_checks_the_broker_and_shows_it_a_certificate_and_a_password(
    broker, start, require_tool, gauge, tmp_path
):
    key, cert = self_signed(require_tool("openssl"), tmp_path)
    users = tmp_path / "users"
    subprocess.run(
        [require_tool("mosquitto_passwd"), "-b", "-c", users, "me", "s3cret"], check=True
    )
    tls = (f"cafile {cert}", f"certfile {cert}", f"keyfile {key}", "require_certificate true")
    broker = broker(*tls, f"password_file {users}")

    def monitor(password, *options):
        address = f"mqtts://me@127.0.0.1:{broker.port}/tele/plug/SENSOR"
        usual = ("--model", gauge.model_file, "--rate", 10, "--json", "--web", 0)
        return start(
            address, *usual, *options, env={**os.environ, "EDGELEX_MQTT_PASSWORD": password}
        )

    def prepare(client):
        client.tls_set(cert, cert, key)
        client.username_pw_set("me", "s3cret")

    trust, show = ("--mqtt-ca", cert), ("--mqtt-cert", cert, "--mqtt-key", key)
    monitor("s3cret", *show).expect("cannot be reached .*certificate.*--mqtt-ca")
    monitor("s3cret", *trust).expect("the broker at .*--mqtt-cert")
    monitor("guess", *trust, *show).expect("refuses the connection")
    accepted = monitor("s3cret", *trust, *show)
    accepted.expect("subscribed")
    publish(broker, ["1.5", "1.6", "1.4"], prepare)
    accepted.await_samples(3)
    assert accepted.stop()[-1]["samples"] == 3
    assert "s3cret" not in accepted.said
