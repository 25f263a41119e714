/* The best term and length for the steps in hand (the paper's section 6.2), and the merge (6.3). */
#include "lexicon/state.h"
#include "maths.h"

static const float YOUNG_COUNT = 2.0F;
static const float TRIM_STEPS = 0.1F;
static const float PREFIX_BITS = 5.0F;
static const float LABEL_BITS = 0.0F;

static const elx_fit NO_FIT = {.cost = INFINITY};

uint32_t elx_longest_term(const elx_vocabulary *vocabulary) {
    uint32_t longest = 0;
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        longest = elx_max_u32(longest, vocabulary->slots[slot].length);
    }
    return longest;
}

void elx_match_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    const elx_vocabulary *vocabulary = lexicon->vocabulary;
    lexicon->window = elx_min_u32(lexicon->clear, config->max_length);
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        elx_scale *scale = &lexicon->scales[channel];
        if (scale->fixed == 0.0F && lexicon->window >= config->min_length) {
            elx_scale_observe(scale, lexicon->steps + channel, lexicon->window, config->channels);
            lexicon->work += elx_scale_work(lexicon->window);
        }
        lexicon->gains[channel] = elx_scale_gain(scale);
    }
    for (uint32_t slot = 0; slot < config->max_terms; slot++) {
        lexicon->live[slot] = slot < vocabulary->count;
        lexicon->matches[slot] = (elx_match){NO_FIT, NO_FIT};
    }
    elx_band_start(&lexicon->band, &vocabulary->config.mdtw, vocabulary->values, config->max_terms,
                   elx_longest_term(vocabulary), lexicon->cells, config->max_terms);
    lexicon->band.row.gain = lexicon->gains;
    lexicon->work += ((uint32_t)elx_band_cells(config->band) + 1) * config->max_terms;
    lexicon->phase = ELX_PHASE_MATCH;
}

static elx_fit fit_of(const elx_lexicon *lexicon, float bits) {
    const uint32_t length = lexicon->band.rows;
    return (elx_fit){
        .cost = bits / (float)(length * lexicon->config.channels),
        .saving = elx_raw_bits(lexicon) * (float)length - bits,
        .length = length,
    };
}

static void note_fits(elx_lexicon *lexicon, uint32_t slot) {
    const elx_slot *term = &lexicon->vocabulary->slots[slot];
    elx_match *match = &lexicon->matches[slot];
    const float bits = elx_band_cost(&lexicon->band, term->length, slot);
    if (bits < INFINITY) {
        const elx_fit whole = fit_of(lexicon, bits);
        if (whole.cost < match->whole.cost) {
            match->whole = whole;
        }
    }
    if ((float)term->count <= YOUNG_COUNT) {
        const float reward = PREFIX_BITS * (float)lexicon->config.channels;
        elx_fit prefix = fit_of(lexicon, lexicon->least[slot]);
        prefix.saving = reward * (float)prefix.length - lexicon->least[slot];
        if (prefix.saving > match->prefix.saving) {
            match->prefix = prefix;
        }
    }
}

static elx_choice best_match(const elx_lexicon *lexicon) {
    elx_choice best = {.slot = ELX_NO_SLOT, .cost = ELX_LEXICON_RAW_BITS};
    float best_score = -INFINITY;
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        const elx_match *match = &lexicon->matches[slot];
        const float reward = PREFIX_BITS * (float)lexicon->config.channels;
        const float whole_saving =
            match->whole.length ? (reward - match->whole.cost * (float)lexicon->config.channels) *
                                      (float)match->whole.length
                                : -INFINITY;
        const bool trims =
            match->prefix.length > lexicon->config.min_length &&
            match->prefix.length < lexicon->window &&
            match->prefix.saving >
                whole_saving + TRIM_STEPS * (float)lexicon->config.min_length * reward;
        const elx_fit *fit = trims ? &match->prefix : &match->whole;
        const float score = -fit->cost - LABEL_BITS * (float)lexicon->config.min_length /
                                             ((float)fit->length + 1.0F);
        if (fit->cost < ELX_LEXICON_RAW_BITS && score > best_score) {
            best_score = score;
            best = (elx_choice){
                .slot = slot, .length = fit->length, .cost = fit->cost, .trims = trims};
        }
    }
    return best;
}

