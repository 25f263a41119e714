/* Finds a model's lanes, and builds each. docs/model-format.md gives the bytes. */
#include "base/maths.h"
#include "model/view.h"
#include "monitor/lane.h"

#define LANES_TAG ELX_TAG('L', 'A', 'N', 'E')

/* A bad signal is called ok again once it has been good this long, and for at least this many
 * frames, so that a loose contact gives one pair of events and not hundreds. */
#define RECOVERY_S 1.0F
#define MIN_RECOVERY_FRAMES 4.0F

uint32_t elx_lane_count(const elx_model *model) {
    size_t bytes;
    if (!elx_model_section(model, LANES_TAG, &bytes)) {
        return 1;
    }
    const bool is_sound = bytes % sizeof(uint32_t) == 0 &&
                          bytes <= ELX_MAX_LANES * sizeof(uint32_t) &&
                          model->stream.channels <= ELX_MAX_CHANNELS;
    return is_sound ? (uint32_t)(bytes / sizeof(uint32_t)) : 0;
}

/* The first lane runs the model itself. Each other has a heart model of its own inside it. */
static bool find_model(elx_lane_plan *plan, const elx_model *model, uint32_t index) {
    size_t bytes;
    const uint32_t *channels = elx_model_section(model, LANES_TAG, &bytes);
    plan->model = *model;
    plan->first_channel = channels ? channels[index] : 0;
    if (!channels) {
        return true;
    }
    if (index > 0) {
        const void *inner = elx_model_section(model, ELX_TAG('L', 'A', 'N', '0' + index), &bytes);
        if (!inner || elx_model_view(&plan->model, inner, bytes) != ELX_OK) {
            return false;
        }
    }
    elx_stream *stream = &plan->model.stream;
    stream->channels = 1;
    return plan->first_channel < model->stream.channels && stream->profile != ELX_PROFILE_GENERIC &&
           stream->rate_hz == model->stream.rate_hz;
}

bool elx_lane_draw(elx_lane_plan *plan, const elx_model *model, uint32_t index, float rate_hz) {
    if (!find_model(plan, model, index)) {
        return false;
    }
    const elx_stream *stream = &plan->model.stream;
    const bool has_rate = stream->rate_hz != 0.0F;
    plan->conditioner = (elx_conditioner_config){
        .channels = stream->channels,
        .input_rate_hz = has_rate ? (rate_hz != 0.0F ? rate_hz : stream->rate_hz) : 1.0F,
        .output_rate_hz = has_rate ? stream->inner_rate_hz : 1.0F,
        .baseline_hz = stream->baseline_hz,
        .mains = stream->mains,
    };
    plan->stage_count = elx_stages_of(&plan->model, plan->kinds);
    return elx_conditioner_size(&plan->conditioner) && plan->stage_count > 0 &&
           (index == 0 || plan->stage_count == 1);
}

bool elx_lane_build(elx_lane *lane, const elx_lane_plan *plan, uint64_t first_sample,
                    elx_arena *arena) {
    const float rate_hz = plan->conditioner.input_rate_hz;
    const size_t conditioner_bytes = elx_conditioner_size(&plan->conditioner);
    elx_channel_check *checks = elx_arena_take(arena, plan->conditioner.channels, sizeof *checks);
    void *conditioner = elx_arena_take(arena, 1, conditioner_bytes);
    if (lane) {
        lane->plan = *plan;
        lane->first_sample = first_sample;
        lane->profile_work = plan->kinds[0]->max_work(&plan->model);
        lane->recovery_frames = (uint32_t)elx_maxf(RECOVERY_S * rate_hz, MIN_RECOVERY_FRAMES);
        lane->conditioner =
            elx_conditioner_init(conditioner, conditioner_bytes, &plan->conditioner);
        elx_signal_check_init(&lane->check, checks, &plan->model.stream, rate_hz);
    }
    for (uint32_t i = 0; i < plan->stage_count; i++) {
        const size_t bytes = plan->kinds[i]->size(&plan->model);
        void *memory = elx_arena_take(arena, 1, bytes);
        if (lane && bytes) {
            lane->stages[i] = plan->kinds[i]->init(memory, bytes, &lane->plan.model);
        }
        if (!bytes || (lane && !lane->stages[i])) {
            return false;
        }
    }
    return true;
}
