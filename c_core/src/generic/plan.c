#include "generic/plan.h"

#include "base/bytes.h"
#include "base/maths.h"

enum {
    MAX_CELL_SAMPLES = 1 << 20,
    MAX_PROBES = 4 * ELX_MAX_CHANNELS + 1,
    MAX_GAUGES = 32 * ELX_MAX_CHANNELS,
    MAX_REPORT_CELLS = 1 << 20
};

/* Keeps the predictor's sum finite on the largest samples. */
#define MAX_WEIGHT 1e6F

static bool within(uint32_t value, uint32_t low, uint32_t high) {
    return value >= low && value <= high;
}

static bool header_is_sound(const elx_plan_header *header) {
    return header->version == ELX_PLAN_VERSION &&
           within(header->cell_samples, 1, MAX_CELL_SAMPLES) &&
           within(header->channels, 1, ELX_MAX_CHANNELS) && within(header->probes, 1, MAX_PROBES) &&
           within(header->gauges, 1, MAX_GAUGES) &&
           within(header->report_cells, ELX_WINDOW_CELLS, MAX_REPORT_CELLS) &&
           elx_in_range(header->threshold, 1e-3F, 1e6F) &&
           elx_in_range(header->drift_limit, 0.0F, 1e6F);
}

static bool channel_is_sound(const elx_plan_channel *channel) {
    bool sound = elx_is_finite(channel->centre) && elx_in_range(channel->gain, FLT_MIN, FLT_MAX);
    for (uint32_t i = 0; i < ELX_PREDICTOR_ORDER; i++) {
        sound = sound && elx_in_range(channel->predictor[i], -MAX_WEIGHT, MAX_WEIGHT);
    }
    return sound;
}

static bool probe_is_sound(const elx_plan *plan, const elx_plan_probe *probe) {
    size_t bytes = plan->sections.plan_bytes;
    return probe->channel < plan->header->channels && within(probe->stride, 1, MAX_CELL_SAMPLES) &&
           probe->offset % 4 == 0 && probe->offset <= bytes &&
           probe->bytes <= bytes - probe->offset;
}

static bool gauge_is_sound(const elx_plan_header *header, const elx_plan_gauge *gauge) {
    if (gauge->kind >= ELX_GAUGE_KINDS) {
        return false;
    }
    bool of_probe = elx_is_of_probe(gauge->kind);
    return gauge->source < (of_probe ? header->probes : header->channels) &&
           within(gauge->width, 1, of_probe ? 2 * ELX_GAUGE_HISTORY : ELX_WINDOW_CELLS) &&
           gauge->lead < ELX_GAUGE_HISTORY && within(gauge->count, 1, gauge->lead + 1) &&
           elx_in_range(gauge->pivot, 0.0F, FLT_MAX) && elx_is_finite(gauge->origin) &&
           elx_is_finite(gauge->gain);
}

static bool find_tables(elx_plan *plan) {
    elx_reader reader = {plan->sections.plan, plan->sections.plan_bytes, false};
    const elx_plan_header *header = elx_read_span(&reader, sizeof *header);
    if (!header || !header_is_sound(header)) {
        return false;
    }
    plan->header = header;
    plan->channels = elx_read_span(&reader, header->channels * sizeof(elx_plan_channel));
    plan->probes = elx_read_span(&reader, header->probes * sizeof(elx_plan_probe));
    plan->gauges = elx_read_span(&reader, header->gauges * sizeof(elx_plan_gauge));
    return !reader.failed;
}

bool elx_plan_open(elx_plan *plan, const elx_plan_sections *sections) {
    plan->sections = *sections;
    bool sound = sections->plan && sections->dictionary && find_tables(plan);
    for (uint32_t i = 0; sound && i < plan->header->channels; i++) {
        sound = channel_is_sound(&plan->channels[i]);
    }
    for (uint32_t i = 0; sound && i < plan->header->probes; i++) {
        elx_dictionary dictionary;
        sound = (i == 0 || probe_is_sound(plan, &plan->probes[i])) &&
                elx_plan_dictionary(plan, i, &dictionary);
    }
    for (uint32_t i = 0; sound && i < plan->header->gauges; i++) {
        sound = gauge_is_sound(plan->header, &plan->gauges[i]);
    }
    return sound;
}

bool elx_plan_dictionary(const elx_plan *plan, uint32_t probe, elx_dictionary *dictionary) {
    const elx_plan_sections *sections = &plan->sections;
    if (probe == 0) {
        return elx_dictionary_open(dictionary, sections->dictionary, sections->dictionary_bytes) ==
               ELX_OK;
    }
    const uint8_t *start = (const uint8_t *)sections->plan + plan->probes[probe].offset;
    return elx_dictionary_open(dictionary, start, plan->probes[probe].bytes) == ELX_OK;
}
