/* The least-squares line through a run of samples, kept as centred sums so that two
 * neighbouring runs join in constant time without cancellation. */
#ifndef EDGELEX_HOST_LINE_FIT_H
#define EDGELEX_HOST_LINE_FIT_H

#include <stdint.h>

typedef struct {
    double length, mean;
    double tilt;   /* sum of (time - mean time) x (value - mean) */
    double spread; /* sum of (value - mean)^2 */
} line_fit;

static inline line_fit line_join(line_fit left, line_fit right) {
    const double length = left.length + right.length;
    const double rise = right.mean - left.mean;
    const double share = right.length / length;
    const line_fit joined = {
        length,
        left.mean + rise * share,
        left.tilt + right.tilt + 0.5 * rise * left.length * right.length,
        left.spread + right.spread + rise * rise * left.length * share,
    };
    return joined;
}

static inline line_fit line_through(const double *samples, uint32_t start, uint32_t end) {
    line_fit line = {1.0, samples[start], 0.0, 0.0};
    for (uint32_t i = start + 1; i < end; i++) {
        const line_fit point = {1.0, samples[i], 0.0, 0.0};
        line = line_join(line, point);
    }
    return line;
}

static inline double line_slope(line_fit line) {
    const double time_spread = line.length * (line.length * line.length - 1.0) / 12.0;
    return line.length > 1.0 ? line.tilt / time_spread : 0.0;
}

static inline double line_error(line_fit line) {
    const double error = line.spread - line_slope(line) * line.tilt;
    return line.length > 2.0 && error > 0.0 ? error : 0.0;
}

#endif
