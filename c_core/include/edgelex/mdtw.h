/* MDTW: dynamic time warping that pays for every warp (Hooi, Liu, Smailagic and Faloutsos,
 * "BeatLex", 2017, Definition 1).
 *
 * A path pairs the frames of two series from first to last. Each pair costs its squared
 * difference, summed over the channels, and each step that repeats a frame of either series
 * costs `warp_penalty` more. The distance is the cost of the cheapest path. */
#ifndef EDGELEX_MDTW_H
#define EDGELEX_MDTW_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_MDTW_MAX_LENGTH 8192

typedef struct {
    uint32_t channels;  /* values in a frame, 1 to ELX_MAX_CHANNELS */
    uint32_t band;      /* frame i pairs only with i - band to i + band; to ELX_MDTW_MAX_LENGTH */
    float warp_penalty; /* finite and not negative; 0 gives plain DTW */
} elx_mdtw_config;

/* Floats of scratch that elx_mdtw needs, or 0 if the configuration is invalid. */
size_t elx_mdtw_scratch_floats(const elx_mdtw_config *config);

/* The distance between two series of interleaved, finite frames.
 * Returns infinity if it is above `limit` (the search stops once that is certain), if the
 * lengths differ by more than the band, or if either is 0 or above ELX_MDTW_MAX_LENGTH.
 * Work: at most first_length * (2 * band + 1) * channels. */
float elx_mdtw(const elx_mdtw_config *config, const float *first, uint32_t first_length,
               const float *second, uint32_t second_length, float limit, float *scratch);

ELX_END_DECLS

#endif
