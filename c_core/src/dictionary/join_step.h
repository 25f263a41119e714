/* The join, one sample at a time, with the lanes along the dictionary. Include a vector layer
 * first. */
#ifndef ELX_DICTIONARY_JOIN_STEP_H
#define ELX_DICTIONARY_JOIN_STEP_H

#include <math.h>

#include "dictionary/join.h"

#define MOST_STRIPS 8U
#define SCALAR_RUN 16U
#define BLOCK_VECTORS (LANES == 1 ? ELX_OCT : ELX_JOIN_BLOCK / LANES)
#define CACHED_FLOATS 8192U /* 32 KiB, the usual first-level cache */

ELX_VECTOR_INLINE vec advance(vec covariance, vec stream_change, vec stream_offset, vec change,
                              vec offset) {
    return v_fma(stream_offset, change, v_fma(stream_change, offset, covariance));
}

ELX_TARGET static elx_moments join_moments(const float *samples, uint32_t span, uint32_t count,
                                           float pivot) {
    static const float inside[2 * ELX_OCT] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
    oct centre = o_splat(pivot);
    oct sum = o_mul(o_sub(o_load(samples), centre), o_load(inside + ELX_OCT - (span - count)));
    oct squares = o_mul(sum, sum);
    for (size_t i = ELX_OCT; i < span; i += ELX_OCT) {
        oct value = o_sub(o_load(samples + i), centre);
        sum = o_add(sum, value);
        squares = o_fma(value, value, squares);
    }
    return (elx_moments){o_sum(sum), o_sum(squares)};
}

/* The next sample's seeds of `count` strips, but for their last taps. */
ELX_VECTOR_INLINE void dot_strips(const float *taps, size_t span, size_t count,
                                  const float *differences, float *seeds) {
    oct sums[MOST_STRIPS];
    ELX_UNROLL for (size_t s = 0; s < count; s++) {
        sums[s] = o_splat(0.0F);
    }
    for (size_t i = 0; i < span; i += ELX_OCT) {
        oct stream = o_load(differences + 1 + i);
        ELX_UNROLL for (size_t s = 0; s < count; s++) {
            sums[s] = o_fma(stream, o_load(taps + s * span + i), sums[s]);
        }
    }
    ELX_UNROLL for (size_t s = 0; s + 4 <= count; s += 4) {
        o_sum4(sums + s, seeds + s);
    }
    if (count == 1) {
        *seeds = o_sum(sums[0]);
    }
}

/* Takes as many strips at once as have their partial sums in registers. */
ELX_TARGET static void prepare_seeds(const elx_tables *tables, const elx_diagonals *state,
                                     const float *differences, bool goes_down) {
    const size_t group = LANES >= 8 ? MOST_STRIPS : LANES >= 4 ? 4 : 1;
    size_t span = tables->span;
    size_t strips = tables->strip_count;
    size_t grouped = strips / group * group;
    for (size_t done = 0; done < grouped; done += group) {
        size_t s = goes_down ? grouped - group - done : done;
        dot_strips(tables->taps + s * span, span, group, differences, state->seeds + s);
    }
    if (group > 4 && strips - grouped >= 4) {
        dot_strips(tables->taps + grouped * span, span, 4, differences, state->seeds + grouped);
        grouped += 4;
    }
    for (size_t s = grouped; s < strips; s++) {
        dot_strips(tables->taps + s * span, span, 1, differences, state->seeds + s);
    }
}

/* Completes the seeds, and puts each where the sweep will take it from: in place of the covariance
 * before its strip, whose diagonal has ended. */
ELX_TARGET static void join_plant(const elx_tables *tables, const elx_diagonals *state,
                                  float difference) {
    const elx_strip *strips = tables->strips;
    const float *last_taps = state->last_taps;
    const float *seeds = state->seeds;
    float *place = state->covariance - 1;
    for (size_t s = 0, count = tables->strip_count; s < count; s++) {
        *place = s_fma(difference, last_taps[s], seeds[s]);
        place += strips[s].positions;
    }
}

typedef struct {
    const float *change;
    const float *offset;
    const float *inverse_norm;
    vec stream_change;
    vec stream_offset;
    vec norm;
    vec lowest;
} sweeper;

/* Returns the covariances from position `at` on, given those before them, and notes their keys. */
ELX_VECTOR_INLINE vec visit(sweeper *sweep, size_t at, vec before) {
    vec moved = advance(before, sweep->stream_change, sweep->stream_offset,
                        v_load(sweep->change + at), v_load(sweep->offset + at));
    vec key = v_fnma(moved, v_load(sweep->inverse_norm + at), sweep->norm);
    sweep->lowest = v_min_key(sweep->lowest, key);
    return moved;
}

