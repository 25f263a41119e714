/* Keeps one point in `stride` samples, each a triangular mean of two strides. A box mean would let
 * a narrow spike change the thinned shape with the phase at which it falls. */
#ifndef ELX_GENERIC_THINNER_H
#define ELX_GENERIC_THINNER_H

#include "base/maths.h"

typedef struct {
    uint32_t stride;
    uint32_t filled;
    float falling; /* the point that ends with this stride */
    float rising;  /* the point that ends with the next */
} elx_thinner;

static inline elx_thinner elx_thinner_start(uint32_t stride) {
    return (elx_thinner){.stride = stride, .falling = stride > 1 ? NAN : 0.0F};
}

/* Returns true when `point` was written. */
static inline bool elx_thinner_push(elx_thinner *thinner, float value, float *point) {
    float stride = (float)thinner->stride;
    thinner->falling += value * (stride - (float)thinner->filled);
    if (thinner->filled) {
        thinner->rising += value * (float)thinner->filled;
    }
    if (++thinner->filled < thinner->stride) {
        return false;
    }
    *point = thinner->falling / (stride * stride);
    thinner->falling = thinner->rising;
    thinner->rising = 0.0F;
    thinner->filled = 0;
    return true;
}

#endif
