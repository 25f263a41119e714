import json
import os
import re
import subprocess

import pytest
from monitor_rig import Mosquitto, Subscriber, bare, wait_until

from edgelex import InputError
from edgelex.sinks.mqtt.broker import Broker, BrokerSettings

pytest.importorskip("paho.mqtt.client")


@pytest.fixture
def start_broker(require_tool, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    closers = []

    def start(*settings, prepare=lambda client: None):
        broker = Mosquitto(require_tool("mosquitto"), tmp_path, *settings)
        closers.append(broker.stop)
        subscriber = Subscriber(broker.start().port, prepare)
        closers.append(subscriber.close)
        return broker, subscriber

    yield start
    for close in reversed(closers):
        close()


def assert_arrived(subscriber, events):
    wait_until(lambda: len(subscriber.events()) >= len(events))
    ids = [event["id"] for event in subscriber.events()]
    assert ids == sorted(ids)
    assert bare(subscriber.events()) == events


@pytest.mark.parametrize("with_store", [True, False])
def test_every_event_arrives_in_order_through_an_outage(
    start, start_broker, heart, tmp_path, with_store
):
    broker, subscriber = start_broker()
    store = ("--store", tmp_path / "e.db") if with_store else ()
    monitor = start("-", *heart.options, "--mqtt", broker.url, *store, "--web", 0)
    monitor.send(heart.lines)
    wait_until(subscriber.events)
    broker.stop()
    monitor.expect("MQTT broker .* Events wait in")
    monitor.send(heart.lines * 2)
    monitor.await_samples(3 * len(heart.samples))
    wait_until(lambda: not with_store or monitor.health()["stored"] > 400)
    broker.start()
    monitor.expect("is back")
    monitor.send(heart.lines)
    assert_arrived(subscriber, monitor.finish())


def test_events_that_wait_at_a_crash_and_at_a_stop_arrive_after_the_restart(
    start, start_broker, heart, tmp_path
):
    broker, subscriber = start_broker()
    broker.stop()
    options = (*heart.options, "--mqtt", broker.url, "--store", tmp_path / "e.db")
    crashed = start("-", *options, "--web", 0)
    crashed.send(heart.lines)
    crashed.await_samples(len(heart.samples))
    wait_until(lambda: 100 < len(crashed.events) == crashed.health()["stored"])
    crashed.kill()
    stopped = start(heart.file, *options)
    stopped.finish()
    assert "for the next start" in stopped.said
    broker.start()
    events = crashed.events + stopped.events + start(heart.file, *options).finish()
    assert_arrived(subscriber, events)
    sent = len(subscriber.messages)
    assert_arrived(subscriber, events + start(heart.file, *options, "--to", 2000).finish())
    assert len(subscriber.messages) < sent + 50


def test_an_event_sent_but_never_stored_keeps_its_id_to_itself(
    start, start_broker, heart, tmp_path
):
    broker, subscriber = start_broker()
    options = (*heart.options, "--mqtt", broker.url, "--store", tmp_path / "e.db")
    crashed = start("-", *options)
    crashed.send(heart.lines[:30_000])
    wait_until(subscriber.events)
    crashed.kill()
    events = start(heart.file, *options, "--from", 9000).finish()
    wait_until(lambda: bare(subscriber.events())[-len(events) :] == events)


def test_names_stay_text_in_topics_and_home_assistant_finds_them(start, start_broker, heart):
    broker, subscriber = start_broker()
    name = 'bed/#+ "<b>" {{ x }}'
    options = ("--mqtt", f"{broker.url}/site/ward", "--mqtt-device", "$pi+", "--name", name)
    monitor = start("-", *heart.options, *options)
    monitor.send(heart.lines)
    base = "site/ward/%24pi%2B"
    topic = f"{base}/bed%2F%23%2B%20%22%3Cb%3E%22%20%7B%7B%20x%20%7D%7D"
    assert (
        json.loads(wait_until(lambda: subscriber.payloads(f"{topic}/anomaly"))[0])["source"] == name
    )
    wait_until(lambda: '"anomalies": 0' not in subscriber.payloads(f"{topic}/status")[-1])
    found = {m.topic: json.loads(m.payload) for m in subscriber.messages if "config" in m.topic}
    assert all(re.fullmatch(r"homeassistant/\w+/\w+/\w+/config", place) for place in found)
    assert {e["state_topic"] for e in found.values()} == {f"{topic}/anomaly", f"{topic}/status"}
    assert {e["availability_topic"] for e in found.values()} == {f"{base}/status"}
    assert not any(name in entity["value_template"] for entity in found.values())
    monitor.kill()
    wait_until(lambda: subscriber.payloads(f"{base}/status") == ["online", "offline"])


def test_tls_and_a_password_work_and_their_failures_are_named(
    start, start_broker, require_tool, heart, tmp_path
):
    key, cert, users, secret = (tmp_path / name for name in ("key", "cert", "users", "secret"))
    subprocess.run(
        [
            *(require_tool("openssl"), "req", "-x509", "-nodes", "-subj", "/CN=broker"),
            *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
            *("-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert),
        ],
        check=True,
        capture_output=True,
    )
    subprocess.run(
        [require_tool("mosquitto_passwd"), "-c", "-b", users, "pi", "s3cret"], check=True
    )
    secret.write_bytes("s3cret\r\n".encode("utf-8-sig"))

    def prepare(client):
        client.tls_set(cert)
        client.username_pw_set("pi", "s3cret")

    settings = (f"certfile {cert}", f"keyfile {key}", f"password_file {users}")
    broker, subscriber = start_broker(*settings, prepare=prepare)
    options = (*heart.options, "--mqtt", f"mqtts://pi@127.0.0.1:{broker.port}")
    start("-", *options, "--mqtt-password-file", secret).expect("cannot be reached .*certificate")
    wrong = {**os.environ, "EDGELEX_MQTT_PASSWORD": "guess"}
    start("-", *options, "--mqtt-ca", cert, env=wrong).expect("refuses us .*password")
    monitor = start(heart.file, *options, "--mqtt-ca", cert, "--mqtt-password-file", secret)
    assert_arrived(subscriber, monitor.finish())


def test_with_no_store_and_no_broker_the_loss_is_reported(start, start_broker, heart):
    broker, _ = start_broker()
    broker.stop()
    monitor = start("-", *heart.options, "--mqtt", broker.url, "--web", 0)
    monitor.send(heart.lines)
    monitor.await_samples(len(heart.samples))
    events = monitor.stop(status=1)
    assert f"The mqtt output lost {len(events)} " in monitor.said


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("mqtt://pi:s3cret@127.0.0.1", "holds a password"),
        ("mqtt://127.0.0.1/?password=s3cret", "must look like"),
        ("http://pi:s3cret@127.0.0.1", "must look like"),
        ("mqtt://127.0.0.1:s3cret", "must look like"),
        ("mqtt://", "must look like"),
    ],
)
def test_a_bad_url_is_refused_without_repeating_it(url, message):
    with pytest.raises(InputError, match=message) as refusal:
        Broker(BrokerSettings(url))
    assert "s3cret" not in str(refusal.value)