/* The sweep for fewer positions than a vector has lanes. */
ELX_TARGET static float sweep_few(const elx_tables *tables, const elx_query *query,
                                  float *covariance) {
    vec lowest = v_splat(INFINITY);
    for (size_t at = tables->positions; at-- > 0;) {
        covariance[at] = s_fma(query->offset, tables->change[at],
                               s_fma(query->change, tables->offset[at], (covariance - 1)[at]));
        float key = s_fma(-covariance[at], tables->inverse_norm[at], query->norm);
        lowest = v_min_key(lowest, v_splat(key));
    }
    return v_lowest_key(lowest);
}

/* Moves every covariance on by a position, in place, and returns the lowest key. The last vector
 * may overlap its neighbour, so it is read first and stored last. */
ELX_VECTOR_INLINE float sweep_all(const elx_tables *tables, const elx_query *query, bool goes_down,
                                  float *covariance) {
    sweeper sweep = {tables->change,         tables->offset,         tables->inverse_norm,
                     v_splat(query->change), v_splat(query->offset), v_splat(query->norm),
                     v_splat(INFINITY)};
    const float *before = covariance - 1;
    size_t top = tables->positions - LANES;
    size_t whole = (top + LANES - 1) / LANES * LANES;
    vec last = visit(&sweep, top, v_load(before + top));
    if (goes_down) {
        /* A microcontroller's build is for size, and unrolls only loops of a fixed length. */
        for (; LANES == 1 && whole >= SCALAR_RUN; whole -= SCALAR_RUN) {
            ELX_UNROLL for (size_t i = 1; i <= SCALAR_RUN; i++) {
                v_store(covariance + whole - i,
                        visit(&sweep, whole - i, v_load(before + whole - i)));
            }
        }
        ELX_UNROLL_TWICE for (size_t at = whole; at > 0; at -= LANES) {
            v_store(covariance + at - LANES,
                    visit(&sweep, at - LANES, v_load(before + at - LANES)));
        }
    } else {
        vec next = v_load(before);
        ELX_UNROLL_TWICE for (size_t at = 0; at < whole; at += LANES) {
            vec moved = visit(&sweep, at, next);
            next = v_load(before + at + LANES);
            v_store(covariance + at, moved);
        }
    }
    v_store(covariance + top, last);
    return v_lowest_key(sweep.lowest);
}

ELX_VECTOR_INLINE size_t floats_read(const elx_tables *tables) {
    return (size_t)tables->strip_count * tables->span + 4 * (size_t)tables->positions;
}

/* Tables too large for the first-level cache are read upwards at one sample and downwards at the
 * next, so that each sample begins with what the last one left there. */
ELX_TARGET static float join_step(const elx_tables *tables, const elx_diagonals *state,
                                  const float *differences, const elx_query *query, bool is_odd) {
    if (LANES > 1 && is_odd && floats_read(tables) > CACHED_FLOATS && tables->positions >= LANES) {
        prepare_seeds(tables, state, differences, false);
        return sweep_all(tables, query, false, state->covariance);
    }
    float key = LANES > 1 && tables->positions < LANES
                    ? sweep_few(tables, query, state->covariance)
                    : sweep_all(tables, query, true, state->covariance);
    prepare_seeds(tables, state, differences, true);
    return key;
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

/* The covariances at BLOCK_VECTORS of positions. Each adds its products in the window's order. */
ELX_VECTOR_INLINE void covary(const float *window, size_t span, const float *samples, float *out) {
    vec sums[BLOCK_VECTORS];
    ELX_UNROLL for (size_t v = 0; v < BLOCK_VECTORS; v++) {
        sums[v] = v_splat(0.0F);
    }
    for (const float *end = window + span; window < end; window += ELX_OCT, samples += ELX_OCT) {
        ELX_UNROLL for (size_t i = 0; i < ELX_OCT; i++) {
            ELX_UNROLL for (size_t v = 0; v < BLOCK_VECTORS; v++) {
                sums[v] = v_fma(v_splat(window[i]), v_load(samples + i + v * LANES), sums[v]);
            }
        }
    }
    ELX_UNROLL for (size_t v = 0; v < BLOCK_VECTORS; v++) {
        v_store(out + v * LANES, sums[v]);
    }
}

ELX_TARGET static float join_correlate(const float *window, uint32_t span, const float *samples,
                                       const float *inverse_norms, uint32_t positions, float norm) {
    float covariances[BLOCK_VECTORS * LANES];
    float best = -norm;
    bool has_flat = false;
    for (uint32_t at = 0; at < positions; at++) {
        const uint32_t place = at % (BLOCK_VECTORS * LANES);
        if (place == 0) {
            covary(window, span, samples + at, covariances);
        }
        const float value = covariances[place] * inverse_norms[at];
        best = value > best ? value : best;
        has_flat |= inverse_norms[at] == 0.0F;
    }
    if (norm == 0.0F) {
        return has_flat ? 1.0F : 0.5F;
    }
    return has_flat && 2.0F * best < norm ? 0.5F : best / norm;
}

#endif
