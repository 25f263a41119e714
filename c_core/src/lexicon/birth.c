/* A new term's length (the paper's section 6.4). Each length is credited with the bits that it
 * would save in two ways, and the one that saves most is taken.
 *
 * Recall: the term, cut to that length, describes its other occurrences among the steps held.
 *
 * Look-ahead: known terms, the new one among them, describe what follows it. The paper runs a
 * match for each length. One pass backwards through time gives them all: cell j holds the least
 * bits for the steps passed, given that the earliest is paired with frame j of a term. A term may
 * be left at any frame, so one whose end was a guess still counts. */
#include <string.h>

#include "base/maths.h"
#include "lexicon/state.h"

/* These were searched for on planted vocabularies. A match saves what it costs less than this,
 * in bits a value: a little under raw, so that one which only just passes is no evidence. */
static const float UNMATCHED_BITS = 6.0F;
/* Any smooth stretch is briefly like a term. So a match is not credited for its first steps, up to
 * this part of a shortest segment. */
static const float RECALL_ENTRY = 0.4F;
static const float AHEAD_ENTRY = 0.7F;
/* Looking ahead sees about one segment, where recall adds up several. */
static const float AHEAD_WEIGHT = 3.0F;

static float unmatched_bits(const elx_lexicon *lexicon) {
    return UNMATCHED_BITS * (float)lexicon->config.channels;
}

static void forget_slot(elx_lexicon *lexicon, uint32_t slot) {
    for (uint32_t i = 0; i < ELX_HISTORY; i++) {
        lexicon->history[i] = lexicon->history[i] == slot ? ELX_NO_SLOT : lexicon->history[i];
    }
}

static void add_term(elx_lexicon *lexicon) {
    const uint32_t slot = elx_vocabulary_add(lexicon->vocabulary,
                                             elx_step_at(lexicon, lexicon->skip), lexicon->window);
    forget_slot(lexicon, slot);
    lexicon->durations[slot] = (elx_duration){.mean = (float)lexicon->window};
    lexicon->choice = (elx_choice){
        .slot = slot, .length = lexicon->window, .cost = ELX_LEXICON_RAW_BITS, .is_new = true};
    lexicon->work += elx_vocabulary_take_work(lexicon->vocabulary) + ELX_HISTORY;
    if (!lexicon->is_plain) {
        elx_doubt_level(lexicon);
    }
}

void elx_anchored_birth(elx_lexicon *lexicon) {
    add_term(lexicon);
    lexicon->choice.length = lexicon->anchored_length;
    lexicon->phase = ELX_PHASE_REPORT;
}

/* During recall, lexicon->cells holds ELX_RECALL_ROWS arrays, each indexed by a length. */
static float *recall_peaks(const elx_lexicon *lexicon) {
    return lexicon->cells + lexicon->config.max_length + 1;
}

static float *recall_fades(const elx_lexicon *lexicon) {
    return recall_peaks(lexicon) + lexicon->config.max_length + 1;
}

void elx_recall_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_warp_row *row = &lexicon->band.row;
    row->term = lexicon->steps;
    row->lift = NULL;
    row->columns = lexicon->window;
    row->column_step = (ptrdiff_t)config->channels;
    row->channel_step = row->cell_step = 1;
    row->above = row->cells = lexicon->cells + 1;
    for (uint32_t length = 0; length <= lexicon->window; length++) {
        lexicon->cells[length] = length ? INFINITY : 0.0F; /* an occurrence may begin anywhere */
        recall_peaks(lexicon)[length] = recall_fades(lexicon)[length] = 0.0F;
        lexicon->recalled[length] = 0.0F;
    }
    const uint32_t ahead = elx_steps_ahead(lexicon);
    lexicon->birth = (elx_birth){.end = elx_min_u32(lexicon->clear, ahead)};
    lexicon->work += lexicon->window + 1;
    lexicon->phase = ELX_PHASE_RECALL;
}

/* An occurrence is a peak of the saving. A peak fades away over its own length, and a later one
 * counts by what it stands above that, so steps that two occurrences share are credited once. */
