"""What the link's tests and measurements share: the firmware, a tapped line, and model variants."""

import importlib.util
import json
import os
import random
import re
import select
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import serial

from edgelex import Model, Monitor
from edgelex.events import make_alarm, make_event
from edgelex_bridge import Code, Device, DeviceEvent, FrameDecoder, Receiver, Samples
from edgelex_bridge.messages import Kind
from edgelex_bridge.reports import Report, ReportReader

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests/samples/link"
CORTEX_M = ROOT / "firmware_bridge/cortex_m"
KEY = b"0123456789abcdef"

_spec = importlib.util.spec_from_file_location("emulator", CORTEX_M / "emulator.py")
_emulator = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(_emulator)
Emulator = _emulator.Emulator


def build_firmware(folder, **settings):
    """Builds in `folder` with the Makefile's `settings`, and returns the ELF file."""
    settings = {"BUILD": folder, "PYTHON": sys.executable, **settings}
    command = ["make", "-sC", CORTEX_M, *(f"{name}={value}" for name, value in settings.items())]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return Path(folder) / "firmware.elf"


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def resealed(data):
    """A model's bytes with the length and the checksum made right."""
    checked = data[8:12] + struct.pack("<I", len(data)) + data[16:]
    return data[:4] + struct.pack("<I", zlib.crc32(checked)) + checked


def padded(size, model=None):
    """`model`, or the sample one, made different by an unread section of `size` bytes."""
    data = model.to_bytes() if model else (SAMPLES / "ecg.elx").read_bytes()
    section = b"NOTE" + struct.pack("<I", size) + random.Random(size).randbytes(size)
    return Model.from_bytes(resealed(data + section))


def spoiled(model, how):
    data = model.to_bytes()
    if how == "newer_format":
        return resealed(data[:8] + struct.pack("<I", 2) + data[12:])
    return data[:-5] + bytes([data[-5] ^ 1]) + data[-4:]


class Terminal:
    """A pseudo-terminal that passes for a socket."""

    def __init__(self, path):
        self._port = serial.Serial(path, timeout=0)
        self.recv, self.sendall = self._port.read, self._port.write
        self.fileno, self.close = self._port.fileno, self._port.close


def connect(address):
    if not address.startswith("socket://"):
        return Terminal(address)
    host, port = address.removeprefix("socket://").split(":")
    connection = socket.create_connection((host, int(port)), 30)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


class Line:
    """A cable to `address`, which a client plugs into at `self.address`.

    It keeps what the device announces and what the client sends. In both directions it drops,
    flips and repeats a share `noise` of the bytes, each. It breaks once, after `break_after` bytes.
    While `is_cut`, it carries nothing.
    """

    def __init__(self, address, noise=0.0, break_after=None, on_frame=None):
        self.blocks, self.events, self.alarms = [], [], []
        self.reports, self.strips = [], []
        self._on_frame, self._reader = on_frame, ReportReader()
        self.receiver = Receiver(self._overhear, self.alarms.append)
        self.sent = b""
        self.faults = 0
        self.is_cut = False
        self._noise, self._break_after = noise, break_after
        self._random = random.Random(1)
        self._device = connect(address)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._open = True
        self._thread = threading.Thread(target=self._carry)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self._server.close()
        self._device.close()

    @property
    def samples(self):
        return self.blocks[-1].first + self.blocks[-1].count if self.blocks else 0

    def _overhear(self, frame):
        if news := self._reader.read(frame)[0]:
            (self.reports if isinstance(news, Report) else self.strips).append(news)
        if self._on_frame:
            self._on_frame(frame)

    def _carry(self):
        client = None
        while self._open:
            ends = [self._device, client or self._server]
            for end in select.select(ends, [], [], 0.05)[0]:
                if end is self._server:
                    client = self._server.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                elif end is self._device:
                    self._from_device(client)
                elif not self._from_client(client):
                    client = client.close()
        if client:
            client.close()

    def _from_device(self, client):
        data = self._device.recv(1 << 16)
        self._open &= bool(data)
        for item in self.receiver.feed(data):
            if isinstance(item, Samples):
                self.blocks.append(item)
            elif isinstance(item, DeviceEvent):
                self.events.append(item)
        if client:
            with suppress(OSError):
                client.sendall(self._damage(data))

    def _from_client(self, client):
        with suppress(OSError):
            data = client.recv(1 << 16)
            self.sent += data
            if self._break_after and len(self.sent) > self._break_after:
                self._break_after = None
                return False
            self._device.sendall(self._damage(data))
            return bool(data)
        return False

    def _damage(self, data):
        if self.is_cut or not self._noise:
            return b"" if self.is_cut else data
        out = bytearray()
        for byte in data:
            fate = int(self._random.random() / self._noise)
            self.faults += fate < 3
            flipped = byte ^ 1 << self._random.randrange(8)
            out.extend(([], [flipped], [byte, byte], [byte])[min(fate, 3)])
        return bytes(out)