/* The term whose beginning is nearest to all the steps before a gap. */
static elx_choice best_beginning(const elx_lexicon *lexicon) {
    elx_choice best = {
        .slot = ELX_NO_SLOT, .length = lexicon->window, .cost = FLT_MAX, .is_cut = true};
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        if (lexicon->live[slot]) {
            const float cost = elx_minf(fit_of(lexicon, lexicon->least[slot]).cost, FLT_MAX);
            if (best.slot == ELX_NO_SLOT || cost < best.cost) {
                best.slot = slot;
                best.cost = cost;
            }
        }
    }
    return best;
}

static void choose(elx_lexicon *lexicon) {
    elx_choice *choice = &lexicon->choice;
    *choice = best_match(lexicon);
    lexicon->work += 2 * lexicon->config.max_terms;
    if (lexicon->window < lexicon->config.max_length && choice->slot == ELX_NO_SLOT) {
        const elx_choice cut = best_beginning(lexicon);
        if (lexicon->window < lexicon->config.min_length || cut.cost < choice->cost) {
            *choice = cut;
        }
    }
    if (choice->slot != ELX_NO_SLOT) {
        choice->share = elx_vocabulary_describe(lexicon->vocabulary, choice->slot).share;
    }
    if (choice->is_cut) {
        lexicon->phase = ELX_PHASE_REPORT;
    } else if (choice->slot == ELX_NO_SLOT) {
        lexicon->phase = ELX_PHASE_WAIT_AHEAD;
    } else {
        elx_vocabulary_start(lexicon->vocabulary, choice->slot, &lexicon->band,
                             lexicon->vocabulary->cells);
        lexicon->band.row.gain = lexicon->gains;
        lexicon->work += (uint32_t)elx_band_cells(lexicon->config.band);
        lexicon->phase = ELX_PHASE_ALIGN;
    }
}

void elx_match_row(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_band *band = &lexicon->band;
    elx_band_next(band, elx_step_at(lexicon, band->rows));
    lexicon->kernel(&band->row, lexicon->live, config->max_terms, lexicon->least);
    bool any_live = false;
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        if (!lexicon->live[slot]) {
            continue;
        }
        lexicon->work += band->row.columns * config->channels + 2;
        if (band->rows >= config->min_length) {
            note_fits(lexicon, slot);
        }
        /* A row's least cell bounds every later one from below. Past this, no length can pay. */
        const uint32_t longest = lexicon->vocabulary->slots[slot].length + config->band;
        const float hopeless = elx_raw_bits(lexicon) * (float)elx_min_u32(longest, lexicon->window);
        lexicon->live[slot] =
            lexicon->least[slot] < hopeless || lexicon->window < config->min_length;
        any_live = any_live || lexicon->live[slot];
    }
    if (!any_live || band->rows == lexicon->window) {
        choose(lexicon);
    }
}

void elx_align_row(elx_lexicon *lexicon) {
    elx_band *band = &lexicon->band;
    const elx_choice *choice = &lexicon->choice;
    elx_band_trace(band, elx_step_at(lexicon, band->rows), lexicon->vocabulary->moves);
    lexicon->work += band->row.columns * lexicon->config.channels;
    if (band->rows < choice->length) {
        return;
    }
    if (choice->trims) {
        elx_vocabulary_trim(lexicon->vocabulary, choice->slot, elx_band_best_prefix(band));
        lexicon->work += lexicon->config.max_length * lexicon->config.channels;
    }
    elx_vocabulary_absorb(lexicon->vocabulary, choice->slot, band, lexicon->steps);
    lexicon->work += elx_vocabulary_take_work(lexicon->vocabulary);
    lexicon->phase = ELX_PHASE_REPORT;
}
