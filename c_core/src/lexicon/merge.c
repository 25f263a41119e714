/* Merges terms that are shifts of one another. Now and then, the term just used is played twice
 * over and the others are sought in it, at any phase. If one describes it in fewer bits than it
 * costs to keep both, the two become one. Anchored terms are in phase already, and are compared
 * from their beginnings. */
#include "base/maths.h"
#include "lexicon/state.h"

/* What a second term costs, in bits for each value that it describes: its part of every label, and
 * its waveform, which its uses share. Chosen on planted vocabularies, and on beats if anchored. */
static const float LABEL_BITS = 1.0F;
static const float ANCHORED_LABEL_BITS = 3.0F;
static const float WAVEFORM_BITS = 2.0F;
static const float LENGTH_RATIO = 1.25F; /* a much shorter term is a piece, and no shift */
enum { CHECKED_EVERY = 32 };             /* uses, and at each power of two before that */

static uint32_t length_of(const elx_lexicon *lexicon, uint32_t slot) {
    return lexicon->vocabulary->slots[slot].length;
}

static bool is_rival(const elx_lexicon *lexicon, uint32_t slot) {
    const uint32_t own = length_of(lexicon, lexicon->choice.slot);
    const uint32_t other = length_of(lexicon, slot);
    return slot != lexicon->choice.slot &&
           (lexicon->anchored_length ||
            (float)elx_max_u32(own, other) <= LENGTH_RATIO * (float)elx_min_u32(own, other));
}

void elx_merge_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t used = lexicon->choice.slot;
    const uint32_t count = vocabulary->slots[used].count;
    lexicon->phase = ELX_PHASE_REPORT;
    /* A flush has noted the slots of the stream's end, so none may move. */
    if (lexicon->has_ended || (count % CHECKED_EVERY != 0 && (count & (count - 1)) != 0)) {
        return;
    }
    elx_vocabulary_start_all(vocabulary, &lexicon->band, lexicon->cells, lexicon->live);
    elx_lift_terms(lexicon, vocabulary->values + used, config->max_terms, length_of(lexicon, used));
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        lexicon->live[slot] = is_rival(lexicon, slot);
        lexicon->matches[slot].whole = (elx_fit){.cost = INFINITY};
        lexicon->phase = lexicon->live[slot] ? ELX_PHASE_MERGE : lexicon->phase;
    }
    elx_warp_row *row = &lexicon->band.row;
    row->gain = lexicon->gains;
    row->lift = lexicon->lifts;
    row->term = vocabulary->values;
    row->columns = lexicon->band.term_length;
    row->above = row->cells = lexicon->cells + config->max_terms;
    const uint32_t cells = (row->columns + 1) * config->max_terms;
    for (uint32_t i = 0; i < cells; i++) {
        lexicon->cells[i] = i < config->max_terms ? 0.0F : INFINITY;
    }
    lexicon->work += cells;
}

static void merge_nearest(elx_lexicon *lexicon) {
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t used = lexicon->choice.slot;
    uint32_t nearest = ELX_NO_SLOT;
    float least = lexicon->anchored_length ? ANCHORED_LABEL_BITS : LABEL_BITS;
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        const uint32_t fewer =
            elx_min_u32(vocabulary->slots[slot].count, vocabulary->slots[used].count);
        const float cost = lexicon->matches[slot].whole.cost - WAVEFORM_BITS / (float)fewer;
        if (cost < least) {
            least = cost;
            nearest = slot;
        }
    }
    lexicon->phase = ELX_PHASE_REPORT;
    if (nearest == ELX_NO_SLOT) {
        return;
    }
    const elx_slot *own = &vocabulary->slots[used];
    const elx_slot *other = &vocabulary->slots[nearest];
    /* A free stream is in the phase of the term just used, so the other could not go on. */
    const bool keeps_own = own->count >= other->count || !lexicon->anchored_length;
    const uint32_t kept = keeps_own ? used : nearest;
    const uint32_t dropped = keeps_own ? nearest : used;
    const uint32_t last = vocabulary->count - 1;
    const uint32_t merged = kept == last ? dropped : kept;
    elx_vocabulary_unite(vocabulary, kept, dropped);
    lexicon->durations[dropped] = lexicon->durations[last];
    for (uint32_t i = 0; i < ELX_HISTORY; i++) {
        uint8_t *slot = &lexicon->history[i];
        *slot = (uint8_t)(*slot == dropped ? merged : *slot == last ? dropped : *slot);
    }
    lexicon->choice.slot = merged;
    lexicon->choice.trims = lexicon->choice.trims && keeps_own;
    lexicon->choice.share = elx_vocabulary_describe(vocabulary, merged).share;
    lexicon->work += elx_vocabulary_take_work(vocabulary) + ELX_HISTORY;
}

void elx_merge_row(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    const elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t used = lexicon->choice.slot;
    const uint32_t length = length_of(lexicon, used);
    const bool is_anchored = lexicon->anchored_length > 0;
    elx_band *band = &lexicon->band;
    if (band->rows == (is_anchored ? length : 2 * length)) {
        merge_nearest(lexicon);
        return;
    }
    float frame[ELX_MAX_CHANNELS];
    const size_t first = (size_t)(band->rows++ % length) * config->channels;
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        frame[channel] = vocabulary->values[(first + channel) * config->max_terms + used];
    }
    band->row.frame = frame;
    vocabulary->kernel(&band->row, lexicon->live, config->max_terms, lexicon->least);
    band->row.frame = NULL;
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        const uint32_t whole = length_of(lexicon, slot);
        const uint32_t columns = is_anchored ? elx_min_u32(whole, length) : whole;
        const float bits = lexicon->cells[columns * config->max_terms + slot];
        const float cost = bits / (float)(columns * config->channels);
        if (lexicon->live[slot] && cost < lexicon->matches[slot].whole.cost) {
            lexicon->matches[slot].whole = (elx_fit){cost, band->rows};
        }
        lexicon->cells[slot] = is_anchored ? INFINITY : 0.0F;
    }
    lexicon->work += vocabulary->count * (band->row.columns * config->channels + ELX_LANE_WORK);
}
