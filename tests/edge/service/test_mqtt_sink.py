import contextlib
import json
import os
import re
import ssl
import subprocess

import pytest
from alarm_rig import changes, in_process, open_fifo, tank
from monitor_rig import Mosquitto, Subscriber, as_lines, bare, reload, self_signed, wait_until

from edgelex import InputError
from edgelex.conditions import CONDITIONS
from edgelex.sinks.mqtt.broker import Broker, BrokerSettings, cause_of

pytest.importorskip("paho.mqtt.client")

CALM, HIGH = as_lines(tank(30)), as_lines(tank(10, 9))
TANK = ("--name", "tank", "--mqtt-device", "pi")
ABOVE = "edgelex/pi/tank/above_limit/status"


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
    assert len(subscriber.messages) < sent + 100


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
    for entity in found.values():
        pattern = rf"{topic}(/\w+)?/status|homeassistant/event/\w+/\w+/state"
        assert re.fullmatch(pattern, entity["state_topic"])
    assert {e["availability_topic"] for e in found.values()} == {f"{base}/status"}
    assert not any(name in entity["value_template"] for entity in found.values())
    monitor.kill()
    wait_until(lambda: subscriber.payloads(f"{base}/status") == ["online", "offline"])


def test_a_subscriber_that_comes_after_an_outage_sees_its_alarms(start, start_broker, gauge):
    broker, early = start_broker()
    monitor = start("-", *gauge.options, *TANK, "--limit", "0.below=-5", "--mqtt", broker.url)
    monitor.send(CALM)
    wait_until(lambda: early.latest(ABOVE).get("active") is False)
    broker.stop()
    monitor.expect("Events wait in")
    monitor.send(as_lines(tank(10, -9)) + CALM + HIGH)
    wait_until(lambda: changes(monitor.events, "above_limit"))
    broker.start()
    wait_until(lambda: early.latest(ABOVE)["active"])
    with contextlib.closing(Subscriber(broker.port, clean=True)) as late:
        assert wait_until(lambda: late.latest(ABOVE))["active"]
        over = wait_until(lambda: late.latest(ABOVE.replace("above", "below")))
        assert not over["active"] and over["began_at"] < over["ended_at"]
        monitor.send(CALM)
        monitor.finish()
        wait_until(lambda: not late.latest(ABOVE)["active"])


def test_retained_states_follow_restarts_and_acknowledgements(start_broker, gauge, tmp_path):
    broker, subscriber = start_broker()
    flags = gauge.flags | {"address": str(tmp_path / "fifo"), "mqtt": broker.url}
    flags |= {"name": "tank", "mqtt_device": "pi", "store": str(tmp_path / "e.db")}
    with open_fifo(tmp_path / "fifo") as fifo:
        with in_process(**flags):
            fifo.write(CALM + HIGH)
            began_at = wait_until(lambda: subscriber.latest(ABOVE).get("began_at"))
        with in_process(**flags) as feed:
            feed.board.acknowledge(feed.board.shown()[0].id, "desk")
            feed.board.silence(60, "desk")
            wait_until(lambda: subscriber.latest(ABOVE)["acknowledged_from"] == "desk")
            wait_until(lambda: subscriber.latest("edgelex/pi/tank/status")["silenced_until"])
        states = [json.loads(payload) for payload in subscriber.payloads(ABOVE)]
        assert {s.get("began_at") for s in states[[s["active"] for s in states].index(True) :]} == {
            began_at
        }
        assert states[-1]["active"]
        with in_process(**flags | {"name": "another"}):
            wait_until(lambda: subscriber.payloads(ABOVE)[-1] == "")


def test_a_removed_source_leaves_nothing_retained(start, start_broker, gauge, tmp_path):
    broker, subscriber = start_broker()
    text = f'address = "-"\nmqtt = "{broker.url}"\nmqtt_device = "pi"\n'
    (config := tmp_path / "m.toml").write_text(text + 'name = "tank"')
    monitor = start("--config", config, *gauge.options)
    monitor.send(CALM + HIGH)
    wait_until(lambda: subscriber.latest(ABOVE).get("active"))
    assert reload(monitor, config, text + 'name = "vat"') == "Reloaded."
    monitor.stop()
    wait_until(lambda: "offline" in subscriber.payloads("edgelex/pi/status"))
    retained = {message.topic: message.payload for message in subscriber.messages}
    left = [t + str(p) for t, p in retained.items() if p and t.endswith(("status", "config"))]
    assert left and not [text for text in left if "tank" in text]
    assert subscriber.latest(ABOVE.replace("tank", "vat"))["active"]


