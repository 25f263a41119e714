"""The sensor node on a real MicroPython, behind a terminal that acts on bytes as a console does."""

import json
import os
import select
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from edgelex_bridge import Code, Frame, Receiver, Samples, Status
from edgelex_bridge.messages import Kind
from link_rig import ROOT, SAMPLES, wait_for

termios = pytest.importorskip("termios")

NODE = ROOT / "firmware_bridge/micropython"
SCRIPTS = Path(__file__).parent / "on_micropython"


@pytest.fixture(scope="module")
def micropython(require_tool, tmp_path_factory):
    """The command and its environment, with the node compiled by mpy-cross."""
    folder = tmp_path_factory.mktemp("mpy")
    for source in NODE.glob("*.py"):
        output = folder / f"{source.stem}.mpy"
        subprocess.run([require_tool("mpy-cross"), source, "-o", output], check=True)
    return require_tool("micropython"), {**os.environ, "MICROPYPATH": str(folder)}


@contextmanager
def running_node(micropython, console):
    """Yields the host's end. As a console, Ctrl-C interrupts and line ends are translated."""
    command, environment = micropython
    host, board = os.openpty()
    flags = termios.tcgetattr(board)
    flags[3] &= ~(termios.ICANON | termios.ECHO | termios.IEXTEN)
    for other_signal in (termios.VQUIT, termios.VSUSP):
        flags[6][other_signal] = b"\0"
    termios.tcsetattr(board, termios.TCSANOW, flags)
    process = subprocess.Popen(
        [console, "--ctty", command, SCRIPTS / "bench_board.py"],
        stdin=board,
        stdout=board,
        stderr=board,
        env=environment,
    )
    try:
        yield host
    finally:
        process.kill()
        process.wait()
        os.close(host)
        os.close(board)


@pytest.fixture
def node(micropython, require_tool):
    with running_node(micropython, require_tool("setsid")) as host:
        yield host


def read(host):
    assert select.select([host], [], [], 60)[0], "the node has stopped"
    return os.read(host, 4096)


def test_the_codec_agrees_with_the_shared_vectors(micropython):
    command, environment = micropython
    vectors = SAMPLES / "vectors.txt"
    said = subprocess.check_output([command, SCRIPTS / "vectors.py", vectors], env=environment)
    assert int(said) == sum(not line.startswith("#") for line in vectors.read_text().splitlines())


def test_every_byte_value_lead_off_and_overflow_come_through_with_the_heap_locked(node):
    receiver, items = Receiver(), []
    while not any(isinstance(item, Status) and item.samples > 1700 for item in items):
        items += receiver.feed(read(node))
    blocks = [item for item in items if isinstance(item, Samples)]
    values = {b.first + i: value for b in blocks for i, value in enumerate(b.values())}
    assert all(value == number * 257 & 0xFFFF for number, value in values.items())
    assert {value & 0xFF for value in values.values()} == set(range(256))
    off = [b.first + i for b in blocks if b.lead_off for i in range(b.count)]
    assert off == list(range(300, 400))
    (lost,) = [block.lost for block in blocks if block.lost]
    assert 600 - 512 < lost <= 600 - 512 + 16
    status = [item for item in items if isinstance(item, Status)][-1]
    assert (status.kind, status.name, status.rate_hz, status.dropped) == ("node", "pico", 250, lost)
    assert (blocks[0].first, receiver.damaged) == (0, 1)  # the one is the boot text


def test_requests_holding_ctrl_c_are_answered_and_a_real_ctrl_c_still_stops_it(node):
    replies = []
    receiver = Receiver(lambda frame: frame.kind == Kind.REPLY and replies.append(frame))
    while not receiver.framed:
        receiver.feed(read(node))
    os.write(node, Frame(Kind.DATA, 0x0303, bytes(range(256))).encode())
    os.write(node, Frame(Kind.STATUS, 0x0D0A).encode())
    while len(replies) < 2:
        receiver.feed(read(node))
    assert [(r.sequence, r.payload[0]) for r in replies] == [
        (0x0303, Code.UNSUPPORTED),
        (0x0D0A, Code.OK),
    ]
    os.write(node, b"\x03")
    text = b""
    while b"interrupted" not in text:
        text += read(node)


@pytest.fixture
def node_port(micropython, require_tool, tmp_path):
    """A serial port with the node at its far end."""
    command, environment = micropython
    port = tmp_path / "ttyNODE"
    far_end = f"EXEC:{command} {SCRIPTS / 'bench_board.py'},pty,rawer"
    arguments = [require_tool("socat"), f"PTY,link={port},rawer,wait-slave", far_end]
    with subprocess.Popen(arguments, env=environment, stderr=subprocess.DEVNULL) as process:
        wait_for(port.exists)
        yield port
        process.terminate()


def test_monitor_tells_a_node_from_plain_lines_by_itself(node_port, edgelex):
    result = edgelex("monitor", node_port, "--profile", "ecg", "--to", "2000", "--json")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    states = {event["state"]: event for event in reversed(events) if event["type"] == "signal"}
    assert states["lead_off"]["time"] == pytest.approx(states["lead_off"]["sample"] / 250)
    assert "gap" in states
    assert events[-1]["dropped"] > 600 - 512


def test_a_push_to_a_node_is_refused_by_name(node_port, edgelex):
    refused = edgelex("push", SAMPLES / "ecg.elx", node_port, "--timeout", 60, status=1)
    assert "sensor node" in refused.stderr
