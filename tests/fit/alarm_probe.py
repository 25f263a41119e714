"""Builds the core with alarm_probe.c, and runs a patient's monitor with any weights."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np

from edgelex.conditions import CODES

ROOT = Path(__file__).parents[2]
WEIGHTS = ROOT / "c_core/src/patient/weights.c"
NETWORKS = "wave", "run"
LOOK_FRAMES = 36
_MOST_WEIGHTS = 4096
_MOST_ROWS_A_SECOND = 50


def _address(array):
    return ctypes.c_void_p(array.ctypes.data)


class AlarmProbe:
    def __init__(self, folder):
        """The committed weights are left out, so that nothing depends on the last fit."""
        arrays = "".join(f"short elx_{name}_weights[{_MOST_WEIGHTS}];\n" for name in NETWORKS)
        (folder / "weights.c").write_text(arrays)
        core = ROOT / "c_core"
        unused = ("host", "link")
        sources = [
            p
            for p in sorted(core.glob("src/*/*.c"))
            if p != WEIGHTS and p.parent.name not in unused
        ]
        sources += [folder / "weights.c", Path(__file__).with_suffix(".c")]
        flags = ["-std=c11", "-O2", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]
        flags += ["-Wl,-Bsymbolic", f"-I{core}/include", f"-I{core}/src"]
        subprocess.run(["cc", *flags, *sources, "-lm", "-o", folder / "probe.so"], check=True)
        self.library = ctypes.CDLL(folder / "probe.so")
        sizes = (ctypes.c_uint32 * 3 * 2).in_dll(self.library, "probe_sizes")
        self.sizes = dict(zip(NETWORKS, map(tuple, sizes), strict=True))  # Cues, units, outputs.

    def use(self, name, weights):
        stored = (ctypes.c_int16 * len(weights)).in_dll(self.library, f"elx_{name}_weights")
        np.ctypeslib.as_array(stored)[:] = weights

    def wave_cues(self, conditioned):
        """A row for each look at a lead."""
        frames = np.ascontiguousarray(conditioned, np.float32)
        cues = np.empty((len(frames) // LOOK_FRAMES, self.sizes["wave"][0]), np.float32)
        self.library.probe_wave(_address(frames), ctypes.c_size_t(len(frames)), _address(cues))
        return cues

    def watch(self, model, frames):
        """The time and the cues of each run that was weighed, and (condition, raised, cleared)."""
        frames, data = np.ascontiguousarray(frames, np.float32), model.to_bytes()
        room = int(len(frames) / model.rate_hz + 10) * _MOST_ROWS_A_SECOND
        runs = np.empty((room, 2 + self.sizes["run"][0]), np.float32)
        changes = np.empty((room, 3), np.float32)
        notes = np.array([runs.ctypes.data, changes.ctypes.data, 0, 0], np.uintp)
        sizes = ctypes.c_size_t(len(data)), ctypes.c_size_t(len(frames))
        self.library.probe_monitor(data, sizes[0], _address(frames), sizes[1], _address(notes))
        alarms, active = [], {}
        for sample, code, is_raised in changes[: notes[3]]:
            if is_raised:
                active[code] = [CODES[int(code)], sample / model.rate_hz, np.inf]
                alarms.append(active[code])
            else:
                active[code][2] = sample / model.rate_hz
        return runs[: notes[2], 0] / model.rate_hz, runs[: notes[2], 2:].copy(), alarms
