/* An MDTW row with one term in each lane. Include after a vector layer, with WARP_KERNEL named. */
#include <math.h>

/* Each cell waits for the one to its left, so two vectors at once fill the pipeline. */
#define MOST_VECTORS 2U

ELX_VECTOR_INLINE vec column_error(const elx_warp_row *row, const float *column, const vec *values,
                                   const vec *gains, uint32_t channels) {
    vec difference = v_mul(v_sub(values[0], v_load(column)), gains[0]);
    vec error = v_mul(difference, difference);
    for (uint32_t channel = 1; channel < channels; channel++) {
        difference = v_sub(values[channel], v_load(column + channel * row->channel_step));
        difference = v_mul(difference, gains[channel]);
        error = v_add(error, v_mul(difference, difference));
    }
    return error;
}

/* `vectors` is a constant, and so is `channels` where that lets the compiler drop its loop. */
ELX_VECTOR_INLINE void warp_vectors(const elx_warp_row *shape, uint32_t lane, uint32_t vectors,
                                    uint32_t channels, float *least) {
    const elx_warp_row row = *shape;
    vec values[MOST_VECTORS][ELX_MAX_CHANNELS];
    vec gains[ELX_MAX_CHANNELS];
    uint32_t channel = 0;
    do {
        ELX_UNROLL
        for (size_t v = 0; v < vectors; v++) {
            const size_t place = channel * row.channel_step + lane + v * LANES;
            const vec lift = row.lift ? v_load(row.lift + place) : v_splat(0.0F);
            values[v][channel] = v_sub(v_splat(row.frame[channel]), lift);
        }
        gains[channel] = v_splat(row.gain ? row.gain[channel] : 1.0F);
    } while (++channel < channels);
    const vec penalty = v_splat(row.penalty);
    const vec ceiling = v_splat(row.ceiling);
    vec diagonal[MOST_VECTORS];
    vec left[MOST_VECTORS];
    vec lowest[MOST_VECTORS];
    ELX_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        diagonal[v] = v_load(row.above + lane + v * LANES - row.cell_step);
        left[v] = lowest[v] = v_splat(INFINITY);
    }
    for (size_t k = 0; k < row.columns; k++) {
        const float *column = row.term + lane + (ptrdiff_t)k * row.column_step;
        ELX_UNROLL
        for (size_t v = 0; v < vectors; v++) {
            const size_t cell = lane + v * LANES + k * row.cell_step;
            const vec error = column_error(&row, column + v * LANES, values[v], gains, channels);
            const vec up = v_load(row.above + cell);
            const vec downward = v_add(error, v_min_key(diagonal[v], v_add(up, penalty)));
            const vec across = v_add(left[v], v_add(penalty, error));
            left[v] = v_min_key(v_min_key(downward, ceiling), across);
            v_store(row.cells + cell, left[v]);
            lowest[v] = v_min_key(lowest[v], left[v]);
            diagonal[v] = up;
        }
    }
    ELX_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        v_store(least + lane + v * LANES, lowest[v]);
    }
}

/* Whether a whole vector fits at `lane`, and has a live lane. */
static bool is_wanted(const bool *live, uint32_t lanes, uint32_t lane) {
    bool any_live = false;
    for (uint32_t i = 0; lane + LANES <= lanes && i < LANES; i++) {
        any_live |= live[lane + i];
    }
    return any_live;
}

ELX_TARGET void WARP_KERNEL(const elx_warp_row *row, const bool *live, uint32_t lanes,
                            float *least) {
    uint32_t lane = 0;
    for (; lane + LANES <= lanes; lane += LANES) {
        if (!is_wanted(live, lanes, lane)) {
            continue;
        }
        if (row->channels > 1) {
            warp_vectors(row, lane, 1, row->channels, least);
        } else if (is_wanted(live, lanes, lane + LANES)) {
            warp_vectors(row, lane, MOST_VECTORS, 1, least);
            lane += LANES;
        } else {
            warp_vectors(row, lane, 1, 1, least);
        }
    }
    for (; lane < lanes; lane++) {
        if (live[lane]) {
            least[lane] = elx_warp_lane(row, lane);
        }
    }
}
