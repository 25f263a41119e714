/* Sizes a monitor from its model and builds it. */
#include <string.h>

#include "base/arena.h"
#include "base/maths.h"
#include "monitor/state.h"

/* A bad signal is called ok again once it has been good this long, and for at least this many
 * frames, so that a loose contact gives one pair of events and not hundreds. */
#define RECOVERY_S 1.0F
#define MIN_RECOVERY_FRAMES 4.0F

static const elx_monitor_config default_config = {0};

/* Everything that follows from a model and a configuration. */
typedef struct {
    elx_conditioner_config conditioner;
    elx_tree_config tree;
    const elx_profile *stages[ELX_MAX_STAGES];
    size_t stage_bytes[ELX_MAX_STAGES];
    uint32_t stage_count;
} blueprint;

static bool draw(blueprint *plan, const elx_model *model, const elx_monitor_config *config) {
    const elx_stream *stream = &model->stream;
    const float given_hz = config ? config->rate_hz : 0.0F;
    const bool has_rate = stream->rate_hz != 0.0F;
    plan->conditioner = (elx_conditioner_config){
        .channels = stream->channels,
        .input_rate_hz = has_rate ? (given_hz != 0.0F ? given_hz : stream->rate_hz) : 1.0F,
        .output_rate_hz = has_rate ? stream->inner_rate_hz : 1.0F,
        .baseline_hz = stream->baseline_hz,
        .mains = stream->mains,
    };
    size_t bytes;
    const void *tree = elx_model_section(model, ELX_TAG('T', 'R', 'E', 'E'), &bytes);
    if (bytes != sizeof plan->tree || !elx_conditioner_size(&plan->conditioner)) {
        return false;
    }
    memcpy(&plan->tree, tree, bytes);
    plan->stage_count = elx_stages_of(model, plan->stages);
    for (uint32_t i = 0; i < plan->stage_count; i++) {
        plan->stage_bytes[i] = plan->stages[i]->size(model);
        if (!plan->stage_bytes[i]) {
            return false;
        }
    }
    return plan->stage_count && elx_tree_size(&plan->tree);
}

typedef struct {
    elx_monitor *self;
    elx_channel_check *checks;
    void *tree, *conditioner;
    void *stages[ELX_MAX_STAGES];
} parts;

static parts lay_out(elx_arena *arena, const blueprint *plan) {
    parts at = {0};
    at.self = elx_arena_take(arena, 1, sizeof *at.self);
    at.checks = elx_arena_take(arena, plan->conditioner.channels, sizeof *at.checks);
    at.tree = elx_arena_take(arena, 1, elx_tree_size(&plan->tree));
    at.conditioner = elx_arena_take(arena, 1, elx_conditioner_size(&plan->conditioner));
    for (uint32_t i = 0; i < plan->stage_count; i++) {
        at.stages[i] = elx_arena_take(arena, 1, plan->stage_bytes[i]);
    }
    return at;
}

static size_t size_of(const blueprint *plan) {
    elx_arena arena = {0};
    lay_out(&arena, plan);
    return arena.used;
}

static uint32_t saturated(uint64_t work) {
    return work < UINT32_MAX ? (uint32_t)work : UINT32_MAX;
}

static elx_monitor_counters bounds_of(const blueprint *plan, const elx_model *model) {
    const uint32_t frames = elx_conditioner_max_frames(&plan->conditioner);
    elx_monitor_counters counters = {0};
    counters.stage_work[ELX_STAGE_SIGNAL] = plan->conditioner.channels;
    counters.stage_work[ELX_STAGE_TREE] = elx_tree_max_work(&plan->tree);
    counters.stage_work[ELX_STAGE_CONDITIONER] = elx_conditioner_max_work(&plan->conditioner);
    for (uint32_t i = 0; i < plan->stage_count; i++) {
        counters.stage_work[ELX_STAGE_PROFILE + i] =
            saturated((uint64_t)frames * plan->stages[i]->max_work(model));
    }
    for (uint32_t i = 0; i < ELX_STAGE_COUNT; i++) {
        counters.max_work = saturated((uint64_t)counters.max_work + counters.stage_work[i]);
    }
    counters.max_events = 1 + frames * plan->stage_count * ELX_STAGE_MAX_EVENTS;
    return counters;
}

size_t elx_monitor_size(const elx_model *model, const elx_monitor_config *config) {
    blueprint plan;
    return model && draw(&plan, model, config) ? size_of(&plan) : 0;
}

uint32_t elx_monitor_max_work(const elx_model *model, const elx_monitor_config *config) {
    blueprint plan;
    return model && draw(&plan, model, config) ? bounds_of(&plan, model).max_work : 0;
}

elx_monitor *elx_monitor_init(void *memory, size_t bytes, const elx_model *model,
                              const elx_monitor_config *config) {
    blueprint plan;
    if (!model || !draw(&plan, model, config) || !elx_arena_fits(memory, bytes, size_of(&plan))) {
        return NULL;
    }
    elx_arena arena = {memory, 0};
    const parts at = lay_out(&arena, &plan);
    memset(memory, 0, arena.used);

    elx_monitor *self = at.self;
    const float rate_hz = plan.conditioner.input_rate_hz;
    self->model = *model;
    self->config = config ? *config : default_config;
    self->bytes = arena.used;
    self->counters = bounds_of(&plan, model);
    self->counters.next_sample = self->reported_since = self->config.first_sample;
    self->next_term = self->term_offset = self->config.first_term;
    self->reading = (elx_reading){NAN, NAN, NAN};
    self->recovery_frames = (uint32_t)elx_maxf(RECOVERY_S * rate_hz, MIN_RECOVERY_FRAMES);

    elx_signal_check_init(&self->check, at.checks, &model->stream, rate_hz);
    self->tree = elx_tree_init(at.tree, elx_tree_size(&plan.tree), &plan.tree);
    self->conditioner = elx_conditioner_init(
        at.conditioner, elx_conditioner_size(&plan.conditioner), &plan.conditioner);
    self->stage_count = plan.stage_count;
    for (uint32_t i = 0; i < plan.stage_count; i++) {
        self->stage_kinds[i] = plan.stages[i];
        self->stages[i] = plan.stages[i]->init(at.stages[i], plan.stage_bytes[i], &self->model);
        if (!self->stages[i]) {
            return NULL;
        }
    }
    return self;
}
