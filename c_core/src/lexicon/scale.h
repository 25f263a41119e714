/* One channel's noise scale: fixed by the caller, or estimated from the latest segments. */
#ifndef EDGELEX_LEXICON_SCALE_H
#define EDGELEX_LEXICON_SCALE_H

#include "edgelex/base.h"

#define ELX_SCALE_WINDOWS 16U
#define ELX_LEAST_SCALE 1e-30F

typedef struct {
    float fixed;                     /* 0 to estimate */
    float slack;                     /* octaves by which the estimate is raised */
    float recent[ELX_SCALE_WINDOWS]; /* each window's own estimate, latest first; 0 for none */
} elx_scale;

/* Learns from one channel of `count` frames, unless its values are all equal. */
void elx_scale_observe(elx_scale *scale, const float *values, uint32_t count, uint32_t channels);

/* Hears of a segment that came while the vocabulary was at least half full. Frequent births then
 * mean that the signal varies more than the estimate allows for. */
void elx_scale_adapt(elx_scale *scale, bool was_birth);

/* Hears of an anchored segment's cost, in bits a value. */
void elx_scale_follow(elx_scale *scale, float cost);

/* 0 if it is to be estimated and nothing has varied. */
float elx_scale_value(const elx_scale *scale);

/* The factor that makes an error's square its cost in bits. */
float elx_scale_gain(const elx_scale *scale);

/* The most work of an observation and a gain. */
static inline uint32_t elx_scale_work(uint32_t count) {
    return 3 * count + ELX_SCALE_WINDOWS * ELX_SCALE_WINDOWS / 2;
}

#endif
