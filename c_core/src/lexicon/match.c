/* The best term and length for the steps in hand (the paper's section 6.2), and the merge (6.3).
 *
 * A new term's end is a guess. So while a term is young, a segment may match its beginning alone,
 * and the term is then trimmed to what the two have in common.
 *
 * An anchored segment has its length already. It is compared with a term for as long as both last,
 * so that a longer or shorter rest costs nothing. */
#include "base/maths.h"
#include "lexicon/state.h"

/* These three were searched for on planted vocabularies. */
enum { YOUNG_COUNT = 5 };
/* A beginning goes on for as long as it costs less than this many bits a value. */
static const float PREFIX_BITS = 4.5F;
/* It must gain on the whole term as much as this part of a shortest segment, matched exactly. */
static const float TRIM_MARGIN = 0.2F;

/* A term takes a segment's timing if that is so many times nearer to the usual duration. */
static const float RETIME_GAIN = 3.0F;

static const elx_fit NO_FIT = {.cost = INFINITY};

static void update_gains(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        elx_scale *scale = &lexicon->scales[channel];
        if (scale->fixed == 0.0F && lexicon->window >= config->min_length) {
            elx_scale_observe(scale, lexicon->steps + channel, lexicon->window, config->channels);
            lexicon->work += elx_scale_work(lexicon->window);
        }
        lexicon->gains[channel] = elx_scale_gain(scale);
    }
}

void elx_match_begin(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    lexicon->window = elx_min_u32(lexicon->clear, config->max_length);
    lexicon->skip = lexicon->anchored_length = 0;
    update_gains(lexicon);
    if (elx_may_anchor(lexicon)) {
        elx_find_onset(lexicon);
    }
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        lexicon->matches[slot] = (elx_match){NO_FIT, NO_FIT, elx_lift_price(lexicon, slot)};
    }
    elx_vocabulary_start_all(lexicon->vocabulary, &lexicon->band, lexicon->cells, lexicon->live);
    lexicon->band.row.gain = lexicon->gains;
    if (!lexicon->is_plain) {
        elx_lift_terms(lexicon, elx_step_at(lexicon, lexicon->skip), 1, lexicon->window);
        lexicon->band.row.lift = lexicon->lifts;
    }
    lexicon->cheapest = ELX_LEXICON_RAW_BITS;
    lexicon->work += ((uint32_t)elx_band_cells(config->band) + 1) * config->max_terms;
    lexicon->phase = ELX_PHASE_MATCH;
}

static elx_fit fit_of(const elx_lexicon *lexicon, float bits) {
    const uint32_t length = lexicon->band.rows;
    return (elx_fit){bits / (float)(length * lexicon->config.channels), length};
}

static float gain_of(elx_fit fit) {
    return fit.length ? (PREFIX_BITS - fit.cost) * (float)fit.length : -INFINITY;
}

static bool is_young(const elx_lexicon *lexicon, uint32_t slot) {
    return lexicon->vocabulary->slots[slot].count <= YOUNG_COUNT;
}

static void note_fits(elx_lexicon *lexicon, uint32_t slot) {
    elx_match *match = &lexicon->matches[slot];
    const uint32_t term_length = lexicon->vocabulary->slots[slot].length;
    if (lexicon->anchored_length) {
        if (lexicon->band.rows == elx_min_u32(term_length, lexicon->window)) {
            match->whole = fit_of(lexicon, lexicon->least[slot]);
            lexicon->cheapest = elx_minf(lexicon->cheapest, match->whole.cost);
        }
        return;
    }
    const elx_fit whole = fit_of(lexicon, elx_band_cost(&lexicon->band, term_length, slot));
    if (whole.cost < match->whole.cost) {
        match->whole = whole;
    }
    if (is_young(lexicon, slot)) {
        const elx_fit prefix = fit_of(lexicon, lexicon->least[slot]);
        if (gain_of(prefix) > gain_of(match->prefix)) {
            match->prefix = prefix;
        }
    } else {
        lexicon->cheapest = elx_minf(lexicon->cheapest, whole.cost + match->price);
    }
}

/* A row's least cell bounds every later one from below, and so bounds the cost of every length. */
static bool can_win(const elx_lexicon *lexicon, uint32_t slot) {
    const elx_lexicon_config *config = &lexicon->config;
    const uint32_t length = lexicon->vocabulary->slots[slot].length;
    if (lexicon->anchored_length && lexicon->band.rows >= length) {
        return false;
    }
    const uint32_t reach = length + config->band;
    const uint32_t values = elx_min_u32(reach, lexicon->window) * config->channels;
    const float to_beat = is_young(lexicon, slot) ? ELX_LEXICON_RAW_BITS : lexicon->cheapest;
    return lexicon->window < config->min_length || lexicon->least[slot] / (float)values <= to_beat;
}

/* A beginning whose best end is at either limit has not been seen to end. */
static bool should_trim(const elx_lexicon *lexicon, const elx_match *match) {
    const uint32_t min_length = lexicon->config.min_length;
    const float margin = TRIM_MARGIN * PREFIX_BITS * (float)min_length;
    return match->prefix.length > min_length && match->prefix.length < lexicon->window &&
           gain_of(match->prefix) > elx_maxf(gain_of(match->whole) + margin, 0.0F);
}

