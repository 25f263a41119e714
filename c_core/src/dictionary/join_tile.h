/* The join, a tile of samples at a time, with the lanes along time. It does the arithmetic of
 * join_step.h in the same order, but reads each table once a tile instead of once a sample.
 * Include a vector layer first. */
#ifndef ELX_DICTIONARY_JOIN_TILE_H
#define ELX_DICTIONARY_JOIN_TILE_H

#include <string.h>

#include "dictionary/join_step.h"

/* Positions that one pass over the tile keeps in registers. Three fill AVX2's sixteen. */
#define PASS 3U

typedef vec seed_sums[ELX_SEED_GROUP][ELX_TILE_ROWS];

/* One of the eight partial sums of `count` strips' seeds, at ELX_TILE_ROWS rows. As in
 * prepare_seeds(), they leave the last tap out. */
ELX_VECTOR_INLINE void partial_seeds(const float *taps, size_t span, size_t count,
                                     const float *differences, size_t part, seed_sums out) {
    seed_sums sums;
    ELX_UNROLL for (size_t s = 0; s < count; s++) {
        ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
            sums[s][r] = v_splat(0.0F);
        }
    }
    for (size_t i = part; i < span - 1; i += ELX_OCT) {
        vec stream[ELX_TILE_ROWS];
        ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
            stream[r] = v_load(differences + (i + r) * LANES);
        }
        ELX_UNROLL for (size_t s = 0; s < count; s++) {
            vec tap = v_splat(taps[s * span + i]);
            ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
                sums[s][r] = v_fma(stream[r], tap, sums[s][r]);
            }
        }
    }
    ELX_UNROLL for (size_t s = 0; s < count; s++) {
        ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
            out[s][r] = sums[s][r];
        }
    }
}

ELX_VECTOR_INLINE void seed_strips(const elx_tables *tables, elx_tile *tile, size_t rows,
                                   size_t first, size_t count) {
    const float *taps = tables->taps + first * tables->span;
    for (size_t row = 0; row < rows; row += ELX_TILE_ROWS) {
        seed_sums p[ELX_OCT];
        for (size_t part = 0; part < ELX_OCT; part++) {
            partial_seeds(taps, tables->span, count, tile->differences + row * LANES, part,
                          p[part]);
        }
        for (size_t s = 0; s < count; s++) {
            vec last_tap = v_splat(taps[(s + 1) * tables->span - 1]);
            ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
                /* The order of o_sum(). */
                vec low = v_add(v_add(p[0][s][r], p[4][s][r]), v_add(p[1][s][r], p[5][s][r]));
                vec high = v_add(v_add(p[2][s][r], p[6][s][r]), v_add(p[3][s][r], p[7][s][r]));
                vec newest = v_load(tile->differences + (row + r + tables->span - 1) * LANES);
                v_store(tile->covariance[s] + (row + r) * LANES,
                        v_fma(newest, last_tap, v_add(low, high)));
            }
        }
    }
}

/* Takes `line`, the covariances of position `at - 1` through the tile, on by `count` positions.
 * `saved` holds each position's covariance from before the tile, and gets that at its end. */
