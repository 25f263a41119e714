"""Starts the firmware under QEMU, and prints the serial port that it is on."""

import argparse
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edgelex_tools.readers import read_recording
from edgelex_tools.series.simulation import simulate_ecg

_QEMU = [
    *("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none"),
    *("-nic", "none", "-icount", "shift=5", "-semihosting-config", "enable=on,target=native"),
]


class Emulator:
    """The board, powered until the block ends. board_qemu.c lists the files it uses in `folder`.

    `address` is a pseudo-terminal, or with `tcp` a loopback socket, which answers sooner.
    """

    def __init__(self, firmware: Path, folder: Path, tcp: bool = False) -> None:
        (folder / "flash.bin").touch()
        self._folder = folder
        self._firmware = firmware.resolve()
        if tcp:
            with socket.create_server(("127.0.0.1", 0)) as server:
                line = f"socket,fd={server.fileno()},server=on,wait=off,nodelay=on"
                self.process = self._start(line, server.fileno())
                self.address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        else:
            self.process = self._start("pty")
            self.address = self._await_terminal()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.process:
            self.process.kill()

    def _start(self, line: str, *descriptors: int) -> "subprocess.Popen[str]":
        serial = ["-chardev", f"{line},id=line", "-serial", "chardev:line"]
        return subprocess.Popen(
            [*_QEMU, *serial, "-kernel", self._firmware],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            pass_fds=descriptors,
        )

    def _await_terminal(self) -> str:
        said = ""
        for line in self.process.stdout or ():
            if found := re.search(r"redirected to (\S+)", line):
                return found[1]
            said += line
        raise OSError(f"QEMU did not start: {said.strip()}")


def _sensor_frames(path: str | None, rate_hz: float, channels: int) -> NDArray[np.float64]:
    if path is None:
        faults = dict.fromkeys(np.arange(20.0, 600, 20).tolist(), "ventricular beat")
        lead = simulate_ecg(600, rate_hz, faults=faults).samples
        return np.repeat(lead[:, None], channels, axis=1)
    recording = read_recording(path, columns=list(range(channels)) if channels > 1 else None)
    if recording.rate_hz and abs(recording.rate_hz / rate_hz - 1) > 0.01:
        raise ValueError(f"{path} is at {recording.rate_hz:g} Hz. Add RATE={recording.rate_hz:g}.")
    return np.asarray(recording.frames, dtype=np.float64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("firmware", type=Path)
    parser.add_argument("--rate", type=float, required=True)
    parser.add_argument("--channels", type=int, required=True)
    parser.add_argument("--signal", help="a recording for the sensor to play in a loop")
    args = parser.parse_args()
    folder = args.firmware.parent
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        frames = _sensor_frames(args.signal, args.rate, args.channels)
        frames.astype("<f4").tofile(folder / "sensor.f32")
        with Emulator(args.firmware, folder) as board:
            print(board.address, flush=True)
            print(f"Running. Try: edgelex status {board.address} (Ctrl-C stops)", file=sys.stderr)
            said = board.process.communicate()[0]
            if board.process.returncode:
                sys.exit(f"emulator: QEMU failed: {said.strip()}")
    except KeyboardInterrupt:
        return
    except (OSError, ValueError) as error:
        sys.exit(f"emulator: {error}")


if __name__ == "__main__":
    main()
