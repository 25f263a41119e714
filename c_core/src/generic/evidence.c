#include "generic/evidence.h"

#include "base/maths.h"

/* Keeps the sum of squares finite. */
#define MAX_LEVEL 1e12F
/* A gauge gives its reason if its level is this share of the highest, or of the threshold. */
#define REASON_SHARE 0.6F
/* A gauge's drift creeps up to a level that stays, by a tenth of a deviation a window, and falls
 * three times as fast. So it settles under all but the lowest quarter of the levels, and faults
 * that come and go, however often, do not lift it. */
#define DRIFT_RISE (0.1F / ELX_WINDOW_CELLS)
#define DRIFT_FALL (3.0F * DRIFT_RISE)

void elx_evidence_build(elx_evidence *evidence, const elx_plan *plan, elx_arena *arena) {
    uint32_t gauges = plan->header->gauges;
    *evidence = (elx_evidence){.plan = plan};
    evidence->readings = elx_arena_take(arena, gauges, ELX_GAUGE_HISTORY * sizeof(float));
    evidence->levels = elx_arena_take(arena, gauges, sizeof(float));
    evidence->drifts = elx_arena_take(arena, gauges, sizeof(float));
    for (uint32_t i = 0; evidence->drifts && i < gauges; i++) {
        evidence->drifts[i] = 0.0F;
    }
    for (uint32_t i = 0; i < gauges; i++) {
        evidence->lead = elx_max_u32(evidence->lead, plan->gauges[i].lead);
    }
    for (uint32_t i = 0; evidence->readings && i < gauges * ELX_GAUGE_HISTORY; i++) {
        evidence->readings[i] = NAN;
    }
}

uint32_t elx_evidence_work(const elx_plan *plan) {
    uint32_t work = 0;
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        work += 2 * (plan->gauges[i].count + 8);
    }
    return work;
}

void elx_evidence_add(elx_evidence *evidence, const float *readings) {
    evidence->newest = (evidence->newest + 1) % ELX_GAUGE_HISTORY;
    for (uint32_t i = 0; i < evidence->plan->header->gauges; i++) {
        evidence->readings[i * ELX_GAUGE_HISTORY + evidence->newest] = readings[i];
    }
}

/* NaN unless at least half of the gauge's readings are there. */
static float gauge_level(const elx_evidence *evidence, uint32_t index, uint32_t age) {
    const elx_plan_gauge *gauge = &evidence->plan->gauges[index];
    const float *ring = &evidence->readings[index * ELX_GAUGE_HISTORY];
    float sum = 0.0F;
    uint32_t found = 0;
    for (uint32_t after = gauge->lead + 1 - gauge->count; after <= elx_min_u32(gauge->lead, age);
         after++) {
        float reading = ring[(evidence->newest - age + after) % ELX_GAUGE_HISTORY];
        if (elx_is_finite(reading)) {
            sum += reading;
            found++;
        }
    }
    if (2 * found < gauge->count) {
        return NAN;
    }
    float value = sum / (float)found;
    if (gauge->pivot > 0.0F) {
        value = 1.0F / (value + gauge->pivot);
    }
    return elx_clampf((value - gauge->origin) * gauge->gain, -MAX_LEVEL, MAX_LEVEL);
}

static float follow_drift(float drift, float level, float limit) {
    if (!elx_is_finite(level)) {
        return drift;
    }
    float step = level > 0.0F ? DRIFT_RISE * elx_minf(level, 1.0F) : -DRIFT_FALL;
    return elx_clampf(drift + step, 0.0F, limit);
}

static void blame_gauges(const elx_evidence *evidence, float bar, elx_weight *weight) {
    const elx_plan *plan = evidence->plan;
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        if (evidence->levels[i] >= bar) {
            const elx_plan_gauge *gauge = &plan->gauges[i];
            uint32_t channel = gauge->source;
            if (elx_is_of_probe(gauge->kind) && gauge->source > 0) {
                channel = plan->probes[gauge->source].channel;
            }
            weight->reasons |= elx_gauge_traits_of(gauge->kind)->reason;
            weight->channels |= 1U << channel;
        }
    }
}

static elx_weight weigh_levels(const elx_evidence *evidence) {
    const elx_plan *plan = evidence->plan;
    float all = 0.0F;
    float local = 0.0F;
    float narrow = 0.0F;
    float highest = -FLT_MAX;
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        float level = evidence->levels[i];
        highest = elx_maxf(level, highest);
        if (level > 0.0F) {
            all += level * level;
            local += plan->gauges[i].width <= ELX_WINDOW_CELLS ? level * level : 0.0F;
            narrow += plan->gauges[i].width <= ELX_WINDOW_CELLS / 4 ? level * level : 0.0F;
        }
    }
    if (highest == -FLT_MAX) {
        return (elx_weight){.level = NAN, .local = NAN, .narrow = NAN};
    }
    float threshold = plan->header->threshold;
    elx_weight weight = {.level = sqrtf(all) / threshold,
                         .local = sqrtf(local) / threshold,
                         .narrow = sqrtf(narrow) / threshold};
    blame_gauges(evidence, REASON_SHARE * elx_minf(highest, threshold), &weight);
    return weight;
}

elx_weight elx_evidence_weigh(elx_evidence *evidence, uint32_t age) {
    const elx_plan_header *header = evidence->plan->header;
    for (uint32_t i = 0; i < header->gauges; i++) {
        float level = gauge_level(evidence, i, age) - evidence->drifts[i];
        evidence->drifts[i] = follow_drift(evidence->drifts[i], level, header->drift_limit);
        evidence->levels[i] = level;
    }
    return weigh_levels(evidence);
}

elx_weight elx_evidence_glance(elx_evidence *evidence) {
    const elx_plan *plan = evidence->plan;
    for (uint32_t i = 0; i < plan->header->gauges; i++) {
        evidence->levels[i] = gauge_level(evidence, i, plan->gauges[i].lead) - evidence->drifts[i];
    }
    return weigh_levels(evidence);
}

void elx_evidence_save(const elx_evidence *evidence, elx_writer *writer) {
    elx_write(writer, evidence->drifts, evidence->plan->header->gauges * sizeof(float));
}

bool elx_evidence_load(elx_evidence *evidence, elx_reader *reader) {
    const elx_plan_header *header = evidence->plan->header;
    bool sound = true;
    for (uint32_t i = 0; i < header->gauges; i++) {
        evidence->drifts[i] = elx_read_f32(reader);
        sound = sound && elx_in_range(evidence->drifts[i], 0.0F, header->drift_limit);
    }
    return sound && !reader->failed;
}
