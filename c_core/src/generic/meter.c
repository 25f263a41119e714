#include "generic/meter.h"

static const elx_cell EMPTY_CELL = {.high = -FLT_MAX, .low = FLT_MAX};

/* Added to a run's length before its logarithm, so that a chance repeat or two count for little. */
#define STUCK_ALLOWANCE 4.0F
#define MAX_REPEATS (1U << 24)

void elx_meter_init(elx_meter *meter) {
    *meter = (elx_meter){.open = EMPTY_CELL};
    for (uint32_t i = 0; i < ELX_WINDOW_CELLS; i++) {
        meter->closed[i].has_gap = true;
    }
}

/* Four partial sums in a fixed order: compilers can use vectors, and every target rounds alike. */
static float predict(const float *weights, const float *differences) {
    float sums[4] = {0};
    for (uint32_t i = 0; i < ELX_PREDICTOR_ORDER; i += 4) {
        for (uint32_t lane = 0; lane < 4; lane++) {
            sums[lane] += weights[i + lane] * differences[i + lane];
        }
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

float elx_meter_push(elx_meter *meter, const elx_plan_channel *channel, float value) {
    elx_cell *cell = &meter->open;
    if (!elx_is_finite(value)) {
        cell->has_gap = true;
        meter->since_gap = 0;
        return 0.0F;
    }
    const float *past = &meter->differences[meter->oldest];
    float slope = meter->since_gap >= 1 ? value - meter->previous : 0.0F;
    float bend = meter->since_gap >= 2 ? slope - past[ELX_PREDICTOR_ORDER - 1] : 0.0F;
    bool predicted = meter->since_gap > ELX_PREDICTOR_ORDER;
    float error = predicted ? fabsf(slope - predict(channel->predictor, past)) : 0.0F;
    bool repeated = meter->since_gap >= 1 && slope == 0.0F;

    meter->repeats = repeated ? elx_min_u32(meter->repeats + 1, MAX_REPEATS) : 0;
    meter->differences[meter->oldest] = slope;
    meter->differences[meter->oldest + ELX_PREDICTOR_ORDER] = slope;
    meter->oldest = (meter->oldest + 1) % ELX_PREDICTOR_ORDER;
    meter->previous = value;
    meter->since_gap += !predicted;

    cell->level += value;
    cell->slope += fabsf(slope);
    cell->bend += fabsf(bend);
    cell->surprise += error;
    cell->shock = elx_maxf(cell->shock, error);
    cell->stuck = elx_maxf(cell->stuck, (float)meter->repeats);
    cell->high = elx_maxf(cell->high, value);
    cell->low = elx_minf(cell->low, value);
    cell->is_unpredicted = cell->is_unpredicted || !predicted;
    return error;
}

void elx_meter_close_cell(elx_meter *meter, uint32_t cell_samples) {
    elx_cell *cell = &meter->open;
    cell->level /= (float)cell_samples;
    cell->slope /= (float)cell_samples;
    cell->bend /= (float)cell_samples;
    cell->surprise /= (float)cell_samples;
    cell->stuck = elx_log2f(STUCK_ALLOWANCE + cell->stuck);
    meter->newest = (meter->newest + 1) % ELX_WINDOW_CELLS;
    meter->closed[meter->newest] = meter->open;
    meter->open = EMPTY_CELL;
}

static float value_of(const elx_cell *cell, elx_gauge_kind kind) {
    switch (kind) {
    case ELX_GAUGE_LEVEL:
        return cell->level;
    case ELX_GAUGE_SLOPE:
        return cell->slope;
    case ELX_GAUGE_BEND:
        return cell->bend;
    case ELX_GAUGE_SURPRISE:
        return cell->surprise;
    case ELX_GAUGE_SHOCK:
        return cell->shock;
    case ELX_GAUGE_STUCK:
        return cell->stuck;
    default:
        return cell->high;
    }
}

float elx_meter_read(const elx_meter *meter, elx_gauge_kind kind, uint32_t width) {
    const elx_gauge_traits *traits = elx_gauge_traits_of(kind);
    float sum = 0.0F;
    float high = -FLT_MAX;
    float low = FLT_MAX;
    for (uint32_t age = 0; age < width; age++) {
        const elx_cell *cell = &meter->closed[(meter->newest - age) % ELX_WINDOW_CELLS];
        if (cell->has_gap || (traits->needs_past && cell->is_unpredicted)) {
            return NAN;
        }
        float value = value_of(cell, kind);
        sum += value;
        high = elx_maxf(high, value);
        low = elx_minf(low, cell->low);
    }
    if (traits->source == ELX_FROM_RANGE) {
        return high - low;
    }
    return traits->source == ELX_FROM_MEAN ? sum / (float)width : high;
}
