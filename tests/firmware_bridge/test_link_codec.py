import random
import re
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgelex_bridge import (
    Code,
    DeviceAlarm,
    DeviceEvent,
    Frame,
    FrameDecoder,
    Receiver,
    Samples,
    Status,
)
from edgelex_bridge.auth import sign, verify
from edgelex_bridge.messages import Kind
from link_rig import KEY, ROOT, SAMPLES
from reference import link_frames

VECTORS = [line.split() for line in (SAMPLES / "vectors.txt").read_text().splitlines()]
FRAMES = [
    (Frame(int(kind), int(seq), bytes.fromhex(data.strip("-")), int(unit), int(version)), line)
    for _, version, kind, unit, seq, data, line in (v for v in VECTORS if v[0] == "frame")
]
PAYLOADS = {frame.kind: frame.payload for frame, _ in FRAMES}


def decoded(line, step):
    decoder = FrameDecoder()
    frames = [f for at in range(0, len(line), step) for f in decoder.feed(line[at : at + step])]
    return frames, decoder.damaged


def block(first, count=4, **fields):
    samples = Samples(first, 250.0, 1, "<u2", bytes(2 * count), **fields)
    return Frame(Kind.SAMPLES, 0, samples.encode()).encode()


@pytest.mark.parametrize("step", [1, 7, 4096])
def test_the_shared_vectors_hold_however_the_bytes_are_split(step):
    for frame, line in FRAMES:
        assert frame.encode().hex() == line
        assert decoded(bytes.fromhex(line), step) == ([frame], 0)
    for _, count, damaged, line in (v for v in VECTORS if v[0] == "noise"):
        frames, found_damaged = decoded(bytes.fromhex(line), step)
        assert (len(frames), found_damaged) == (int(count), int(damaged))


def test_the_vectors_payloads_mean_what_their_comments_say():
    samples = Samples.decode(PAYLOADS[Kind.SAMPLES])
    assert (samples.first, samples.rate_hz, samples.lead_off) == (2**32, 250, True)
    assert samples.values() == (3, 10, 13)
    event = DeviceEvent.decode(PAYLOADS[Kind.EVENT])
    assert event == DeviceEvent(1000, 1100, 1040, 2.5, 0, 1, 2, 0, 0, 0)
    status = Status.decode(PAYLOADS[Kind.HELLO] + b"fields of a later release")
    assert (status.name, status.model, status.previous) == ("m4", "12345678", None)
    assert (status.keyed, status.features, status.stack_bytes) == (True, ("ecg", "ppg"), 1200)
    for item, kind in ((samples, Kind.SAMPLES), (event, Kind.EVENT), (status, Kind.HELLO)):
        assert item.encode() == PAYLOADS[kind]


def test_a_signature_binds_the_key_the_challenge_the_kind_and_the_body():
    challenge, payload = bytes(range(16)), PAYLOADS[Kind.ROLLBACK]
    assert sign(KEY, challenge, Kind.ROLLBACK, struct.pack("<I", 0x12345678)) == payload
    assert verify(KEY, challenge, Kind.ROLLBACK, payload) == Code.OK
    assert verify(KEY + b"!", challenge, Kind.ROLLBACK, payload) == Code.WRONG_KEY
    assert verify(KEY, challenge, Kind.COMMIT, payload) == Code.WRONG_KEY
    assert verify(KEY, challenge, Kind.ROLLBACK, payload[:-1] + b"!") == Code.WRONG_KEY
    assert verify(KEY, bytes(16), Kind.ROLLBACK, payload) == Code.REPLAY
    assert verify(KEY, None, Kind.ROLLBACK, payload) == Code.REPLAY


