"""Builds the core's heart with probe.c, and runs it with any weights."""

import ctypes
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from edgelex.host import heart

ROOT = Path(__file__).parents[2]
NETWORKS = "peak", "beat"
_ROOMS = "heart", "base", "lexicon", "dictionary", "simd", "model"
_FRAMES_A_ROW = 8  # No network is asked more often.


class _Notes(ctypes.Structure):
    _fields_ = (
        ("arrays", ctypes.c_void_p * 5),
        ("counts", ctypes.c_uint32 * 3),
    )


@dataclass
class Run:
    rows: dict  # For each network, a row a question: the frame, the outputs, the cues.
    beats: np.ndarray  # Their frames.
    labels: np.ndarray  # As elx_label.
    scores: np.ndarray
    states: np.ndarray  # As elx_signal_state, at each frame.


class _Network(ctypes.Structure):
    _fields_ = (
        ("weights", ctypes.c_void_p),
        *((name, ctypes.c_uint32) for name in ("cues", "units", "outputs")),
    )


def cue_names(prefix):
    """In the order of heart/cues.h."""
    names = re.findall(
        rf"^ +ELX_{prefix}_(\w+),", (ROOT / "c_core/src/heart/cues.h").read_text(), re.M
    )
    return [name.lower() for name in names]


class Probe:
    def __init__(self):
        core = ROOT / "c_core"
        sources = [path for room in _ROOMS for path in sorted(core.glob(f"src/{room}/*.c"))]
        sources[sources.index(core / "src/heart/cues.c")] = Path(__file__).with_suffix(".c")
        flags = "-std=c11 -O2 -ffp-contract=off -fno-math-errno -shared -fPIC -Wl,-Bsymbolic"

        with tempfile.TemporaryDirectory() as folder:
            built = Path(folder, "probe.so")
            includes = f"-I{core / 'include'}", f"-I{core / 'src'}"
            subprocess.run(
                ["cc", *flags.split(), *includes, *sources, "-lm", "-o", built], check=True
            )
            self.library = ctypes.CDLL(built)
        self.networks = dict(
            zip(NETWORKS, (_Network * 2).in_dll(self.library, "probe_networks"), strict=True)
        )
        self._weights = {}

    def use(self, name, stored):
        """Takes a network as `Networks.stored` gives it."""
        network, self._weights[name] = self.networks[name], stored
        network.weights = stored.ctypes.data
        network.units = len(stored) // (1 + network.cues + network.outputs)

    def run(self, frames, answers=None, learned=b""):
        """`answers`, if given, are the networks' outputs for a peak at each frame.
        `learned` is a model's HVOC."""
        room = len(frames) // _FRAMES_A_ROW
        rows = [
            np.empty((room, 1 + one.cues + one.outputs), np.float32)
            for one in self.networks.values()
        ]
        beats, states = np.empty((room, 3), np.float32), np.empty(len(frames), np.uint8)
        arrays = *rows, beats, states, answers
        notes = _Notes(tuple(None if array is None else array.ctypes.data for array in arrays))
        self.library.probe_run(
            heart.HeartSettings(False, frames.shape[1]).pack(),
            ctypes.c_void_p(frames.ctypes.data),
            ctypes.c_size_t(len(frames)),
            learned,
            ctypes.c_size_t(len(learned)),
            ctypes.byref(notes),
        )
        asked = {name: rows[i][: notes.counts[i]] for i, name in enumerate(NETWORKS)}
        at, labels, scores = beats[: notes.counts[2]].T.astype(float)
        return Run(asked, at.astype(int), labels.astype(int), scores, states)

    def installed(self):
        """A context in which training runs this heart, whatever weights the installed one has."""
        ffi, lib = heart.ffi, heart.lib
        names = {name: getattr(lib, name) for name in dir(lib) if name.lower().startswith("elx_")}
        for name in [name for name in names if name.startswith("elx_heart_")]:
            address = ctypes.cast(self.library[name], ctypes.c_void_p).value
            names[name] = ffi.cast(ffi.typeof(names[name]), address)
        return patch.object(heart, "lib", SimpleNamespace(**names))
