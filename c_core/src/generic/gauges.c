#include "generic/gauges.h"

#define CLOSE_CELL_WORK 16U
#define THINNER_WORK 2U

/* Added to both deviations of a gain, in deviations of the training data, so that the ratio of two
 * nearly flat windows counts for nothing. */
#define GAIN_ALLOWANCE 0.05F

static void build_probe(elx_probe *probe, const elx_plan *plan, uint32_t index, elx_arena *arena) {
    *probe = (elx_probe){.distance = NAN};
    elx_plan_dictionary(plan, index, &probe->dictionary);
    probe->channel = index ? plan->probes[index].channel : 0;
    probe->thinner = elx_thinner_start(index ? plan->probes[index].stride : 1);
    size_t bytes = elx_scorer_size(&probe->dictionary, NULL);
    void *memory = elx_arena_take(arena, 1, bytes);
    probe->scorer = memory ? elx_scorer_init(memory, bytes, &probe->dictionary, NULL) : NULL;
}

static uint32_t reading_work(const elx_plan_gauge *gauge, const elx_dictionary *dictionary) {
    bool searches = elx_gauge_traits_of(gauge->kind)->source == ELX_FROM_SEARCH;
    return searches && dictionary ? dictionary->positions + 2 * dictionary->strips + 8
                                  : gauge->width + 2;
}

static uint32_t add_bounded(uint32_t sum, uint32_t work) {
    return work < UINT32_MAX - sum ? sum + work : UINT32_MAX;
}

static uint32_t readings_work(const elx_plan *plan, bool of_probe, uint32_t source,
                              const elx_dictionary *dictionary) {
    uint32_t work = 0;
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        const elx_plan_gauge *gauge = &plan->gauges[i];
        if (elx_is_of_probe(gauge->kind) == of_probe && gauge->source == source) {
            work = add_bounded(work, reading_work(gauge, dictionary));
        }
    }
    return work;
}

void elx_gauges_build(elx_gauges *gauges, const elx_plan *plan, elx_arena *arena) {
    const elx_plan_header *header = plan->header;
    *gauges = (elx_gauges){.plan = plan};
    gauges->meters = elx_arena_take(arena, header->channels, sizeof(elx_meter));
    gauges->probes = elx_arena_take(arena, header->probes, sizeof(elx_probe));
    gauges->readings = elx_arena_take(arena, header->gauges, sizeof(float));
    uint32_t work = 0;
    for (uint32_t i = 0; i < header->channels; i++) {
        if (gauges->meters) {
            elx_meter_init(&gauges->meters[i]);
        }
        work += ELX_METER_PUSH_WORK + CLOSE_CELL_WORK + readings_work(plan, false, i, NULL);
    }
    for (uint32_t i = 0; i < header->probes; i++) {
        elx_probe measured;
        elx_probe *probe = gauges->probes ? &gauges->probes[i] : &measured;
        build_probe(probe, plan, i, arena);
        work = add_bounded(work, THINNER_WORK + elx_scorer_max_work(&probe->dictionary));
        work = add_bounded(work, readings_work(plan, true, i, &probe->dictionary));
    }
    gauges->max_work = work;
}

static float read_probe(const elx_gauges *gauges, const elx_plan_gauge *gauge) {
    const elx_probe *probe = &gauges->probes[gauge->source];
    if (!elx_is_finite(probe->distance)) {
        return NAN;
    }
    /* The main dictionary is in the signal's own units. */
    float unit = gauge->source ? 1.0F : gauges->plan->channels[0].gain;
    if (gauge->kind == ELX_GAUGE_SHAPE) {
        return probe->distance / sqrtf((float)probe->dictionary.window);
    }
    if (gauge->kind == ELX_GAUGE_RESIDUAL) {
        return elx_scorer_residual(probe->scorer) * unit;
    }
    uint32_t position = (uint32_t)elx_scorer_match(probe->scorer).position;
    float matched = elx_dictionary_deviation(&probe->dictionary, position) * unit;
    float seen = elx_scorer_deviation(probe->scorer) * unit;
    return fabsf(elx_log2f((seen + GAIN_ALLOWANCE) / (matched + GAIN_ALLOWANCE)));
}

static void read_gauges(elx_gauges *gauges) {
    const elx_plan *plan = gauges->plan;
    for (uint32_t i = 0; i < plan->header->channels; i++) {
        elx_meter_close_cell(&gauges->meters[i], plan->header->cell_samples);
        gauges->work += CLOSE_CELL_WORK;
    }
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        const elx_plan_gauge *gauge = &plan->gauges[i];
        if (elx_is_of_probe(gauge->kind)) {
            gauges->readings[i] = read_probe(gauges, gauge);
            gauges->work += reading_work(gauge, &gauges->probes[gauge->source].dictionary);
        } else {
            gauges->readings[i] = elx_meter_read(&gauges->meters[gauge->source],
                                                 (elx_gauge_kind)gauge->kind, gauge->width);
            gauges->work += reading_work(gauge, NULL);
        }
    }
}

static uint32_t push_probe(elx_probe *probe, float value) {
    float point;
    if (!elx_thinner_push(&probe->thinner, value, &point)) {
        return THINNER_WORK;
    }
    probe->distance = elx_scorer_push(probe->scorer, point);
    return THINNER_WORK + elx_scorer_work(probe->scorer);
}

bool elx_gauges_push(elx_gauges *gauges, const float *frame) {
    const elx_plan *plan = gauges->plan;
    float values[ELX_MAX_CHANNELS] = {0};
    float error = 0.0F;
    for (uint32_t i = 0; i < plan->header->channels; i++) {
        values[i] = elx_standardise(&plan->channels[i], frame[i]);
        error += elx_meter_push(&gauges->meters[i], &plan->channels[i], values[i]);
    }
    if (gauges->filled == 0 || error > gauges->worst_error) {
        gauges->worst_error = error;
        gauges->worst_frame = gauges->filled;
    }
    gauges->work = plan->header->channels * ELX_METER_PUSH_WORK;
    for (uint32_t i = 0; i < plan->header->probes; i++) {
        elx_probe *probe = &gauges->probes[i];
        gauges->work += push_probe(probe, i ? values[probe->channel] : frame[0]);
    }
    if (++gauges->filled < plan->header->cell_samples) {
        return false;
    }
    gauges->filled = 0;
    read_gauges(gauges);
    return true;
}
