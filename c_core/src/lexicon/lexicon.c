#include "edgelex/lexicon.h"

#include <string.h>

#include "base/arena.h"
#include "base/maths.h"
#include "lexicon/state.h"

enum { DURATION_CAP = 8 }; /* a rhythm changes faster than a shape */

static elx_lexicon *carve(elx_arena *arena, const elx_lexicon_config *config) {
    const elx_vocabulary_config vocabulary = elx_lexicon_vocabulary_config(config);
    const size_t vocabulary_bytes = elx_vocabulary_size(&vocabulary);
    const size_t channels = config->channels;
    const size_t slots = config->max_terms;
    elx_lexicon measured;
    elx_lexicon *placed = elx_arena_take(arena, 1, sizeof *placed);
    elx_lexicon *lexicon = placed ? placed : &measured;
    lexicon->vocabulary = elx_vocabulary_init(elx_arena_take(arena, vocabulary_bytes, 1),
                                              vocabulary_bytes, &vocabulary);
    lexicon->scales = elx_arena_take(arena, channels, sizeof(elx_scale));
    lexicon->gains = elx_arena_take(arena, channels, sizeof(float));
    lexicon->lifts = elx_arena_take(arena, channels * slots, sizeof(float));
    lexicon->baselines = elx_arena_take(arena, channels, sizeof(elx_baseline));
    lexicon->sums = elx_arena_take(arena, channels, sizeof(float));
    lexicon->buffer = elx_arena_take(arena, elx_lexicon_capacity(config) * channels, sizeof(float));
    lexicon->recalled = elx_arena_take(arena, config->max_length + 1, sizeof(float));
    lexicon->cells = elx_arena_take(arena, elx_lexicon_cells(config), sizeof(float));
    lexicon->least = elx_arena_take(arena, slots, sizeof(float));
    lexicon->live = elx_arena_take(arena, slots, sizeof(bool));
    lexicon->matches = elx_arena_take(arena, slots, sizeof(elx_match));
    lexicon->durations = elx_arena_take(arena, slots, sizeof(elx_duration));
    lexicon->forecast_cells = elx_arena_take(arena, elx_band_cells(config->band), sizeof(float));
    return placed;
}

size_t elx_lexicon_size(const elx_lexicon_config *config) {
    elx_arena arena = {0};
    if (elx_lexicon_valid(config)) {
        carve(&arena, config);
    }
    return arena.used;
}

elx_lexicon *elx_lexicon_init(void *memory, size_t bytes, const elx_lexicon_config *config) {
    const size_t needed = elx_lexicon_size(config);
    if (!elx_arena_fits(memory, bytes, needed)) {
        return NULL;
    }
    elx_arena arena = {.base = memset(memory, 0, needed)};
    elx_lexicon *lexicon = carve(&arena, config);
    lexicon->config = *config;
    lexicon->steps = lexicon->buffer;
    /* Segments of one length are a clock's, whose phase and levels are all part of the pattern. */
    lexicon->is_plain =
        config->max_length < ELX_LEAST_SHAPE || config->min_length == config->max_length;
    lexicon->quota = elx_lexicon_quota(config, lexicon->is_plain);
    memset(lexicon->history, ELX_NO_SLOT, ELX_HISTORY);
    return lexicon;
}

elx_status elx_lexicon_set_noise(elx_lexicon *lexicon, const float *scales) {
    for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
        if (scales[channel] != 0.0F &&
            !elx_in_range(scales[channel], ELX_LEAST_SCALE, ELX_MAX_SAMPLE)) {
            return ELX_ERROR_ARGUMENT;
        }
    }
    for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
        lexicon->scales[channel].fixed = scales[channel];
    }
    return ELX_OK;
}

float elx_lexicon_noise(const elx_lexicon *lexicon, uint32_t channel) {
    return channel < lexicon->config.channels ? elx_scale_value(&lexicon->scales[channel]) : 0.0F;
}

void elx_lexicon_ignore_bursts(elx_lexicon *lexicon) {
    lexicon->bursts = (elx_bursts){.is_ignored = true};
}

bool elx_lexicon_is_anchored(const elx_lexicon *lexicon) {
    return lexicon->bursts.is_anchored && elx_may_anchor(lexicon);
}

static void remember(elx_lexicon *lexicon, uint32_t slot) {
    if (slot != ELX_NO_SLOT || elx_history_at(lexicon, 0) != ELX_NO_SLOT) {
        lexicon->history[lexicon->history_next++ % ELX_HISTORY] = (uint8_t)slot;
    }
}