ELX_VECTOR_INLINE void pass(const elx_tables *tables, elx_tile *tile, size_t rows, float *line,
                            size_t at, size_t count, float *saved) {
    vec change[PASS];
    vec offset[PASS];
    vec inverse_norm[PASS];
    vec before[PASS]; /* before[p]: position `at + p - 1`, one row earlier */
    ELX_UNROLL for (size_t p = 0; p < count; p++) {
        change[p] = v_splat(tables->change[at + p]);
        offset[p] = v_splat(tables->offset[at + p]);
        inverse_norm[p] = v_splat(tables->inverse_norm[at + p]);
    }
    /* A lane's first row follows the last row of the lane below, so that is worked out first. */
    ELX_UNROLL for (size_t p = 0; p < count; p++) {
        size_t i = (rows - 1 - p) * LANES;
        vec end = v_load(line + i);
        ELX_UNROLL for (size_t q = 0; q < p; q++) {
            i += LANES;
            end = advance(end, v_load(tile->change + i), v_load(tile->offset + i), change[q],
                          offset[q]);
        }
        before[p] = v_shift(end, &saved[at + p - 1]);
    }
    for (size_t row = 0; row < rows; row += ELX_TILE_ROWS) {
        ELX_UNROLL for (size_t r = 0; r < ELX_TILE_ROWS; r++) {
            size_t i = (row + r) * LANES;
            vec stream_change = v_load(tile->change + i);
            vec stream_offset = v_load(tile->offset + i);
            vec lowest = v_load(tile->key + i);
            vec carried = v_load(line + i);
            ELX_UNROLL for (size_t p = 0; p < count; p++) {
                vec moved = advance(before[p], stream_change, stream_offset, change[p], offset[p]);
                lowest = v_min_key(lowest, v_fnma(moved, inverse_norm[p], v_load(tile->norm + i)));
                before[p] = carried;
                carried = moved;
            }
            v_store(line + i, carried);
            v_store(tile->key + i, lowest);
        }
    }
}

/* Walks positions `first` to `end - 1`, starting from the strip's seeds in `line`. */
ELX_TARGET static void walk_strip(const elx_tables *tables, elx_tile *tile, size_t rows,
                                  float *line, size_t first, size_t end, float *saved) {
    vec inverse_norm = v_splat(tables->inverse_norm[first]);
    for (size_t i = 0; i < rows * LANES; i += LANES) {
        vec key = v_fnma(v_load(line + i), inverse_norm, v_load(tile->norm + i));
        v_store(tile->key + i, v_min_key(v_load(tile->key + i), key));
    }
    size_t at = first + 1;
    for (; at + PASS <= end; at += PASS) {
        pass(tables, tile, rows, line, at, PASS, saved);
    }
    if (end - at == 2) {
        pass(tables, tile, rows, line, at, 2, saved);
    } else if (end - at == 1) {
        pass(tables, tile, rows, line, at, 1, saved);
    }
    saved[end - 1] = line[rows * LANES - 1];
}

/* Gives `element` the samples whose key has fallen since the last call. */
ELX_TARGET static void credit_element(elx_tile *tile, size_t count, int32_t element) {
    for (size_t i = 0; i < count; i++) {
        uint32_t now = 0;
        uint32_t earlier = 0;
        memcpy(&now, &tile->key[i], sizeof now);
        memcpy(&earlier, &tile->earlier_key[i], sizeof earlier);
        tile->element[i] = now == earlier ? tile->element[i] : element;
        tile->earlier_key[i] = tile->key[i];
    }
}

ELX_TARGET static void join_tile(const elx_tables *tables, const elx_diagonals *state,
                                 const float *differences, elx_tile *tile, uint32_t rows,
                                 bool wants_elements) {
    for (size_t i = 0; i < (size_t)rows * LANES; i++) {
        tile->key[i] = tile->earlier_key[i] = INFINITY;
        tile->element[i] = 0;
    }
    size_t first = 0;
    for (size_t strip = 0; strip < tables->strip_count;) {
        size_t count = strip + ELX_SEED_GROUP <= tables->strip_count ? ELX_SEED_GROUP : 1;
        if (count == 1) {
            seed_strips(tables, tile, rows, strip, 1);
        } else {
            seed_strips(tables, tile, rows, strip, ELX_SEED_GROUP);
        }
        for (size_t s = 0; s < count; s++, strip++) {
            size_t end = first + tables->strips[strip].positions;
            walk_strip(tables, tile, rows, tile->covariance[s], first, end, state->covariance);
            if (wants_elements) {
                credit_element(tile, (size_t)rows * LANES, (int32_t)tables->strips[strip].element);
            }
            first = end;
        }
    }
    prepare_seeds(tables, state, differences, false);
}

#endif