@pytest.mark.parametrize("with_store", [True, False])
def test_beats_and_segments_can_be_left_out(start, start_broker, heart, tmp_path, with_store):
    broker, subscriber = start_broker()
    options = ("--mqtt", broker.url, "--mqtt-skip", "beat", "--mqtt-skip", "segment")
    options += ("--store", tmp_path / "e.db") if with_store else ()
    monitor = start(heart.file, *heart.options, *options)
    assert_arrived(
        subscriber, [e for e in monitor.finish() if e["type"] not in ("beat", "segment")]
    )
    assert "for the next start" not in monitor.said


def test_home_assistant_gets_its_events_once_it_is_back(start, start_broker, heart):
    broker, subscriber = start_broker()
    broker.stop()
    monitor = start("-", *heart.options, *TANK, "--mqtt", broker.url)
    monitor.expect("Events wait in")
    monitor.send(heart.lines)
    broker.start()

    def on(pattern):
        return [m for m in list(subscriber.messages) if re.fullmatch(pattern, m.topic)]

    wait_until(lambda: len(subscriber.events()) > len(heart.events) - 10)
    assert on(".*/tank/alarm") and not on("homeassistant/.*/state")
    sensors = {m.topic.split("/")[3] for m in on("homeassistant/binary_sensor/.*")}
    assert sensors == {name for name, known in CONDITIONS.items() if "ecg" in known.profiles}
    assert 50 < wait_until(lambda: subscriber.latest("edgelex/pi/tank/status")["rate_bpm"]) < 100
    announced = len(on(".*/rate_bpm/config"))
    subscriber.client.publish("homeassistant/status", "online", qos=1)
    for kind in ("alarm", "anomaly"):
        sent = [m.payload for m in on(f".*/tank/{kind}")]
        wait_until(lambda: [m.payload for m in on(f".*/{kind}/state")][: len(sent)] == sent)  # noqa: B023
        assert "value_json.at" in on(f".*/{kind}/config")[-1].payload.decode()
    wait_until(lambda: len(on(".*/rate_bpm/config")) > announced > 0)


def test_the_cure_for_a_certificate_of_mosquittos_recipe_works(require_tool, tmp_path):
    def shell(script):
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, capture_output=True)

    def shake_hands(authority):
        client = ssl.create_default_context(cafile=tmp_path / authority)
        client.verify_flags |= ssl.VERIFY_X509_STRICT  # As from Python 3.13 on.
        server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        server.load_cert_chain(tmp_path / "s.crt", tmp_path / "s.key")
        one, other = ssl.MemoryBIO(), ssl.MemoryBIO()
        near = client.wrap_bio(one, other, server_hostname="localhost")
        for end in (near, server.wrap_bio(other, one, server_side=True)):
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
        near.do_handshake()

    require_tool("openssl")
    new = "openssl req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    shell(
        f"{new} -x509 -extensions v3_ca -subj /CN=ca -keyout ca.key -out ca.crt;"
        f"{new} -subj /CN=localhost -keyout s.key -out s.csr;"
        "openssl x509 -req -in s.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out s.crt"
    )
    with pytest.raises(ssl.SSLCertVerificationError) as refusal:
        shake_hands("ca.crt")
    shell(re.search("with: (.*); then give --mqtt-ca new-ca.crt", cause_of(refusal.value))[1])
    shake_hands("new-ca.crt")


def test_tls_and_a_password_work_and_their_failures_are_named(
    start, start_broker, require_tool, heart, tmp_path
):
    key, cert = self_signed(require_tool("openssl"), tmp_path)
    users, secret = tmp_path / "users", tmp_path / "secret"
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