static bool is_gap(const elx_lexicon *lexicon, uint32_t step) {
    return !elx_is_finite(*elx_step_at(lexicon, step));
}

/* Moves `length` steps into the past, and drops any gap that follows them. */
static void consume(elx_lexicon *lexicon, uint32_t length) {
    const elx_lexicon_config *config = &lexicon->config;
    const size_t step_bytes = config->channels * sizeof(float);
    uint32_t count = length;
    for (; count < lexicon->held && is_gap(lexicon, count); count++) {
        remember(lexicon, ELX_NO_SLOT);
    }
    lexicon->work += (lexicon->past + lexicon->held) * config->channels;
    lexicon->held -= count;
    lexicon->start += (uint64_t)count * config->stride;
    /* The past gives way to a backlog, so that there is room for the next segment's pushes. */
    const uint32_t span = elx_lexicon_span(config);
    const uint32_t room = elx_min_u32(config->recall, span - elx_min_u32(lexicon->held, span));
    lexicon->past = elx_min_u32(lexicon->past + length, room);
    const size_t past_values = (size_t)lexicon->past * config->channels;
    memmove(lexicon->buffer, elx_step_at(lexicon, length) - past_values,
            lexicon->past * step_bytes);
    memmove(lexicon->buffer + past_values, elx_step_at(lexicon, count), lexicon->held * step_bytes);
    lexicon->steps = lexicon->buffer + past_values;
    lexicon->clear = lexicon->clear > count ? lexicon->clear - count : 0;
    while (lexicon->clear < lexicon->held && !is_gap(lexicon, lexicon->clear)) {
        lexicon->clear++;
    }
}

static void learn_duration(elx_lexicon *lexicon, uint32_t count) {
    const elx_choice *choice = &lexicon->choice;
    elx_duration *duration = &lexicon->durations[choice->slot];
    /* An anchored pattern lasts from burst to burst, even where its segment cannot. */
    const float length = (float)(lexicon->anchored_length ? lexicon->window : choice->length);
    if (choice->is_new || choice->trims) {
        *duration = (elx_duration){.mean = length};
        return;
    }
    const float weight = 1.0F / (float)elx_min_u32(count, DURATION_CAP);
    const float surprise = length - duration->mean;
    duration->mean += weight * surprise;
    duration->variance += weight * (surprise * surprise - duration->variance);
}

static void learn(elx_lexicon *lexicon, uint32_t count) {
    const elx_choice *choice = &lexicon->choice;
    learn_duration(lexicon, count);
    remember(lexicon, choice->slot);
    lexicon->repeats += !choice->is_new && lexicon->repeats < UINT32_MAX;
    if (!lexicon->anchored_length && 2 * lexicon->vocabulary->count >= lexicon->config.max_terms) {
        for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
            elx_scale_adapt(&lexicon->scales[channel], choice->is_new);
        }
    }
}

static bool report(elx_lexicon *lexicon, elx_segment *segment) {
    const elx_choice *choice = &lexicon->choice;
    const bool described = choice->slot != ELX_NO_SLOT;
    if (described) {
        const elx_slot *term = &lexicon->vocabulary->slots[choice->slot];
        const float rare_share = lexicon->config.rare_share;
        *segment = (elx_segment){
            .start = lexicon->start,
            .end = lexicon->start + (uint64_t)choice->length * lexicon->config.stride,
            .term = term->number,
            .count = term->count,
            .cost = choice->cost,
            .share = choice->share,
            .is_new = choice->is_new,
            .is_rare = !choice->is_cut && choice->share < rare_share &&
                       (float)lexicon->repeats * rare_share >= 1.0F,
            .is_cut = choice->is_cut,
        };
        if (!choice->is_cut) {
            learn(lexicon, term->count);
        }
    }
    consume(lexicon, choice->length);
    lexicon->phase = ELX_PHASE_WAIT;
    return described;
}

/* Whether `wanted` steps are in hand, or as many as will ever come. */
static bool has_steps(const elx_lexicon *lexicon, uint32_t wanted) {
    const bool ended = lexicon->is_flushing || lexicon->clear < lexicon->held;
    return lexicon->clear >= wanted || (ended && lexicon->clear > 0);
}