static void note_occurrences(elx_lexicon *lexicon) {
    const float bits = unmatched_bits(lexicon);
    const float entry = RECALL_ENTRY * (float)lexicon->config.min_length;
    const float *costs = lexicon->cells;
    float *peaks = recall_peaks(lexicon);
    float *fades = recall_fades(lexicon);
    float *recalled = lexicon->recalled;
    const int32_t longest = (int32_t)lexicon->window;
    for (int32_t length = (int32_t)lexicon->config.min_length; length <= longest; length++) {
        const float saving = bits * ((float)length - entry) - costs[length];
        peaks[length] = elx_maxf(peaks[length] - fades[length], 0.0F);
        if (saving > peaks[length]) {
            recalled[length] += saving - peaks[length];
            peaks[length] = saving;
            fades[length] = saving / (float)length;
        }
    }
}

static void look_ahead_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    add_term(lexicon);
    const uint32_t end = elx_min_u32(lexicon->clear, 2 * config->max_length);
    lexicon->birth = (elx_birth){.next = end, .end = end};
    if (end == lexicon->window) {
        lexicon->birth.best = lexicon->recalled[end];
    }

    elx_vocabulary_start_all(vocabulary, &lexicon->band, lexicon->cells, lexicon->live);
    elx_warp_row *row = &lexicon->band.row;
    row->gain = lexicon->gains;
    row->columns = lexicon->band.term_length;
    row->term = vocabulary->values + (ptrdiff_t)(row->columns - 1) * row->column_step;
    row->column_step = -row->column_step;
    row->above = row->cells = lexicon->cells + config->max_terms;
    const uint32_t cells = (row->columns + 1) * config->max_terms;
    memset(lexicon->cells, 0, cells * sizeof(float));
    lexicon->work += cells;
    lexicon->phase = ELX_PHASE_LOOK_AHEAD;
}

void elx_recall_row(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_birth *birth = &lexicon->birth;
    if (birth->next == lexicon->past) {
        birth->next += config->min_length; /* the term itself is no occurrence */
    }
    if (birth->next >= lexicon->past + birth->end) {
        look_ahead_begin(lexicon);
        return;
    }
    lexicon->band.row.frame = lexicon->buffer + (size_t)birth->next++ * config->channels;
    (void)elx_warp_lane(&lexicon->band.row, 0);
    note_occurrences(lexicon);
    lexicon->work += lexicon->window * (config->channels + 1);
}

/* Passes one step. Returns the bits saved from there on, if a term begins there. */
static float pass_step(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_birth *birth = &lexicon->birth;
    elx_warp_row *row = &lexicon->band.row;
    const uint32_t terms = lexicon->vocabulary->count;
    const float bits = unmatched_bits(lexicon);
    row->frame = elx_step_at(lexicon, --birth->next);
    row->ceiling = birth->rest + bits;
    lexicon->vocabulary->kernel(row, lexicon->live, config->max_terms, lexicon->least);
    const float *first_frames = lexicon->cells + (size_t)row->columns * config->max_terms;
    float begun = INFINITY;
    for (uint32_t slot = 0; slot < terms; slot++) {
        begun = elx_minf(begun, first_frames[slot]);
    }
    begun += AHEAD_ENTRY * (float)config->min_length * bits;
    birth->rest = elx_minf(row->ceiling, begun);
    for (uint32_t slot = 0; slot < terms; slot++) {
        lexicon->cells[slot] = birth->rest;
    }
    lexicon->work += terms * (row->columns * config->channels + ELX_LANE_WORK);
    return begun < row->ceiling ? bits * (float)(birth->end - birth->next) - begun : 0.0F;
}

void elx_look_ahead_row(elx_lexicon *lexicon) {
    elx_birth *birth = &lexicon->birth;
    if (birth->next <= lexicon->config.min_length) {
        elx_vocabulary_trim(lexicon->vocabulary, lexicon->choice.slot, lexicon->choice.length);
        lexicon->work += lexicon->config.max_length * lexicon->config.channels;
        lexicon->phase = ELX_PHASE_REPORT;
        return;
    }
    const float onwards = pass_step(lexicon);
    if (birth->next <= lexicon->window) {
        const float saving = AHEAD_WEIGHT * onwards + lexicon->recalled[birth->next];
        if (saving > birth->best) {
            birth->best = saving;
            lexicon->choice.length = birth->next;
        }
    }
}
