/* The cheap statistics of one channel, kept cell by cell over the last window. */
#ifndef ELX_GENERIC_METER_H
#define ELX_GENERIC_METER_H

#include "base/maths.h"
#include "generic/kinds.h"

#define ELX_METER_PUSH_WORK (ELX_PREDICTOR_ORDER + 8U)

typedef struct {
    float level, slope, bend, surprise; /* sums while the cell is open, then means */
    float shock, stuck;
    float high;
    float low;
    bool has_gap;
    bool is_unpredicted; /* some sample came too soon after a gap for the predictor */
} elx_cell;

typedef struct {
    elx_cell open;
    elx_cell closed[ELX_WINDOW_CELLS];
    uint32_t newest;
    /* Each difference is stored twice, so that the latest ones are always side by side. */
    float differences[2 * ELX_PREDICTOR_ORDER];
    uint32_t oldest;
    float previous;
    uint32_t since_gap;
    uint32_t repeats;
} elx_meter;

/* The sample in deviations of the training data, bounded so that no statistic overflows. */
static inline float elx_standardise(const elx_plan_channel *channel, float sample) {
    const float limit = 1e9F;
    return elx_is_finite(sample)
               ? elx_clampf((sample - channel->centre) * channel->gain, -limit, limit)
               : NAN;
}

void elx_meter_init(elx_meter *meter);

/* Takes a standardised value. Returns the size of the predictor's error, or 0 if it has none. */
float elx_meter_push(elx_meter *meter, const elx_plan_channel *channel, float value);

void elx_meter_close_cell(elx_meter *meter, uint32_t cell_samples);

/* NaN if one of the last `width` cells holds a gap. */
float elx_meter_read(const elx_meter *meter, elx_gauge_kind kind, uint32_t width);

#endif
