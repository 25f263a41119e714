/* Joins the forecaster to the first lane's terms, and is the caller's way to it. */
#include "base/maths.h"
#include "monitor/state.h"

/* It is called between frames, when the latest has been counted. */
static void list_waiting(const void *monitor, elx_waiting *waiting) {
    const elx_monitor *self = monitor;
    const elx_lane *lane = self->lanes;
    waiting->now = self->counters.next_sample - 1;
    waiting->count = lane->plan.kinds[0]->waiting_beats(lane->stages[0], waiting->ages);
    for (uint32_t i = 0; i < waiting->count; i++) {
        const uint64_t sample = elx_lane_sample(lane, waiting->ages[i]);
        waiting->ages[i] = sample < waiting->now ? (uint32_t)(waiting->now - sample) : 0;
    }
}

static bool read_spans(const elx_model *model, const float **spans) {
    size_t bytes;
    *spans = elx_model_section(model, ELX_TAG('S', 'P', 'A', 'N'), &bytes);
    bool is_sound = !*spans || bytes == 2 * sizeof(float) * model->stream.channels;
    for (size_t i = 0; is_sound && *spans && i < bytes / sizeof(float); i++) {
        is_sound = elx_is_sample((*spans)[i]);
    }
    return is_sound;
}

bool elx_outlook_build(elx_monitor *self, const elx_model *model, const elx_tree_config *tree,
                       elx_arena *arena) {
    const bool is_heart = !ELX_HAS_GENERIC || model->stream.profile != ELX_PROFILE_GENERIC;
    const uint32_t channels = model->stream.channels;
    void *memory = elx_arena_take(arena, 1, is_heart ? sizeof(elx_beats) : sizeof(elx_locator));
    elx_climbs *climbs = elx_arena_take(arena, !is_heart, sizeof *climbs);
    elx_climb *each = elx_arena_take(arena, is_heart ? 0 : 2 * channels, sizeof *each);
    const float *spans = NULL;
    if (!is_heart && !read_spans(model, &spans)) {
        return false;
    }
    if (!self) {
        return true;
    }
    const elx_lane *lane = self->lanes;
    const elx_conditioner_config *rates = &lane->plan.conditioner;
    elx_forecast_sources from = {.tree = self->tree};
    uint32_t reach = elx_reach_of_beats(rates->input_rate_hz);
    if (is_heart) {
        from.beats = memory;
        from.list_waiting = list_waiting;
        from.owner = self;
    } else {
        from.locator = memory;
        from.segments = (elx_segments){lane->plan.kinds[0]->lexicon(lane->stages[0]),
                                       rates->output_rate_hz / rates->input_rate_hz,
                                       rates->baseline_hz == 0.0F};
        reach = elx_reach_of_segments(&from.segments);
        elx_climbs_init(climbs, each, channels, spans, reach);
        self->climbs = climbs;
    }
    elx_forecaster_init(&self->forecaster, &from, tree, reach);
    return true;
}

elx_status elx_monitor_forecast(elx_monitor *self, const elx_horizon *horizon, float *means,
                                float *margins) {
    if (!horizon->first || !horizon->step || !(horizon->level > 0.0F && horizon->level < 1.0F)) {
        return ELX_ERROR_ARGUMENT;
    }
    if (horizon->count) {
        elx_forecaster_foresee(&self->forecaster, horizon, means, margins);
    }
    return ELX_OK;
}
