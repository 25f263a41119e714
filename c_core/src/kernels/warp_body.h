/* An MDTW row with one term in each lane. Include after a vector layer, with WARP_KERNEL named. */
#include <math.h>

/* `channels` is a constant where that lets the compiler drop its loop. */
ELX_VECTOR_INLINE vec warp_vector(const elx_warp_row *shape, uint32_t lane, uint32_t channels) {
    const elx_warp_row row = *shape;
    vec values[ELX_MAX_CHANNELS];
    vec gains[ELX_MAX_CHANNELS];
    for (uint32_t channel = 0; channel < channels; channel++) {
        values[channel] = v_splat(row.frame[channel]);
        gains[channel] = v_splat(row.gain ? row.gain[channel] : 1.0F);
    }
    const vec penalty = v_splat(row.penalty);
    const vec ceiling = v_splat(row.ceiling);
    vec diagonal = v_load(row.above + lane - row.cell_step);
    vec left = v_splat(INFINITY);
    vec least = left;
    for (size_t k = 0; k < row.columns; k++) {
        const float *column = row.term + lane + (ptrdiff_t)k * row.column_step;
        vec difference = v_mul(v_sub(values[0], v_load(column)), gains[0]);
        vec error = v_mul(difference, difference);
        for (uint32_t channel = 1; channel < channels; channel++) {
            difference = v_sub(values[channel], v_load(column + channel * row.channel_step));
            difference = v_mul(difference, gains[channel]);
            error = v_add(error, v_mul(difference, difference));
        }
        const vec up = v_load(row.above + lane + k * row.cell_step);
        const vec downward = v_add(error, v_min_key(diagonal, v_add(up, penalty)));
        left = v_min_key(v_min_key(downward, ceiling), v_add(left, v_add(penalty, error)));
        v_store(row.cells + lane + k * row.cell_step, left);
        least = v_min_key(least, left);
        diagonal = up;
    }
    return least;
}

ELX_TARGET void WARP_KERNEL(const elx_warp_row *row, const bool *live, uint32_t lanes,
                            float *least) {
    uint32_t lane = 0;
    for (; lane + LANES <= lanes; lane += LANES) {
        bool any_live = false;
        for (uint32_t i = 0; i < LANES; i++) {
            any_live |= live[lane + i];
        }
        if (any_live && row->channels == 1) {
            v_store(least + lane, warp_vector(row, lane, 1));
        } else if (any_live) {
            v_store(least + lane, warp_vector(row, lane, row->channels));
        }
    }
    for (; lane < lanes; lane++) {
        if (live[lane]) {
            least[lane] = elx_warp_lane(row, lane);
        }
    }
}
