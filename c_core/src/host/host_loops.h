/* The host's loops, written once. Include a vector layer first. */
#ifndef ELX_HOST_HOST_LOOPS_H
#define ELX_HOST_HOST_LOOPS_H

#include "host/host_kernel.h"

#define LAGS ((size_t)ELX_SELF_JOIN_LAGS)

/* Rounding error lives as long as a run, and a run's seed costs a window: this makes seeds a
 * thirtieth of the work. */
#define RUN_WINDOWS 12U

ELX_VECTOR_INLINE void seed_diagonals(const elx_self_join *join, size_t row, size_t lag,
                                      vec covariance[LAGS]) {
    const float *own = join->samples + row * LANES;
    const float *own_mean = join->mean + row * LANES;
    ELX_UNROLL for (size_t d = 0; d < LAGS; d++) {
        covariance[d] = v_splat(0.0F);
    }
    for (size_t i = 0; i < (size_t)join->window * LANES; i += LANES) {
        vec value = v_sub(v_load(own + i), v_load(own_mean));
        ELX_UNROLL for (size_t d = 0; d < LAGS; d++) {
            size_t apart = (lag + d) * LANES;
            vec other = v_sub(v_load(own + apart + i), v_load(own_mean + apart));
            covariance[d] = v_fma(value, other, covariance[d]);
        }
    }
}

/* Moves the diagonals on to `row`, unless they were seeded there, and offers their keys. */
ELX_VECTOR_INLINE void visit_row(const elx_self_join *join, size_t row, size_t lag, bool is_seeded,
                                 vec covariance[LAGS], float *keys) {
    size_t own = row * LANES;
    vec change = v_load(join->change + own);
    vec offset = v_load(join->offset + own);
    vec inverse_norm = v_load(join->inverse_norm + own);
    vec lowest = v_load(keys + own);
    ELX_UNROLL for (size_t d = 0; d < LAGS; d++) {
        size_t other = own + (lag + d) * LANES;
        if (!is_seeded) {
            covariance[d] = v_fma(offset, v_load(join->change + other),
                                  v_fma(change, v_load(join->offset + other), covariance[d]));
        }
        vec key = v_fnma(v_mul(covariance[d], v_load(join->inverse_norm + other)), inverse_norm,
                         v_splat(2.0F));
        lowest = v_min_positive(lowest, key);
        v_store(keys + other, v_min_positive(v_load(keys + other), key));
    }
    v_store(keys + own, lowest);
}

static size_t run_end(const elx_self_join *join, size_t row, size_t lag, size_t end) {
    size_t length = join->run[row];
    for (size_t d = 0; d < LAGS; d++) {
        length = join->run[row + lag + d] < length ? join->run[row + lag + d] : length;
    }
    return row + length < end ? row + length : end;
}

ELX_TARGET static void host_self_join(const elx_self_join *shared, uint32_t first_lag,
                                      uint32_t groups, float *keys) {
    const elx_self_join join = *shared; /* A copy, which no store to `keys` can alter. */
    size_t longest = (size_t)RUN_WINDOWS * join.window;
    for (size_t top = 0; top < join.rows; top += longest) {
        size_t bottom = top + longest < join.rows ? top + longest : join.rows;
        for (size_t lag = first_lag; lag < first_lag + groups * LAGS; lag += LAGS) {
            for (size_t row = top; row < bottom;) {
                size_t end = run_end(&join, row, lag, bottom);
                vec covariance[LAGS];
                seed_diagonals(&join, row, lag, covariance);
                visit_row(&join, row, lag, true, covariance, keys);
                while (++row < end) {
                    visit_row(&join, row, lag, false, covariance, keys);
                }
            }
        }
    }
}

ELX_TARGET static float host_burst(uint32_t rounds) {
    vec sums[ELX_BURST_SUMS];
    ELX_UNROLL for (uint32_t i = 0; i < ELX_BURST_SUMS; i++) {
        sums[i] = v_splat((float)(i + rounds));
    }
    for (uint32_t round = 0; round < rounds; round++) {
        ELX_UNROLL for (uint32_t i = 0; i < ELX_BURST_SUMS; i++) {
            sums[i] = v_fma(sums[i], v_splat(0.999F), v_splat(1.0F));
        }
    }
    ELX_UNROLL for (uint32_t i = 1; i < ELX_BURST_SUMS; i++) {
        sums[0] = v_add(sums[0], sums[i]);
    }
    return v_lowest_key(sums[0]);
}

#endif
