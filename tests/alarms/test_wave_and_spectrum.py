"""The patient's two followers of the wave itself, against their float64 references."""

import ctypes
import re
from pathlib import Path

import numpy as np
import pytest

from reference.heart_signals import beats, render
from reference.network import outputs
from reference.pulse_rate import BPM, followed_bpm
from reference.wave import wave_cues

CORE = Path(__file__).parents[2] / "c_core"
WEIGHTS = CORE / "src/patient/weights.c"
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

void weigh(const float *cues, int count, float *outputs) {
    const elx_network network = {elx_wave_weights, ELX_WAVE_CUES, ELX_WAVE_UNITS, ELX_WAVE_OUTPUTS};
    for (int i = 0; i < count; i++) {
        elx_network_run(&network, cues + i * ELX_WAVE_CUES, outputs + i * ELX_WAVE_OUTPUTS);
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
def run(compile_driver):
    parts = ["patient/wave", "patient/spectrum", "patient/weights", "heart/network"]
    library = compile_driver(DRIVER, *parts, "heart/curves", "base/maths")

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


def test_a_network_equals_the_reference(run):
    stored = re.search(r"elx_wave_weights\[\d+\] = {(.*?)}", WEIGHTS.read_text(), re.DOTALL)[1]
    cues = np.random.default_rng(0).normal(size=(200, 26)).astype(np.float32)
    expected = outputs(np.array(re.findall(r"-?\d+", stored), float), cues, count=2)
    np.testing.assert_allclose(run("weigh", cues, expected.shape), expected, atol=1e-3)


def test_the_followed_line_equals_the_references_and_is_the_hearts(run):
    time = np.arange(120 * 120) / 120
    bpm = np.interp(time, (20, 100), (75, 140))
    steps = (time > 30) * (0.8 * np.sin(2 * np.pi * 1.4 * time) + np.sin(2 * np.pi * 2.8 * time))
    frames = np.sin(2 * np.pi * np.cumsum(bpm) / 7200) + steps
    frames += np.random.default_rng(0).normal(0, 0.1, len(time))
    found = BPM[run("follow", frames, (120, len(BPM))).argmax(axis=1)]
    assert np.array_equal(found, followed_bpm(frames))
    assert np.abs(found - bpm[::120])[60:].max() < 9
