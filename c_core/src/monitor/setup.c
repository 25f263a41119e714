/* Sizes a monitor from its model and builds it. */
#include <string.h>

#include "base/maths.h"
#include "monitor/state.h"

static const elx_monitor_config default_config = {0};

static bool read_limits(const elx_model *model, elx_limits *limits) {
    size_t bytes;
    const elx_limit *listed = elx_model_section(model, ELX_TAG('L', 'I', 'M', 'S'), &bytes);
    *limits = elx_default_limits();
    bool is_sound = bytes % sizeof *listed == 0;
    for (size_t i = 0; is_sound && i < bytes / sizeof *listed; i++) {
        is_sound = elx_limits_set(limits, listed[i], model->stream.channels);
    }
    return is_sound;
}

static void add_work(elx_monitor_counters *counters, uint32_t stage, uint64_t work) {
    const uint64_t all = counters->max_work + work;
    work += counters->stage_work[stage];
    counters->stage_work[stage] = work < UINT32_MAX ? (uint32_t)work : UINT32_MAX;
    counters->max_work = all < UINT32_MAX ? (uint32_t)all : UINT32_MAX;
}

/* Adds a lane to the bounds. Returns the part of its work that every frame costs. */
static uint32_t add_lane(elx_monitor_counters *counters, const elx_lane_plan *plan) {
    const uint32_t frames = elx_conditioner_max_frames(&plan->conditioner);
    const uint32_t conditioning = elx_conditioner_max_work(&plan->conditioner);
    add_work(counters, ELX_STAGE_SIGNAL, plan->conditioner.channels);
    add_work(counters, ELX_STAGE_CONDITIONER, conditioning);
    for (uint32_t i = 0; i < plan->stage_count; i++) {
        add_work(counters, ELX_STAGE_PROFILE + i,
                 (uint64_t)frames * plan->kinds[i]->max_work(&plan->model));
    }
    if (plan->model.stream.profile != ELX_PROFILE_GENERIC) {
        add_work(counters, ELX_STAGE_PROFILE, (uint64_t)frames * ELX_PATIENT_FRAME_WORK);
    }
    /* One lane reports at a time, but the first one's states always do. */
    const uint32_t states = counters->stage_work[ELX_STAGE_STATES] > 0 || plan->stage_count > 1;
    counters->max_events =
        elx_max_u32(counters->max_events, 1 + frames * (1 + states) * ELX_STAGE_MAX_EVENTS);
    return plan->conditioner.channels + conditioning;
}

/* A heart that does not score every frame gets a scorer beside it. Its work is kept out of all that
 * decides when other work is done, so that it changes no event. */
static void add_scorer(elx_monitor *self, const elx_lane_plan *plan, elx_arena *arena,
                       elx_monitor_counters *counters) {
    size_t bytes;
    const elx_heart_config *heart =
        elx_model_section(&plan->model, ELX_TAG('H', 'A', 'R', 'T'), &bytes);
    const void *packed = elx_model_section(&plan->model, ELX_TAG('D', 'I', 'C', 'T'), &bytes);
    elx_dictionary dictionary;
    if (elx_dictionary_open(&dictionary, packed, bytes) != ELX_OK ||
        elx_heart_scores_frames(heart, &dictionary)) {
        return;
    }
    bytes = elx_scorer_size(&dictionary, NULL);
    void *memory = elx_arena_take(arena, 1, bytes);
    const uint32_t before = counters->max_work;
    add_work(counters, ELX_STAGE_PROFILE,
             (uint64_t)elx_conditioner_max_frames(&plan->conditioner) *
                 elx_scorer_max_work(&dictionary));
    if (self) {
        self->scorer = elx_scorer_init(memory, bytes, &dictionary, NULL);
        self->most_score_work = counters->max_work - before;
    }
}

static uint32_t conditions_of(bool is_heart) {
    return ELX_BIT(ELX_CONDITION_ABOVE_LIMIT) | ELX_BIT(ELX_CONDITION_BELOW_LIMIT) |
           ELX_BIT(ELX_CONDITION_NO_SIGNAL) | ELX_BIT(ELX_CONDITION_POOR_SIGNAL) |
           (is_heart ? ELX_PATIENT_CONDITIONS
                     : ELX_BIT(ELX_CONDITION_ABNORMAL) | ELX_BIT(ELX_CONDITION_LIMIT_EXPECTED));
}

