/* The join, one sample at a time, with the lanes along the dictionary. Include a vector layer
 * first. */
#ifndef ELX_KERNELS_JOIN_STEP_H
#define ELX_KERNELS_JOIN_STEP_H

#include <math.h>
#include <string.h>

#include "kernels/join.h"

ELX_VECTOR_INLINE vec advance(vec covariance, vec stream_change, vec stream_offset, vec change,
                              vec offset) {
    return v_fma(stream_offset, change, v_fma(stream_change, offset, covariance));
}

ELX_TARGET static elx_moments join_moments(const float *samples, uint32_t span, uint32_t window,
                                           float pivot) {
    static const float inside[2 * ELX_OCT] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
    oct centre = o_splat(pivot);
    oct sum = o_mul(o_sub(o_load(samples), centre), o_load(inside + ELX_OCT - (span - window)));
    oct squares = o_mul(sum, sum);
    for (size_t i = ELX_OCT; i < span; i += ELX_OCT) {
        oct value = o_sub(o_load(samples + i), centre);
        sum = o_add(sum, value);
        squares = o_fma(value, value, squares);
    }
    return (elx_moments){o_sum(sum), o_sum(squares)};
}

/* Puts the seeds of `count` strips where the sweep will take them from: in place of the covariance
 * before each strip, whose diagonal has ended. Returns the place for the next strip. */
ELX_VECTOR_INLINE float *plant_seeds(const elx_tables *tables, const float *differences,
                                     size_t first, size_t count, float *place) {
    size_t span = tables->span;
    const float *taps = tables->taps + first * span;
    oct sums[ELX_SEED_GROUP];
    ELX_UNROLL for (size_t s = 0; s < ELX_SEED_GROUP; s++) {
        sums[s] = o_splat(0.0F);
    }
    for (size_t i = 0; i < span; i += ELX_OCT) {
        oct stream = o_load(differences + i);
        ELX_UNROLL for (size_t s = 0; s < count; s++) {
            sums[s] = o_fma(stream, o_load(taps + s * span + i), sums[s]);
        }
    }
    float seeds[ELX_SEED_GROUP];
    if (count == 1) {
        seeds[0] = o_sum(sums[0]);
    } else {
        o_sum4(sums, seeds);
    }
    ELX_UNROLL for (size_t s = 0; s < count; s++) {
        *place = seeds[s];
        place += tables->strips[first + s].positions;
    }
    return place;
}

ELX_VECTOR_INLINE void plant_all_seeds(const elx_tables *tables, const float *differences,
                                       float *covariance) {
    /* Scalar registers hold the partial sums of only one strip. */
    const size_t group = LANES > 1 ? ELX_SEED_GROUP : 1;
    float *place = covariance - 1;
    size_t strip = 0;
    for (; strip + group <= tables->strip_count; strip += group) {
        place = plant_seeds(tables, differences, strip, group, place);
    }
    for (; strip < tables->strip_count; strip++) {
        place = plant_seeds(tables, differences, strip, 1, place);
    }
}

/* Loads the `count` values that there are, and repeats the last in the other lanes. */
ELX_VECTOR_INLINE vec load_few(const float *from, size_t count) {
    float lanes[LANES];
    for (size_t i = 0; i < LANES; i++) {
        lanes[i] = from[i < count ? i : count - 1];
    }
    return v_load(lanes);
}

/* The sweep for fewer positions than a vector has lanes. */
ELX_TARGET static float sweep_few(const elx_tables *tables, const elx_query *query,
                                  float *covariance) {
    size_t count = tables->positions;
    vec moved =
        advance(load_few(covariance - 1, count), v_splat(query->change), v_splat(query->offset),
                load_few(tables->change, count), load_few(tables->offset, count));
    float lanes[LANES];
    v_store(lanes, moved);
    memcpy(covariance, lanes, count * sizeof(float));
    return v_lowest_key(v_fnma(moved, load_few(tables->inverse_norm, count), v_splat(query->norm)));
}

/* Works downwards, so that no covariance is overwritten before it has moved on. The last vector
 * may overlap its neighbour, so it is read first and stored last. */
ELX_VECTOR_INLINE float sweep(const elx_tables *tables, const elx_query *query, float *covariance) {
    const float *change = tables->change;
    const float *offset = tables->offset;
    const float *inverse_norm = tables->inverse_norm;
    vec stream_change = v_splat(query->change);
    vec stream_offset = v_splat(query->offset);
    vec norm = v_splat(query->norm);
    size_t top = tables->positions - LANES;
    vec last = advance(v_load(covariance - 1 + top), stream_change, stream_offset,
                       v_load(change + top), v_load(offset + top));
    vec lowest = v_fnma(last, v_load(inverse_norm + top), norm);
    for (size_t at = (top + LANES - 1) / LANES * LANES; at > 0;) {
        at -= LANES;
        vec moved = advance(v_load(covariance - 1 + at), stream_change, stream_offset,
                            v_load(change + at), v_load(offset + at));
        v_store(covariance + at, moved);
        lowest = v_min_key(lowest, v_fnma(moved, v_load(inverse_norm + at), norm));
    }
    v_store(covariance + top, last);
    return v_lowest_key(lowest);
}

ELX_TARGET static float join_step(const elx_tables *tables, const float *differences,
                                  const elx_query *query, float *covariance) {
    plant_all_seeds(tables, differences, covariance);
    return LANES > 1 && tables->positions < LANES ? sweep_few(tables, query, covariance)
                                                  : sweep(tables, query, covariance);
}

ELX_TARGET static uint32_t join_find(const elx_tables *tables, const float *covariance, float norm,
                                     float key) {
    const float *inverse_norm = tables->inverse_norm;
    vec norms = v_splat(norm);
    vec wanted = v_splat(key);
    uint32_t at = 0;
    while (at + LANES < tables->positions &&
           !v_any_same(v_fnma(v_load(covariance + at), v_load(inverse_norm + at), norms), wanted)) {
        at += LANES;
    }
    while (at + 1 < tables->positions &&
           !v_any_same(v_fnma(v_splat(covariance[at]), v_splat(inverse_norm[at]), norms), wanted)) {
        at++;
    }
    return at;
}

#endif
