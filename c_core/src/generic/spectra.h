/* Band powers of some channels, and their distance to the nearest mode of a dictionary.
 *
 * The first differences are cut into Hann windows of 32 samples. Each sample adds its term to the
 * window's 16 Fourier sums, so no sample pays for a whole transform. */
#ifndef ELX_GENERIC_SPECTRA_H
#define ELX_GENERIC_SPECTRA_H

#include "base/arena.h"
#include "edgelex/internal/bounds.h"

#define ELX_FOURIER_SAMPLES 32U

typedef struct {
    float previous;
    float real[ELX_FOURIER_SAMPLES / 2], imaginary[ELX_FOURIER_SAMPLES / 2];
    float powers[ELX_BANDS];
    uint32_t channel;
} elx_bank;

typedef struct {
    elx_bank *banks;
    float *latest; /* the last whole spectrum: the log2 of each bank's powers */
    float *cosines;
    uint32_t count; /* of banks */
    uint32_t filled;
    bool has_previous;
} elx_spectra;

typedef struct {
    float distance;    /* the root mean square of the bands' differences, in spreads */
    uint32_t channels; /* that differ most, a bit each */
} elx_mode_match;

/* Takes its memory from the arena, and sets it up unless the arena only measures. */
void elx_spectra_build(elx_spectra *spectra, uint32_t channel_bits, elx_arena *arena);

/* The work of one push and one match. */
uint32_t elx_spectra_work(const elx_spectra *spectra, uint32_t modes);

/* Takes a finite value of every channel. Returns true if `latest` is new. */
bool elx_spectra_push(elx_spectra *spectra, const float *values);

/* A gap costs only the change across it. */
static inline void elx_spectra_skip(elx_spectra *spectra) {
    spectra->has_previous = false;
}

elx_mode_match elx_spectra_match(const elx_spectra *spectra, const float *modes, uint32_t count);

#endif