static void start_watching(elx_monitor *self, void *patient_memory, void *const *parts) {
    const float rate_hz = self->lanes->plan.conditioner.input_rate_hz;
    elx_alarms_init(&self->alarms, rate_hz, conditions_of(patient_memory != NULL));
    elx_alarms_disable(&self->alarms, self->limits.disabled, self->config.first_sample);
    if (ELX_HAS_HEART && patient_memory) {
        self->patient = elx_patient_init(patient_memory, &self->alarms, &self->limits);
        for (uint32_t i = 0; i < self->lane_count; i++) {
            const elx_lane *lane = &self->lanes[i];
            elx_patient_add(self->patient, lane->stages[0], elx_lane_channels(lane),
                            self->config.first_sample, parts[i]);
        }
    }
}

/* Lays a monitor out in the arena and gives its bounds. If the arena has memory, which is zeroed,
 * it builds the monitor too. False if the model or the rate is unfit. */
static bool build(elx_arena *arena, const elx_model *model, const elx_monitor_config *config,
                  elx_monitor_counters *counters) {
    const uint32_t lane_count = elx_lane_count(model);
    size_t bytes;
    const elx_tree_config *tree = elx_model_section(model, ELX_TAG('T', 'R', 'E', 'E'), &bytes);
    if (!lane_count || bytes != sizeof *tree || !elx_tree_size(tree)) {
        return false;
    }
    elx_monitor *self = elx_arena_take(arena, 1, sizeof *self);
    elx_lane *lanes = elx_arena_take(arena, lane_count, sizeof *lanes);
    void *tree_memory = elx_arena_take(arena, 1, elx_tree_size(tree));
    *counters = (elx_monitor_counters){.next_sample = config->first_sample};
    const bool is_heart = ELX_HAS_HEART && model->stream.profile != ELX_PROFILE_GENERIC;
    void *parts[ELX_MAX_LANES] = {NULL};
    uint32_t front_work = 0;
    for (uint32_t i = 0; i < lane_count; i++) {
        elx_lane_plan plan;
        if (!elx_lane_draw(&plan, model, i, config->rate_hz) ||
            !elx_lane_build(lanes ? &lanes[i] : NULL, &plan, config->first_sample, arena)) {
            return false;
        }
        front_work += add_lane(counters, &plan);
        if (is_heart) {
            const bool is_pulse = plan.model.stream.profile == ELX_PROFILE_PPG;
            parts[i] = elx_arena_take(arena, 1, elx_patient_part_size(is_pulse));
        }
        if (is_heart && i == 0 && !config->without_scores) {
            add_scorer(self, &plan, arena, counters);
        }
    }
    void *patient = is_heart ? elx_arena_take(arena, 1, elx_patient_size(lane_count)) : NULL;
    add_work(counters, ELX_STAGE_TREE, elx_tree_max_work(tree) + elx_forecaster_work(tree));
    add_work(counters, ELX_STAGE_SIGNAL, ELX_ALARMS_WORK);
    add_work(counters, ELX_STAGE_SIGNAL,
             is_heart ? 0 : 2 * ELX_CLIMB_WORK * model->stream.channels);

    elx_limits measured;
    if (!read_limits(model, self ? &self->limits : &measured)) {
        return false;
    }
    if (self) {
        self->model = *model;
        self->config = *config;
        self->front_work = front_work;
        self->lanes = lanes;
        self->lane_count = lane_count;
        self->reported_since = self->last_beat = config->first_sample;
        self->next_term = self->term_offset = config->first_term;
        self->reading = (elx_reading){NAN, NAN, NAN};
        self->tree = elx_tree_init(tree_memory, elx_tree_size(tree), tree);
        start_watching(self, patient, parts);
    }
    return elx_outlook_build(self, model, tree, arena);
}

/* Returns the bytes, or 0. */
static size_t measure(const elx_model *model, const elx_monitor_config *config,
                      elx_monitor_counters *counters) {
    elx_arena arena = {0};
    return model && build(&arena, model, config ? config : &default_config, counters) ? arena.used
                                                                                      : 0;
}

size_t elx_monitor_size(const elx_model *model, const elx_monitor_config *config) {
    elx_monitor_counters counters;
    return measure(model, config, &counters);
}

uint32_t elx_monitor_max_work(const elx_model *model, const elx_monitor_config *config) {
    elx_monitor_counters counters;
    return measure(model, config, &counters) ? counters.max_work : 0;
}

elx_monitor *elx_monitor_init(void *memory, size_t bytes, const elx_model *model,
                              const elx_monitor_config *config) {
    const size_t needed = elx_monitor_size(model, config);
    if (!elx_arena_fits(memory, bytes, needed)) {
        return NULL;
    }
    elx_monitor *self = memset(memory, 0, needed);
    self->bytes = needed;
    elx_arena arena = {memory, 0};
    return build(&arena, model, config ? config : &default_config, &self->counters) ? self : NULL;
}