@contextmanager
def replaying_board(firmware, folder, **line_options):
    """Yields a Line to the firmware, and a function that streams samples in and waits for them."""
    path = folder / "replay.f32"
    path.write_bytes(b"")
    with Emulator(firmware, folder, tcp=True) as board, Line(board.address, **line_options) as line:

        def play(samples, wait=True):
            with path.open("ab") as file:
                file.write(np.asarray(samples, "<f4").tobytes())
            if wait:
                wait_for(lambda: line.samples == path.stat().st_size // 4, 900)

        yield line, play


def status_of(address):
    with Device(address, patience_s=60) as device:
        return device.status()


def device_events(line, rate_hz):
    events = []
    for event in line.events:
        fields = vars(event).copy()
        events.append(make_event(fields.pop("kind"), fields.pop("sample"), rate_hz, **fields))
    return events


def device_alarms(line, model):
    fields = ("condition", "active", "channels", "reasons")
    return [
        make_alarm(a.sample, model.rate_hz, model.channels, **{f: getattr(a, f) for f in fields})
        for a in line.alarms
    ]


def laptop_events(model, samples):
    """The findings, without the alarms."""
    return [e for e in Monitor(model).update(np.asarray(samples, np.float32)) if e.type != "alarm"]


def largest_difference(first, second):
    """Of two runs' scores. Everything else in their events must be equal."""
    first, second = ([event.to_dict() for event in run] for run in (first, second))
    scores = [[event.pop("score", 0) or 0 for event in run] for run in (first, second)]
    for one, other in zip(first, second, strict=True):
        assert one == other, (one, other)
    return float(np.abs(np.subtract(*scores)).max())


def hostile_signals(rate_hz, seconds):
    """Signals that make as much work as they can, by name. -inf is a lead off."""
    rng = np.random.default_rng(0)
    count = round(rate_hz * seconds)
    time_s = np.arange(count) / rate_hz
    bump = np.hanning(round(0.12 * rate_hz))

    def beats(interval_s, shape):
        signal = np.zeros(count)
        for start in range(0, count - len(bump), round(interval_s * rate_hz)):
            signal[start : start + len(bump)] = shape()
        return signal + rng.normal(0, 0.01, count)

    def new_shape():
        return 2 * bump * np.convolve(rng.normal(size=len(bump)), np.hanning(9) / 3, "same")

    holes = beats(0.6, lambda: bump**8)
    holes[rng.random(count) < 0.002] = np.nan
    holes[time_s % 7 < 1] = -np.inf
    return {
        "ever-new shapes": beats(0.5, new_shape),
        "270 a minute": beats(0.22, lambda: bump**8 * rng.choice([-1, 1, 1])),
        "white noise": rng.normal(size=count),
        "random walk": np.cumsum(rng.normal(size=count)),
        "mains hum": 10 * np.sin(2 * np.pi * 50 * time_s) + beats(0.8, lambda: bump**8),
        "flat": np.zeros(count),
        "square wave": np.sign(np.sin(2 * np.pi * 3 * time_s)),
        "huge and tiny": rng.normal(size=count)
        * 10.0 ** np.repeat(rng.integers(-42, 37, count // 50 + 1), 50)[:count],
        "gaps and lead off": holes,
    }


def replay(recorded, address):
    """Sends a recorded client's requests again, one at a time, and returns the replies' codes."""
    codes, decoder = [], FrameDecoder()
    with connect(address) as connection:
        for request in FrameDecoder().feed(recorded):
            connection.sendall(request.encode())
            replies = []
            while not replies:
                replies = [f for f in decoder.feed(connection.recv(4096)) if f.kind == Kind.REPLY]
            codes.append(Code(replies[0].payload[0]))
    return codes


class RunningMonitor:
    def __init__(self, process, output):
        self.process, self._output = process, output
        said = ""
        while not (found := re.search(r"Listening for pushes on (socket://[\d.:]*\d)", said)):
            line = process.stderr.readline()
            assert line, said
            said += line
        self.address = found[1]

    def events(self):
        said = os.pread(self._output.fileno(), 1 << 24, 0)
        return [json.loads(line) for line in said.splitlines(keepends=True) if line[-1:] == b"\n"]

    def stop(self):
        """Ends it cleanly, and returns its summary."""
        self.process.terminate()
        said = self.process.communicate(timeout=60)[1]
        assert self.process.returncode == 0, said
        self._output.seek(0)
        return json.loads(self._output.readlines()[-1])


@contextmanager
def running_monitor(source, model_path, *options):
    """`edgelex monitor`, listening on a free loopback port."""
    command = [sys.executable, "-m", "edgelex_tools", "monitor", source, "--model", model_path]
    command += ["--listen", "0", "--json", *options]
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            yield RunningMonitor(process, output)
        finally:
            process.kill()
