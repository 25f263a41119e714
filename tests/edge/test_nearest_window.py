"""The join for one window at a time, which an ECG's beats use."""

import ctypes

import numpy as np
import pytest

from edgelex import Dictionary
from reference.join import join

DRIVER = """
#include <string.h>

#include "dictionary/nearest.h"

/* Returns the parts that it took, or 0 if this processor lacks the instruction set. */
int nearest(const void *packed, int bytes, int isa, const float *samples, float *distance) {
    elx_dictionary dictionary;
    if (elx_dictionary_open(&dictionary, packed, bytes) != ELX_OK || !elx_isa_available(isa)) {
        return 0;
    }
    elx_nearest search = {0};
    int parts = 0;
    for (*distance = -1; *distance < 0; parts++) {
        float window[ELX_NEAREST_MAX_WINDOW];
        memcpy(window, samples, dictionary.window * sizeof *window);
        *distance = elx_nearest_step(&search, &dictionary, elx_join_kernel_for(isa, 0), window);
    }
    return parts;
}
"""
KERNELS = [f"dictionary/join_{name}" for name in ("portable", "neon", "avx2", "avx512")]


@pytest.fixture(scope="module")
def nearest(compile_driver):
    parts = ["dictionary/nearest", "dictionary/dictionary", "dictionary/scorer", "simd/isa"]
    library = compile_driver(DRIVER, *parts, *KERNELS, "base/bytes")

    def call(dictionary, samples):
        """The distance by each instruction set that is here, and the parts that it took."""
        packed, found = np.frombuffer(dictionary.to_bytes(), np.uint8).copy(), []
        samples, distance = samples.astype(np.float32), ctypes.c_float()
        data, window = (ctypes.c_void_p(array.ctypes.data) for array in (packed, samples))
        for isa in range(1, 5):
            if parts := library.nearest(data, len(packed), isa, window, ctypes.byref(distance)):
                found.append((distance.value, parts))
        return np.transpose(found)

    return call


@pytest.mark.parametrize("seed", range(12))
def test_it_equals_the_reference_in_a_few_parts(nearest, seed):
    rng = np.random.default_rng(seed)
    window, scale = int(rng.choice([8, 13, 50, 80])), 10.0 ** rng.integers(-4, 5)
    lengths = rng.integers(window, 6 * window, rng.integers(1, 40))
    elements = [scale * rng.normal(size=length).cumsum() for length in lengths]
    elements += [np.ones(window)] * (seed % 2)
    dictionary = Dictionary(elements, window, scale / 100)
    queries = [scale * rng.normal(size=window).cumsum() for _ in range(8)]
    queries += [scale * rng.normal(size=window), np.zeros(window), 3 * elements[0][-window:]]
    for query in queries:
        distances, parts = nearest(dictionary, query)
        expected = join(query, elements, window, scale / 100)[-1]
        np.testing.assert_allclose(distances**2, expected**2, atol=2e-4 * window)
        assert 1 <= parts.max() <= 16
