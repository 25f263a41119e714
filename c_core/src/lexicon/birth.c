/* A new term's length (the paper's section 6.4): it ends where known terms, itself among them,
 * describe what follows most cheaply.
 *
 * The paper runs a match for each length. One pass backwards through time gives them all: cell j
 * holds the least bits for the steps passed, given that the earliest is paired with frame j of a
 * term. A term may be left at any frame, so one whose end was a guess still counts. */
#include "lexicon/state.h"
#include "maths.h"

static const float UNMATCHED_BITS = 4.0F;
static const float ENTRY_PART = 0.8F;

static float unmatched_bits(const elx_lexicon *lexicon) {
    return UNMATCHED_BITS * (float)lexicon->config.channels;
}

static void forget_slot(elx_lexicon *lexicon, uint32_t slot) {
    for (uint32_t i = 0; i < ELX_HISTORY; i++) {
        lexicon->history[i] = lexicon->history[i] == slot ? ELX_NO_SLOT : lexicon->history[i];
    }
}

void elx_look_ahead_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t slot = elx_vocabulary_add(vocabulary, lexicon->steps, lexicon->window);
    forget_slot(lexicon, slot);
    lexicon->durations[slot] = (elx_duration){.mean = (float)lexicon->window};
    lexicon->choice = (elx_choice){
        .slot = slot, .length = lexicon->window, .cost = ELX_LEXICON_RAW_BITS, .is_new = true};
    lexicon->ahead = (elx_look_ahead){.next = elx_min_u32(lexicon->clear, 2 * config->max_length),
                                      .best = INFINITY};

    elx_warp_row *row = &lexicon->band.row;
    row->columns = elx_longest_term(vocabulary);
    row->column_step = -(ptrdiff_t)((size_t)config->channels * config->max_terms);
    row->term = vocabulary->values - (ptrdiff_t)(row->columns - 1) * row->column_step;
    row->cells = lexicon->cells + config->max_terms;
    row->above = row->cells;
    const uint32_t cells = (row->columns + 1) * config->max_terms;
    for (uint32_t i = 0; i < cells; i++) {
        lexicon->cells[i] = 0.0F;
    }
    for (uint32_t i = 0; i < vocabulary->count; i++) {
        lexicon->live[i] = true;
    }
    lexicon->work += elx_vocabulary_take_work(vocabulary) + ELX_HISTORY + cells;
    lexicon->phase = ELX_PHASE_LOOK_AHEAD;
}

/* Passes one step. Returns the least bits from it onwards, given that a term begins there. */
static float pass_step(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_look_ahead *ahead = &lexicon->ahead;
    elx_warp_row *row = &lexicon->band.row;
    const uint32_t terms = lexicon->vocabulary->count;
    row->frame = elx_step_at(lexicon, --ahead->next);
    row->ceiling = ahead->rest + unmatched_bits(lexicon);
    lexicon->kernel(row, lexicon->live, config->max_terms, lexicon->least);
    const float *first_frames = lexicon->cells + (size_t)row->columns * config->max_terms;
    float begun = INFINITY;
    for (uint32_t slot = 0; slot < terms; slot++) {
        begun = elx_minf(begun, first_frames[slot]);
    }
    begun += ENTRY_PART * (float)config->min_length * unmatched_bits(lexicon);
    ahead->rest = elx_minf(row->ceiling, begun);
    for (uint32_t slot = 0; slot < terms; slot++) {
        lexicon->cells[slot] = ahead->rest;
    }
    lexicon->work += terms * (row->columns * config->channels + 2);
    return begun < row->ceiling ? begun : INFINITY;
}

void elx_look_ahead_row(elx_lexicon *lexicon) {
    elx_look_ahead *ahead = &lexicon->ahead;
    if (ahead->next <= lexicon->config.min_length) {
        elx_vocabulary_trim(lexicon->vocabulary, lexicon->choice.slot, lexicon->choice.length);
        lexicon->work += lexicon->config.max_length * lexicon->config.channels;
        lexicon->phase = ELX_PHASE_REPORT;
        return;
    }
    const float onwards = pass_step(lexicon);
    const float total = onwards + unmatched_bits(lexicon) * (float)ahead->next;
    if (ahead->next <= lexicon->window && total < ahead->best) {
        ahead->best = total;
        lexicon->choice.length = ahead->next;
    }
}
