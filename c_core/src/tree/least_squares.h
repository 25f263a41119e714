/* Small recursive least squares, kept as the running means of its normal equations.
 *
 * The textbook recursion updates an inverse, which in float32 loses its symmetry and blows up on a
 * signal that stops moving. Means cannot, and each solution is made afresh from them. */
#ifndef ELX_TREE_LEAST_SQUARES_H
#define ELX_TREE_LEAST_SQUARES_H

#include "edgelex/tree.h"

/* Moments are the lower triangle of the inputs' products, row by row, then their products with
 * the target. */
#define ELX_MOMENTS(order) ((order) * ((order) + 3) / 2)

/* The ridge, as a share of the inputs' mean square. It is about the rounding error of the means,
 * and so the least that keeps the equations of a smooth signal positive definite. */
#define ELX_RIDGE 1e-5F

static inline void elx_moments_of(const float *inputs, float target, uint32_t order,
                                  float *moments) {
    for (uint32_t row = 0; row < order; row++) {
        for (uint32_t column = 0; column <= row; column++) {
            *moments++ = inputs[row] * inputs[column];
        }
    }
    for (uint32_t row = 0; row < order; row++) {
        *moments++ = inputs[row] * target;
    }
}

/* Solves by LDL', with the ridge raised by the share `shrinkage`. `scratch` has as many places as
 * the moments. Leaves `weights` alone if the equations are singular. */
static inline void elx_solve_moments(const float *moments, uint32_t order, float shrinkage,
                                     float *restrict scratch, float *restrict weights) {
    float trace = 0.0F;
    for (uint32_t row = 0; row < order; row++) {
        trace += moments[row * (row + 3) / 2];
    }
    const float ridge = (ELX_RIDGE + shrinkage) * trace / (float)order;
    float reciprocals[ELX_TREE_MAX_ORDER];
    float scaled[ELX_TREE_MAX_ORDER];
    /* The target's products form one more row of the factor, which does the forward pass. */
    for (uint32_t row = 0; row <= order; row++) {
        const uint32_t at = row * (row + 1) / 2;
        float pivot = row < order ? moments[at + row] + ridge : 0.0F;
        for (uint32_t column = 0; column < row; column++) {
            float value = moments[at + column];
            for (uint32_t k = 0; k < column; k++) {
                value -= scaled[k] * scratch[column * (column + 1) / 2 + k];
            }
            scaled[column] = value;
            scratch[at + column] = value * reciprocals[column];
            pivot -= value * scratch[at + column];
        }
        if (row < order) {
            if (!(pivot > 0.5F * ridge + 1e-36F)) {
                return;
            }
            reciprocals[row] = 1.0F / pivot;
        }
    }
    for (uint32_t row = order; row-- > 0;) {
        float value = scratch[order * (order + 1) / 2 + row];
        for (uint32_t k = row + 1; k < order; k++) {
            value -= scratch[k * (k + 1) / 2 + row] * weights[k];
        }
        weights[row] = value;
    }
}

#endif