/* Works until the quota is spent, steps are lacking, or a segment is written. */
static bool advance(elx_lexicon *lexicon, uint32_t work_limit, elx_segment *segment) {
    while (lexicon->work < work_limit || lexicon->phase == ELX_PHASE_REPORT) {
        switch (lexicon->phase) {
        case ELX_PHASE_WAIT:
            if (!has_steps(lexicon, elx_steps_wanted(lexicon))) {
                return false;
            }
            elx_match_begin(lexicon);
            break;
        case ELX_PHASE_MATCH:
            elx_match_row(lexicon);
            break;
        case ELX_PHASE_ALIGN:
            elx_align_row(lexicon);
            break;
        case ELX_PHASE_MERGE:
            elx_merge_row(lexicon);
            break;
        case ELX_PHASE_WAIT_AHEAD:
            if (!has_steps(lexicon, elx_steps_ahead(lexicon))) {
                return false;
            }
            elx_recall_begin(lexicon);
            break;
        case ELX_PHASE_RECALL:
            elx_recall_row(lexicon);
            break;
        case ELX_PHASE_LOOK_AHEAD:
            elx_look_ahead_row(lexicon);
            break;
        case ELX_PHASE_REPORT:
            if (report(lexicon, segment)) {
                return true;
            }
            break;
        }
    }
    return false;
}

static void hold_step(elx_lexicon *lexicon) {
    const uint32_t channels = lexicon->config.channels;
    float *step = lexicon->steps + (size_t)lexicon->held * channels;
    bool whole = true;
    for (uint32_t channel = 0; channel < channels; channel++) {
        step[channel] = lexicon->sums[channel] / (float)lexicon->config.stride;
        whole = whole && elx_is_finite(step[channel]);
        lexicon->sums[channel] = 0.0F;
    }
    lexicon->gathered = 0;
    if (whole) {
        lexicon->clear += lexicon->clear == lexicon->held;
        lexicon->held++;
    } else if (lexicon->held > 0) {
        step[0] = NAN;
        lexicon->held++;
    } else {
        lexicon->start += lexicon->config.stride;
        remember(lexicon, ELX_NO_SLOT);
    }
}

bool elx_lexicon_push(elx_lexicon *lexicon, const float *frame, elx_segment *segment) {
    const uint32_t channels = lexicon->config.channels;
    lexicon->work = channels;
    lexicon->is_flushing = lexicon->has_ended = false;
    for (uint32_t channel = 0; channel < channels; channel++) {
        lexicon->sums[channel] += elx_is_sample(frame[channel]) ? frame[channel] : NAN;
    }
    if (++lexicon->gathered == lexicon->config.stride) {
        hold_step(lexicon);
    }
    const bool written = advance(lexicon, lexicon->work + lexicon->quota, segment);
    lexicon->peak_work = elx_max_u32(lexicon->peak_work, lexicon->work);
    return written;
}

size_t elx_lexicon_run(elx_lexicon *lexicon, const float *frames, size_t count,
                       elx_segment *segments, size_t capacity, size_t *written) {
    size_t taken = 0;
    for (*written = 0; taken < count && *written < capacity; taken++) {
        const float *frame = frames + taken * lexicon->config.channels;
        *written += elx_lexicon_push(lexicon, frame, &segments[*written]);
    }
    return taken;
}

void elx_lexicon_drop_pending(elx_lexicon *lexicon) {
    lexicon->start += (uint64_t)lexicon->held * lexicon->config.stride + lexicon->gathered;
    lexicon->held = lexicon->clear = lexicon->gathered = 0;
    memset(lexicon->sums, 0, lexicon->config.channels * sizeof(float));
    lexicon->phase = ELX_PHASE_WAIT;
}

bool elx_lexicon_flush(elx_lexicon *lexicon, elx_segment *segment) {
    const uint32_t pushed_work = lexicon->work;
    lexicon->is_flushing = true;
    if (!lexicon->has_ended && lexicon->held < elx_steps_wanted(lexicon)) {
        lexicon->ending = elx_lexicon_locate(lexicon);
        lexicon->has_ended = true;
    }
    const bool written = advance(lexicon, UINT32_MAX, segment);
    lexicon->work = pushed_work;
    if (!written) {
        elx_lexicon_drop_pending(lexicon);
    }
    return written;
}

uint32_t elx_lexicon_last_work(const elx_lexicon *lexicon) {
    return lexicon->work;
}

uint32_t elx_lexicon_peak_work(const elx_lexicon *lexicon) {
    return lexicon->peak_work;
}

const elx_vocabulary *elx_lexicon_vocabulary(const elx_lexicon *lexicon) {
    return lexicon->vocabulary;
}

bool elx_lexicon_use_isa(elx_lexicon *lexicon, elx_isa isa) {
    return elx_vocabulary_use_isa(lexicon->vocabulary, isa);
}

void elx_lexicon_number_from(elx_lexicon *lexicon, uint32_t first) {
    elx_vocabulary_number_from(lexicon->vocabulary, first);
}