static elx_choice best_match(const elx_lexicon *lexicon) {
    elx_choice best = {.slot = ELX_NO_SLOT, .cost = ELX_LEXICON_RAW_BITS};
    float least = INFINITY;
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        const elx_match *match = &lexicon->matches[slot];
        const bool trims = should_trim(lexicon, match);
        const elx_fit fit = trims ? match->prefix : match->whole;
        if (fit.cost < ELX_LEXICON_RAW_BITS && fit.cost + match->price < least) {
            least = fit.cost + match->price;
            best =
                (elx_choice){.slot = slot, .length = fit.length, .cost = fit.cost, .trims = trims};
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
    if (lexicon->window < lexicon->config.max_length && !lexicon->anchored_length) {
        const elx_choice cut = best_beginning(lexicon);
        if (lexicon->window < lexicon->config.min_length || cut.cost < choice->cost) {
            *choice = cut;
        }
    }
    for (uint32_t channel = 0; lexicon->anchored_length && channel < lexicon->config.channels;
         channel++) {
        elx_scale_follow(&lexicon->scales[channel], choice->cost);
    }
    if (choice->slot != ELX_NO_SLOT) {
        choice->share = elx_vocabulary_describe(lexicon->vocabulary, choice->slot).share;
    }
    if (choice->is_cut) {
        lexicon->phase = ELX_PHASE_REPORT;
    } else if (choice->slot == ELX_NO_SLOT && lexicon->anchored_length) {
        elx_anchored_birth(lexicon);
    } else if (choice->slot == ELX_NO_SLOT) {
        lexicon->phase = ELX_PHASE_WAIT_AHEAD;
    } else {
        elx_vocabulary_start(lexicon->vocabulary, choice->slot, &lexicon->band,
                             lexicon->vocabulary->cells);
        lexicon->band.row.gain = lexicon->gains;
        lexicon->band.row.lift = lexicon->is_plain ? NULL : lexicon->lifts + choice->slot;
        lexicon->work += (uint32_t)elx_band_cells(lexicon->config.band);
        lexicon->phase = ELX_PHASE_ALIGN;
    }
}

void elx_match_row(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_band *band = &lexicon->band;
    elx_band_next(band, elx_step_at(lexicon, lexicon->skip + band->rows));
    lexicon->vocabulary->kernel(&band->row, lexicon->live, config->max_terms, lexicon->least);
    bool any_live = false;
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        if (!lexicon->live[slot]) {
            continue;
        }
        lexicon->work += band->row.columns * config->channels + ELX_LANE_WORK;
        if (band->rows >= config->min_length || lexicon->anchored_length) {
            note_fits(lexicon, slot);
        }
        lexicon->live[slot] = can_win(lexicon, slot);
        any_live = any_live || lexicon->live[slot];
    }
    if (!any_live || band->rows == lexicon->window) {
        choose(lexicon);
    }
}

/* An anchored term ends in a rest of any length. It is kept as long as its usual segment. */
static void fit_to_duration(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t slot = lexicon->choice.slot;
    const size_t known = vocabulary->slots[slot].length;
    const uint32_t usual =
        elx_max_u32((uint32_t)(lexicon->durations[slot].mean + 0.5F), config->min_length);
    const uint32_t length = elx_min_u32(usual, elx_max_u32((uint32_t)known, lexicon->window));
    const float *steps = elx_step_at(lexicon, lexicon->skip);
    for (size_t i = known * config->channels; i < (size_t)length * config->channels; i++) {
        vocabulary->values[i * config->max_terms + slot] = steps[i];
    }
    elx_vocabulary_trim(vocabulary, slot, length);
    lexicon->work += config->max_length * config->channels;
}

/* A term that was born too long or short is warped in the same place at every use, and goes flat
 * there. So it takes the timing of a segment that is much nearer to its usual duration. */
static void retime(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t slot = lexicon->choice.slot;
    const uint32_t length = lexicon->choice.length;
    const uint32_t known = vocabulary->slots[slot].length;
    const elx_duration *usual = &lexicon->durations[slot];
    const float misfit = fabsf((float)known - usual->mean);
    if (is_young(lexicon, slot) || misfit * misfit <= usual->variance ||
        misfit <= RETIME_GAIN * fabsf((float)length - usual->mean)) {
        return;
    }
    for (size_t channel = 0; channel < config->channels; channel++) {
        float *values = vocabulary->values + channel * config->max_terms + slot;
        elx_band_retime(&lexicon->band, vocabulary->moves, values, known, lexicon->cells);
        for (size_t i = 0; i < length; i++) {
            values[i * config->channels * config->max_terms] = lexicon->cells[i];
        }
    }
    elx_vocabulary_trim(vocabulary, slot, length);
    lexicon->work += (known + length + config->max_length) * config->channels;
}

void elx_align_row(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    elx_choice *choice = &lexicon->choice;
    elx_band *band = &lexicon->band;
    elx_band_trace(band, elx_step_at(lexicon, lexicon->skip + band->rows), vocabulary->moves);
    lexicon->work += band->row.columns * config->channels;
    if (band->rows < choice->length) {
        return;
    }
    const bool is_open = choice->trims || lexicon->anchored_length;
    const uint32_t length = is_open ? elx_band_best_prefix(band) : band->term_length;
    if (choice->trims) {
        elx_vocabulary_trim(vocabulary, choice->slot, length);
        lexicon->work += config->max_length * config->channels;
    }
    if (!lexicon->is_plain) {
        elx_follow_level(lexicon, band, length);
    }
    elx_vocabulary_absorb(vocabulary, choice->slot, band, elx_step_at(lexicon, lexicon->skip),
                          length);
    lexicon->work += elx_vocabulary_take_work(vocabulary);
    if (lexicon->anchored_length) {
        fit_to_duration(lexicon);
        choice->length = lexicon->anchored_length;
    } else if (!lexicon->is_plain && !choice->trims) {
        retime(lexicon);
    }
    lexicon->phase = ELX_PHASE_REPORT;
    if (!lexicon->is_plain) {
        elx_merge_begin(lexicon);
    }
}
