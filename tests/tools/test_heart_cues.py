"""The matched filter, the period and the contour of a beat, against their float64 references."""

import ctypes

import numpy as np
import pytest

from reference import heart as reference
from reference.heart_signals import beats, ectopic, render

DRIVER = """
#include <string.h>

#include "heart/qrs.h"

/* `numbers` are the leads, the frames, and the time of a peak of height 1. */
void measure(const int *numbers, const float *frames, const float *shares, const float *term,
             float *out) {
    static float ring[2 * ELX_HISTORY_FRAMES];
    static double memory[2048];
    const uint32_t leads = numbers[0];
    const elx_vocabulary_config terms = {{leads, 2, 0}, 2, ELX_SHAPE_LENGTH, 1, 2};
    elx_heart *heart = &(elx_heart){
        .config.leads = leads,
        .history = {.ring = ring, .leads = leads, .sign = {1, 1}},
        .terms.vocabulary = elx_vocabulary_init(memory, sizeof memory, &terms)};
    for (; heart->frames < numbers[1]; heart->frames++) {
        elx_history_push(&heart->history, frames + heart->frames * leads);
    }
    for (int c = 0; c < leads; c++) {
        heart->envelope.lead[c].share = shares[c];
        heart->envelope.lead[c].gain = 1;
    }
    elx_peak peak = {.time = numbers[2], .height = 1};
    const uint32_t slot = elx_vocabulary_add(heart->terms.vocabulary, term, ELX_SHAPE_LENGTH);
    const elx_qrs qrs = elx_match_term(heart, slot, &peak);
    elx_find_period(heart, numbers[1] - 1 - peak.time, &peak);
    memcpy(out, (float[]){qrs.slope_match, qrs.bend_match, qrs.log_slope, qrs.log_bend,
                          peak.period_s, peak.period_match}, 6 * sizeof *out);
}

void contrast(const int *leads, const float *beat, const float *normal, const float *log_amplitude,
              float *out) {
    *(elx_contour *)out = elx_contour_of(beat, normal, *leads, *log_amplitude);
    elx_outline(beat, *leads, out + 6);
}
"""


@pytest.fixture(scope="module")
def call(compile_driver):
    parts = [f"heart/{name}" for name in ("qrs", "shape", "contour", "curves", "cues", "network")]
    parts += [
        f"lexicon/{name}"
        for name in ("vocabulary", "vocabulary_store", "mdtw", "warp", "warp_avx2", "warp_neon")
    ]
    library = compile_driver(DRIVER, *parts, "simd/isa", "base/maths", "base/bytes")

    def call(name, count, numbers, *values):
        arrays = [
            np.array(numbers, np.int32),
            *(np.array(v, np.float32, order="C") for v in values),
        ]
        arrays.append(np.empty(count, np.float32))
        getattr(library, name)(*(ctypes.c_void_p(array.ctypes.data) for array in arrays))
        return arrays[-1]

    return call


def drawn(seed, leads):
    """Frames with a column a lead, the frame of each beat, and a function that cuts its shape."""
    script = beats(3) + ectopic() + ectopic("upright V") + beats(6, 0.3, "V") + beats(3)
    samples, times = render(script, rate_hz=180, noise=0.02, seed=seed)
    frames = np.column_stack([samples, 3 * np.gradient(samples)])[:, :leads]

    def shape(time):
        return np.column_stack([reference.cut_shape(lead, time) for lead in frames.T])

    return frames, np.rint(times * 180).astype(int), shape


@pytest.mark.parametrize("shares", [[1], [0.7, 0.3], [0.2, 0.8]])
@pytest.mark.parametrize("seed", range(2))
def test_the_matched_filter_and_the_period_are_the_reference_ones(call, seed, shares):
    frames, times, shape = drawn(seed, len(shares))
    term, rng = shape(times[1]), np.random.default_rng(seed)
    for time in [*times[1:-1], *rng.integers(times[1], times[-2], 20)]:
        count = time + rng.integers(40, 150)
        found = call("measure", 6, [len(shares), count, time], frames, shares, term)
        leads = zip(frames.T, term.T, strict=True)
        expected = shares @ np.array([reference.match_term(x, time, own) for x, own in leads])
        np.testing.assert_allclose(found[:4], expected, atol=1e-4)
        period, match = reference.find_period(frames[:, np.argmax(shares)], time) or (np.inf, 0)
        np.testing.assert_allclose(found[4:], [period / 180, match], atol=1e-4)


@pytest.mark.parametrize("leads", [1, 2])
def test_the_contour_and_the_outline_are_the_reference_ones(call, leads):
    _, times, shape = drawn(0, leads)
    normal = shape(times[1])
    for time, log_amplitude in zip(times, np.linspace(-1.5, 1.5, len(times)), strict=True):
        beat = shape(time)
        found = call("contrast", 18, [leads], beat, normal, [log_amplitude])
        expected = reference.contour(beat[:, 0], normal[:, 0], log_amplitude)
        np.testing.assert_allclose(found, [*expected, *reference.outline(beat[:, 0])], atol=1e-4)
