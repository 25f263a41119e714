/* Runs a BNDS section's series and spectra over the stream, and gives every bound a level. */
#ifndef ELX_GENERIC_BOUNDS_H
#define ELX_GENERIC_BOUNDS_H

#include "generic/series.h"
#include "generic/spectra.h"

typedef struct {
    const elx_bounds_header *header;
    const elx_bounds_channel *channels;
    const elx_bounds_series *plans;
    const elx_bound *bounds;
    const float *modes;

    elx_series *series;
    elx_spectra spectra;
    uint32_t missing; /* frames in a row */
    bool is_new_spectrum;
    float last_distance;
    /* The lesser of the last two distances, since one spectrum may straddle a change of mode. */
    elx_mode_match mode;
} elx_bounds;

/* Returns false unless the section is sound. Takes its memory from the arena, and sets it up
 * unless the arena only measures. */
bool elx_bounds_build(elx_bounds *bounds, const void *section, size_t bytes, elx_arena *arena);

uint32_t elx_bounds_work(const elx_bounds *bounds);

/* Returns false if the frame is missing. */
bool elx_bounds_push(elx_bounds *bounds, const float *frame, bool is_alarmed);

/* NaN while the bound's statistic has too few samples. */
static inline float elx_bounds_level(const elx_bounds *bounds, uint32_t index) {
    const elx_bound *bound = &bounds->bounds[index];
    return (bounds->series[bound->series].statistics[bound->statistic] - bound->origin) *
           bound->gain;
}

/* Whether the bound is of the level of a series on trial, which has crept to where it is. */
bool elx_bounds_is_drift(const elx_bounds *bounds, uint32_t index);

/* The channels of a bound's series, a bit each. */
uint32_t elx_bounds_channels(const elx_bounds *bounds, uint32_t index);

#endif