def test_c_python_and_the_page_agree_on_the_protocols_numbers():
    header = (ROOT / "c_core/src/link/protocol.h").read_text()
    page = (ROOT / "docs/protocol.md").read_text()
    for prefix, names, form in (("KIND", Kind, "0x{:02X}"), ("CODE", Code, "{}")):
        in_c = {n: int(v, 0) for n, v in re.findall(rf"ELX_{prefix}_(\w+) = (\w+)", header)}
        assert in_c == {item.name: item.value for item in names if item is not Code.UNKNOWN}
        for name, value in in_c.items():
            assert f"| {form.format(value)} | `{name}`" in page


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.binary(max_size=900), st.binary(max_size=320), st.integers(0, 255), st.integers(0, 65535))
def test_a_frame_equals_the_reference_and_is_found_after_any_noise(noise, payload, kind, sequence):
    frame = Frame(kind, sequence, payload)
    assert frame.encode() == link_frames.encode(1, kind, 0, sequence, payload)
    assert decoded(noise + frame.encode(), 50)[0][-1] == frame
    Receiver().feed(noise + frame.encode())


def test_a_line_with_no_end_is_read_in_bounded_memory():
    decoder, noise = FrameDecoder(), b"x" * 4096
    decoder.feed(b"~")
    tracemalloc.start()
    for _ in range(2000):
        decoder.feed(noise)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000
    assert decoder.feed(Frame(1, 2).encode()) == [Frame(1, 2)]


def test_plain_lines_are_never_taken_for_frames():
    rng, receiver = random.Random(0), Receiver()
    receiver.feed(b"".join(b"~%d}\r\n" % rng.randrange(1024) for _ in range(20000)))
    assert not receiver.framed
    receiver.feed(block(0))
    assert receiver.framed


def test_lost_samples_lost_events_and_restarts_are_seen():
    receiver = Receiver()
    blocks = receiver.feed(block(100) + block(104) + block(108)[:-3] + block(112) + block(8))
    assert [(b.first, b.lost, b.restarted) for b in blocks] == [
        *((100, 0, False), (104, 0, False), (112, 4, False), (8, 8, True))
    ]
    assert receiver.damaged == 1
    for sequence in (65534, 65535, 0, 3, 0, 1):
        receiver.feed(Frame(Kind.EVENT, sequence, PAYLOADS[Kind.EVENT]).encode())
    assert receiver.lost_events == 2


@pytest.mark.parametrize(
    "payload",
    [
        b"short",
        struct.pack("<QfBBBx", 0, float("nan"), 1, 0, 0),
        struct.pack("<QfBBBx", 0, 250, 0, 0, 0),
        struct.pack("<QfBBBx", 0, 250, 1, 9, 0),
        struct.pack("<QfBBBx", 0, 250, 2, 0, 0) + bytes(6),
    ],
)
def test_samples_that_make_no_sense_are_counted_and_dropped(payload):
    receiver = Receiver()
    assert receiver.feed(Frame(Kind.SAMPLES, 0, payload).encode()) == []
    assert receiver.damaged == 1


def test_a_later_protocol_is_noticed_and_not_misread():
    receiver = Receiver()
    assert receiver.feed(Frame(Kind.SAMPLES, 0, PAYLOADS[Kind.SAMPLES], version=2).encode()) == []
    assert receiver.newer


def test_an_alarm_reaches_only_a_host_that_asks_and_a_rate_follows_its_beat():
    alarm = bytes.fromhex("e803000000000000 00004000 0300 00 01 03")
    beat = DeviceEvent(1000, 0, 0, 0.5, 7, 0, 1, 0, 0, 0)
    line = Frame(Kind.ALARM, 0, alarm).encode()
    line += Frame(Kind.EVENT, 0, beat.encode() + bytes.fromhex("00009642")).encode()
    heard = []
    for receiver in Receiver(), Receiver(on_alarm=heard.append):
        assert [item.rate_bpm for item in receiver.feed(line)] == [75]
    assert heard == [DeviceAlarm(1000, 1 << 22, 3, condition=0, active=1, priority=3)]
    assert heard[0].encode() == alarm
    status = Status("microcontroller", "m4", detail="why", alarms=0x1001)
    assert Status.decode(status.encode()) == status
