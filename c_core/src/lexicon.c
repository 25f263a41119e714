#include "edgelex/lexicon.h"

#include <string.h>

#include "arena.h"
#include "lexicon/state.h"
#include "maths.h"

static const float BAND_PART = 0.25F;
static const float WARP_PART = 1.0F;

enum {
    DEFAULT_TERMS = 16,
    AVERAGE_CAP = 32, /* noise falls to an eighth, and a term still follows a slow change */
    FADE_USES = 1024,
    DURATION_CAP = 8, /* a rhythm changes faster than a shape */
    MOST_SEGMENT_WORK = 1 << 30
};

static const float DEFAULT_RARE_SHARE = 0.02F;

elx_lexicon_config elx_lexicon_defaults(uint32_t channels, uint32_t min_length,
                                        uint32_t max_length) {
    return (elx_lexicon_config){
        .channels = channels,
        .stride = 1,
        .min_length = min_length,
        .max_length = max_length,
        .band = (uint32_t)((float)max_length * BAND_PART),
        .max_terms = DEFAULT_TERMS,
        .rare_share = DEFAULT_RARE_SHARE,
    };
}

elx_vocabulary_config elx_lexicon_vocabulary_config(const elx_lexicon_config *config) {
    /* Definition 1: a warp costs the bits that say where it is, once for each channel. */
    const float penalty =
        WARP_PART * (float)config->channels * elx_log2f((float)config->max_length);
    return (elx_vocabulary_config){
        .mdtw = {.channels = config->channels, .band = config->band, .warp_penalty = penalty},
        .slots = config->max_terms,
        .max_length = config->max_length,
        .average_cap = AVERAGE_CAP,
        .fade_uses = FADE_USES,
    };
}

static uint32_t capacity_steps(const elx_lexicon_config *config) {
    return 2 * config->max_length + config->min_length + 1;
}

static uint32_t cell_columns(const elx_lexicon_config *config) {
    return elx_max_u32((uint32_t)elx_band_cells(config->band), config->max_length + 1);
}

/* No row of any phase counts more. */
static uint32_t row_work(const elx_lexicon_config *config, uint32_t columns) {
    return config->max_terms * (elx_min_u32(columns, config->max_length) * config->channels + 2);
}

/* All of a segment's work that is not a row. */
static uint32_t edge_work(const elx_lexicon_config *config) {
    const uint32_t by_channel =
        elx_scale_work(config->max_length) + 3 * config->max_length + 2 * capacity_steps(config);
    return by_channel * config->channels + (2 * cell_columns(config) + 6) * config->max_terms +
           ELX_HISTORY;
}

static uint32_t match_row_work(const elx_lexicon_config *config) {
    return row_work(config, 2 * config->band + 1);
}

/* A birth is the dearest: its rows outnumber and outweigh those of a merge. */
static uint64_t segment_work(const elx_lexicon_config *config) {
    const uint64_t ahead_rows = 2 * config->max_length - config->min_length;
    return (uint64_t)config->max_length * match_row_work(config) +
           ahead_rows * row_work(config, config->max_length) + edge_work(config);
}

static bool valid(const elx_lexicon_config *config) {
    if (!config || config->stride < 1 || config->stride > ELX_LEXICON_MAX_STRIDE ||
        config->min_length < 2 || config->min_length > config->max_length ||
        !elx_in_range(config->rare_share, 0.0F, 1.0F)) {
        return false;
    }
    const elx_vocabulary_config vocabulary = elx_lexicon_vocabulary_config(config);
    return elx_vocabulary_size(&vocabulary) && segment_work(config) <= MOST_SEGMENT_WORK;
}

/* Each segment is paid for by its own frames, so the backlog cannot grow. The shortest whole one
 * has min_length steps. One that is cut may have a single step, and the gap's step after it. */
static uint32_t quota(const elx_lexicon_config *config) {
    const uint32_t whole = (uint32_t)segment_work(config) / config->min_length;
    const uint32_t cut = match_row_work(config) + edge_work(config);
    return elx_max_u32(whole, cut) / config->stride + 1;
}

uint32_t elx_lexicon_max_work(const elx_lexicon_config *config) {
    if (!valid(config)) {
        return 0;
    }
    /* The piece that reaches the quota is finished. */
    const uint32_t piece = row_work(config, config->max_length) + edge_work(config);
    return 2 * config->channels + quota(config) + piece;
}

