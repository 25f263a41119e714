#include "generic/evidence.h"
#include "generic/gauges.h"

typedef struct {
    elx_plan plan;
    elx_gauges gauges;
    elx_evidence evidence;
} replay;

static bool build(replay *self, const elx_plan_sections *sections, elx_arena *arena) {
    if (!elx_plan_open(&self->plan, sections)) {
        return false;
    }
    elx_gauges_build(&self->gauges, &self->plan, arena);
    elx_evidence_build(&self->evidence, &self->plan, arena);
    return true;
}

size_t elx_replay_size(const elx_plan_sections *sections) {
    replay measured;
    elx_arena arena = {0};
    return build(&measured, sections, &arena) ? arena.used : 0;
}

static bool start(replay *self, const elx_plan_sections *sections, void *memory, size_t bytes) {
    return elx_arena_fits(memory, bytes, elx_replay_size(sections)) &&
           build(self, sections, &(elx_arena){.base = memory});
}

elx_status elx_replay_readings(const elx_plan_sections *sections, void *memory, size_t bytes,
                               const float *frames, size_t count, float *readings) {
    replay self;
    if (!start(&self, sections, memory, bytes)) {
        return ELX_ERROR_ARGUMENT;
    }
    const elx_plan_header *header = self.plan.header;
    for (size_t i = 0; i < count; i++) {
        if (elx_gauges_push(&self.gauges, &frames[i * header->channels])) {
            for (uint32_t gauge = 0; gauge < header->gauges; gauge++) {
                *readings++ = self.gauges.readings[gauge];
            }
        }
    }
    return ELX_OK;
}

elx_status elx_replay_levels(const elx_plan_sections *sections, void *memory, size_t bytes,
                             const float *readings, size_t cells, float *levels, float *evidence) {
    replay self;
    if (!start(&self, sections, memory, bytes)) {
        return ELX_ERROR_ARGUMENT;
    }
    uint32_t gauges = self.plan.header->gauges;
    size_t added = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        for (; added < cells && added <= cell + self.evidence.lead; added++) {
            elx_evidence_add(&self.evidence, &readings[added * gauges]);
        }
        evidence[cell] = elx_evidence_weigh(&self.evidence, (uint32_t)(added - 1 - cell)).level;
        for (uint32_t gauge = 0; gauge < gauges; gauge++) {
            *levels++ = self.evidence.levels[gauge];
        }
    }
    return ELX_OK;
}

void elx_replay_thinning(const elx_plan_channel *channel, uint32_t stride, const float *samples,
                         size_t count, float *points) {
    elx_thinner thinner = elx_thinner_start(stride);
    for (size_t i = 0; i < count; i++) {
        points += elx_thinner_push(&thinner, elx_standardise(channel, samples[i]), points);
    }
}
