/* The state detector as a stage of the monitor. It learns nothing, so it has nothing to save. */
#include "base/stage.h"
#include "base/arena.h"
#include "base/maths.h"
#include "states/table.h"

#define STATES_TAG ELX_TAG('S', 'T', 'A', 'T')

typedef struct {
    elx_states *detector;
    uint32_t channel;
} states_stage;

static size_t stage_size(const elx_model *model) {
    size_t bytes = 0;
    const elx_states_header *header = elx_model_section(model, STATES_TAG, &bytes);
    const size_t detector = elx_states_size(header, bytes);
    if (detector == 0 || header->channel >= model->stream.channels) {
        return 0;
    }
    elx_arena arena = {NULL, 0};
    elx_arena_take(&arena, 1, sizeof(states_stage));
    return arena.used + detector;
}

static uint32_t stage_max_work(const elx_model *model) {
    size_t bytes = 0;
    const void *table = elx_model_section(model, STATES_TAG, &bytes);
    return elx_states_max_work(table, bytes);
}

static void *stage_init(void *memory, size_t bytes, const elx_model *model) {
    size_t table_bytes = 0;
    const elx_states_header *header = elx_model_section(model, STATES_TAG, &table_bytes);
    elx_arena arena = {memory, 0};
    states_stage *stage = elx_arena_take(&arena, 1, sizeof(states_stage));
    stage->detector =
        elx_states_init(arena.base + arena.used, bytes - arena.used, header, table_bytes);
    stage->channel = header->channel;
    return stage;
}

static elx_verdict stage_push(void *memory, const float *frame, elx_signal_state signal,
                              elx_outbox *outbox) {
    (void)signal;
    const states_stage *stage = memory;
    const uint32_t first = outbox->count;
    elx_verdict verdict = {.score = NAN, .alarm = NAN, .signal = ELX_SIGNAL_OK};
    verdict.work = elx_states_push(stage->detector, frame[stage->channel], outbox);
    for (uint32_t i = first; i < outbox->count; i++) {
        if (outbox->events[i].type == ELX_EVENT_ANOMALY) {
            verdict.alarm = outbox->events[i].score;
        }
    }
    return verdict;
}

static bool stage_flush(void *memory, elx_outbox *outbox) {
    const states_stage *stage = memory;
    elx_states_flush(stage->detector, outbox);
    return false;
}

const elx_profile elx_states_stage = {
    .size = stage_size,
    .max_work = stage_max_work,
    .init = stage_init,
    .push = stage_push,
    .flush = stage_flush,
};