uint32_t elx_lexicon_max_delay(const elx_lexicon_config *config) {
    return valid(config) ? (capacity_steps(config) - 1) * config->stride + 1 : 0;
}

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
    lexicon->sums = elx_arena_take(arena, channels, sizeof(float));
    lexicon->steps = elx_arena_take(arena, capacity_steps(config) * channels, sizeof(float));
    lexicon->cells = elx_arena_take(arena, cell_columns(config) * slots, sizeof(float));
    lexicon->least = elx_arena_take(arena, slots, sizeof(float));
    lexicon->live = elx_arena_take(arena, slots, sizeof(bool));
    lexicon->matches = elx_arena_take(arena, slots, sizeof(elx_match));
    lexicon->durations = elx_arena_take(arena, slots, sizeof(elx_duration));
    lexicon->forecast_cells = elx_arena_take(arena, elx_band_cells(config->band), sizeof(float));
    return placed;
}

size_t elx_lexicon_size(const elx_lexicon_config *config) {
    elx_arena arena = {0};
    if (valid(config)) {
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
    lexicon->kernel = elx_warp_portable;
    lexicon->quota = quota(config);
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

static void remember(elx_lexicon *lexicon, uint32_t slot) {
    if (slot != ELX_NO_SLOT || elx_history_at(lexicon, 0) != ELX_NO_SLOT) {
        lexicon->history[lexicon->history_next++ % ELX_HISTORY] = (uint8_t)slot;
    }
}

static bool is_gap(const elx_lexicon *lexicon, uint32_t step) {
    return !elx_is_finite(*elx_step_at(lexicon, step));
}

/* Lets go of `count` steps, and of any gap that follows them. */
static void consume(elx_lexicon *lexicon, uint32_t count) {
    const size_t channels = lexicon->config.channels;
    for (; count < lexicon->held && is_gap(lexicon, count); count++) {
        remember(lexicon, ELX_NO_SLOT);
    }
    lexicon->work += 2 * lexicon->held * lexicon->config.channels;
    lexicon->held -= count;
    lexicon->start += (uint64_t)count * lexicon->config.stride;
    memmove(lexicon->steps, elx_step_at(lexicon, count), lexicon->held * channels * sizeof(float));
    lexicon->clear = lexicon->clear > count ? lexicon->clear - count : 0;
    while (lexicon->clear < lexicon->held && !is_gap(lexicon, lexicon->clear)) {
        lexicon->clear++;
    }
}

static void learn_duration(elx_lexicon *lexicon, uint32_t count) {
    const elx_choice *choice = &lexicon->choice;
    elx_duration *duration = &lexicon->durations[choice->slot];
    if (choice->is_new || choice->trims) {
        *duration = (elx_duration){.mean = (float)choice->length};
        return;
    }
    const float weight = 1.0F / (float)elx_min_u32(count, DURATION_CAP);
    const float surprise = (float)choice->length - duration->mean;
    duration->mean += weight * surprise;
    duration->variance += weight * (surprise * surprise - duration->variance);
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
            learn_duration(lexicon, term->count);
            remember(lexicon, choice->slot);
            lexicon->repeats += !choice->is_new && lexicon->repeats < UINT32_MAX;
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
            if (!has_steps(lexicon, lexicon->config.max_length)) {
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
        case ELX_PHASE_WAIT_AHEAD:
            if (!has_steps(lexicon, 2 * lexicon->config.max_length)) {
                return false;
            }
            elx_look_ahead_begin(lexicon);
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
    if (!whole) {
        step[0] = NAN;
    } else if (lexicon->clear == lexicon->held) {
        lexicon->clear++;
    }
    lexicon->held++;
    if (lexicon->clear == 0) {
        consume(lexicon, 0);
    }
}

bool elx_lexicon_push(elx_lexicon *lexicon, const float *frame, elx_segment *segment) {
    const uint32_t channels = lexicon->config.channels;
    lexicon->work = channels;
    lexicon->is_flushing = false;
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

void elx_lexicon_number_from(elx_lexicon *lexicon, uint32_t first) {
    elx_vocabulary_number_from(lexicon->vocabulary, first);
}
