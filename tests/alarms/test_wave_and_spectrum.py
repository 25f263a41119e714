"""The patient's two followers of the wave itself, against their float64 references."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

from reference.heart_signals import beats, render
from reference.pulse_rate import BPM, followed_bpm
from reference.wave import wave_cues

CORE = Path(__file__).parents[2] / "c_core"
DRIVER = """
#include "patient/spectrum.h"
#include "patient/wave.h"

void describe(const float *frames, int count, float *cues) {
    elx_wave wave = {0};
    for (int i = 0; i < count; i++) {
        if (elx_wave_push(&wave, frames[i])) {
            elx_wave_describe(&wave, cues);
            cues += ELX_WAVE_CUES;
        }
    }
}

void follow(const float *frames, int count, float *beliefs) {
    elx_spectrum spectrum = {0};
    for (int i = 0; i < count; i++) {
        if (elx_spectrum_push(&spectrum, frames[i])) {
            elx_spectrum_step(&spectrum);
            for (int bin = 0; spectrum.points == 0 && bin < ELX_SPECTRUM_BINS; bin++) {
                *beliefs++ = spectrum.belief[bin];
            }
        }
    }
}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("driver")
    (folder / "driver.c").write_text(DRIVER)
    parts = ["patient/wave", "patient/spectrum", "patient/weights", "heart/network", "base/maths"]
    command = [
        "cc",
        "-O1",
        "-shared",
        "-fPIC",
        f"-I{CORE}/include",
        f"-I{CORE}/src",
        folder / "driver.c",
    ]
    command += [CORE / f"src/{part}.c" for part in parts]
    subprocess.run([*command, "-lm", "-o", folder / "driver.so"], check=True)
    library = ctypes.CDLL(str(folder / "driver.so"))

    def call(name, frames, shape):
        frames, out = np.asarray(frames, np.float32), np.empty(shape, np.float32)
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (frames, out)]
        getattr(library, name)(pointers[0], len(frames), pointers[1])
        return out

    return call


@pytest.mark.parametrize("gain", [1e-9, 1, 1e9])
def test_the_waves_cues_equal_the_references_at_any_gain(run, gain):
    frames = render(beats(20) + beats(30, 0.35, "V") + beats(20), 180, noise=0.03)[0]
    expected = wave_cues(frames)
    close = np.isclose(run("describe", gain * frames, expected.shape), expected, atol=2e-3)
    assert close.mean() > 0.999  # Two lags may tie.


def test_the_followed_line_equals_the_references_and_is_the_hearts(run):
    time = np.arange(120 * 120) / 120
    bpm = np.interp(time, (20, 100), (75, 140))
    steps = (time > 30) * (0.8 * np.sin(2 * np.pi * 1.4 * time) + np.sin(2 * np.pi * 2.8 * time))
    frames = np.sin(2 * np.pi * np.cumsum(bpm) / 7200) + steps
    frames += np.random.default_rng(0).normal(0, 0.1, len(time))
    found = BPM[run("follow", frames, (120, len(BPM))).argmax(axis=1)]
    assert np.array_equal(found, followed_bpm(frames))
    assert np.abs(found - bpm[::120])[60:].max() < 9
