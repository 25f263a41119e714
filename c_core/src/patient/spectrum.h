/* Follows a pulse wave's rate through its spectrum. Steps and the swing of an arm make steady waves
 * that pass for pulses, but they are lines of their own there, and a heart's rate does not jump. */
#ifndef ELX_PATIENT_SPECTRUM_H
#define ELX_PATIENT_SPECTRUM_H

#include "edgelex/base.h"

enum {
    ELX_SPECTRUM_BINS = 61, /* 39 to 219 a minute */
    ELX_SPECTRUM_WORK = 6 * ELX_SPECTRUM_BINS
};

typedef struct {
    float sum, last_point, size;
    uint32_t frames, points;
    float stages[ELX_SPECTRUM_BINS][4]; /* two complex one-pole filters in a row */
    float belief[ELX_SPECTRUM_BINS];    /* that the heart's rate is in a bin; sums to 1 or 0 */
} elx_spectrum;

/* Takes a conditioned frame, which is NaN if it is missing. `spectrum` starts as zeroed memory.
 * Returns whether a step is due; it may wait for a few frames. */
bool elx_spectrum_push(elx_spectrum *spectrum, float frame);

/* Work: at most ELX_SPECTRUM_WORK. */
void elx_spectrum_step(elx_spectrum *spectrum);

/* The rate to give where the pulses themselves say `counted_bpm`, which may be NaN: that one, the
 * followed line's, or NaN while another line is nearly as strong. Work: as of a step. */
float elx_spectrum_check(const elx_spectrum *spectrum, float counted_bpm);

#endif
