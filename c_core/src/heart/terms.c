#include "heart/terms.h"

#include <string.h>

#include "heart/curves.h"

/* The constants were chosen by hand on the 22 DS1 records of MIT-BIH. */

enum {
    BAND = 2,         /* frames by which the warping may move a shape */
    AVERAGE_CAP = 32, /* beats that a term's shape is the mean of */
    TRAITS_CAP = 16,  /* and its traits */
    FADE_BEATS = 512  /* over which a term's frequency is taken */
};

/* Costs are on the scale of a shape's squared distance, 2 (1 - correlation). */
static const float warp_penalty = 0.01F;
/* Timing and size are part of a term, so that a premature atrial beat gets one of its own. */
static const float timing_cost = 0.15F;
static const float size_cost = 0.1F;
/* A new term costs this, and more in noise and after many births: description length with a noise
 * scale that follows the signal. */
static const float birth_cost = 0.05F;
static const float birth_scatter = 3.0F;
static const float birth_noise = 1.0F;
static const float birth_noise_rise = 0.25F;
static const float harmless_noise_rise = 0.2F;
static const float birth_crowding = 0.01F;
static const float births_fade = 0.995F;
static const float farthest = 3.0F;
/* A new term inherits none of its nearest one's correction at the first distance, and all at the
 * second. */
static const float kindred[] = {0.4F, 0.1F};
/* The normal term is the most frequent, after these allowances in natural logs of frequency. */
static const float width_handicap = 1.5F;
static const float most_width = 1.0F;
static const float early_handicap = 4.0F;
static const float abnormal_handicap = 0.5F;
static const float most_handicapped_evidence = 2.0F;
static const float incumbent_bonus = 0.3F;
/* Steadiness is earned over about a dozen beats. */
static const float steady_rate = 0.06F;

/* A term is of the normal family if it is on time, no wider than this plus what a matching P wave
 * allows, and has at least this share of the usual likeness to the P wave. */
static const float family_width = 0.1F;
static const float family_p_wave_width = 0.5F;
static const float family_p_wave_share = 0.5F;
static const float family_p_wave_slack = 0.1F;
static const float family_prematurity = 0.05F;

elx_vocabulary_config elx_terms_config(const elx_heart_config *config) {
    return (elx_vocabulary_config){{config->leads, BAND, warp_penalty},
                                   config->terms,
                                   ELX_SHAPE_LENGTH,
                                   AVERAGE_CAP,
                                   FADE_BEATS};
}

bool elx_terms_in_family(const elx_terms *terms, const elx_sinus *sinus, uint32_t slot) {
    const elx_term_stats *stats = &terms->stats[slot];
    const elx_traits *mean = &stats->mean;
    if (slot == terms->normal || stats->vouched || mean->steadiness > ELX_STEADY_ENOUGH) {
        return true;
    }
    const float usual_p_wave = sinus->p_wave_consistency;
    const float wider = elx_width(mean) - elx_width(&terms->stats[terms->normal].mean);
    return stats->beats >= ELX_ESTABLISHED_BEATS && mean->evidence < 0.0F &&
           mean->prematurity < family_prematurity + sinus->irregularity &&
           wider < family_width + family_p_wave_width * usual_p_wave * mean->p_wave_match &&
           mean->p_wave_match > family_p_wave_share * usual_p_wave - family_p_wave_slack;
}

void elx_terms_begin(elx_terms *terms, elx_beat *beat) {
    float distance = 0.0F;
    for (uint32_t i = 0; i < ELX_SHAPE_LENGTH * terms->leads; i++) {
        const float difference = beat->shape.frames[i] - terms->previous[i];
        distance += difference * difference;
    }
    beat->match = (elx_beat_match){ELX_NO_SLOT, INFINITY, 0.0F, 0.0F, distance};
    terms->searched = 0;
}

void elx_terms_note(elx_terms *terms, const elx_beat *beat) {
    memcpy(terms->previous, beat->shape.frames, sizeof(float) * ELX_SHAPE_LENGTH * terms->leads);
}

static void compare(elx_terms *terms, const elx_sinus *sinus, uint32_t slot, elx_beat *beat) {
    elx_beat_match *match = &beat->match;
    const elx_traits *mean = &terms->stats[slot].mean;
    const float timing = beat->traits.timing - mean->timing;
    const float size = beat->traits.log_amplitude - mean->log_amplitude;
    const float extra = timing_cost * timing * timing + size_cost * elx_minf(size * size, 1.0F);
    const bool in_family = elx_terms_in_family(terms, sinus, slot);
    const float limit = elx_maxf(match->to_best - extra, in_family ? match->to_family : 0.0F);
    if (limit <= 0.0F) {
        return;
    }
    const float distance = elx_vocabulary_distance(terms->vocabulary, slot, beat->shape.frames,
                                                   ELX_SHAPE_LENGTH, limit);
    if (slot == terms->normal) {
        match->to_normal = match->to_family = distance;
    } else if (in_family) {
        match->to_family = elx_minf(distance, match->to_family);
    }
    if (distance + extra < match->to_best) {
        match->to_best = distance + extra;
        match->slot = slot;
    }
}

/* The normal term goes first: most beats fit it, and the rest are then abandoned early. */
bool elx_terms_search(elx_terms *terms, const elx_sinus *sinus, elx_beat *beat) {
    const uint32_t count = elx_vocabulary_count(terms->vocabulary);
    if (terms->searched < count) {
        compare(terms, sinus, (terms->normal + terms->searched++) % count, beat);
    }
    if (terms->searched < count) {
        return false;
    }
    beat->match.to_best = elx_minf(beat->match.to_best, farthest);
    return true;
}

bool elx_terms_match(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat) {
    const float cost = birth_cost + birth_scatter * sinus->scatter +
                       birth_noise * beat->noise_ratio * beat->noise_ratio +
                       birth_noise_rise * elx_maxf(beat->noise_rise - harmless_noise_rise, 0.0F) +
                       birth_crowding * terms->recent_births;
    return beat->match.slot != ELX_NO_SLOT && beat->match.to_best <= cost;
}

static void average_traits(elx_term_stats *stats, const elx_traits *traits) {
    elx_traits *mean = &stats->mean;
    stats->beats = (uint16_t)elx_min_u32(stats->beats + 1U, TRAITS_CAP);
    const float rate = 1.0F / (float)stats->beats;
    elx_follow(&mean->prematurity, traits->prematurity, rate);
    elx_follow(&mean->pause_after, traits->pause_after, rate);
    elx_follow(&mean->timing, traits->timing, rate);
    elx_follow(&mean->log_amplitude, traits->log_amplitude, rate);
    elx_follow(&mean->log_width, traits->log_width, rate);
    elx_follow(&mean->bluntness, traits->bluntness, rate);
    elx_follow(&mean->p_wave_match, traits->p_wave_match, rate);
    /* Steadiness has to be earned: it starts from 0, not from the first beat. */
    elx_follow(&mean->steadiness, traits->steadiness, steady_rate);
}

static float steadiness(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat) {
    return beat->match.slot == terms->last_slot && elx_sinus_on_time(sinus, beat) ? 1.0F : 0.0F;
}

static elx_term_stats newborn(const elx_terms *terms, const elx_beat_match *match) {
    const float nearest =
        match->slot == ELX_NO_SLOT ? 0.0F : (float)terms->stats[match->slot].correction;
    return (elx_term_stats){
        .correction = (int8_t)(nearest * elx_ramp(match->to_best, kindred[0], kindred[1]))};
}

elx_term_stats elx_terms_preview(const elx_terms *terms, const elx_sinus *sinus,
                                 const elx_beat *beat) {
    elx_term_stats stats = newborn(terms, &beat->match);
    elx_traits traits = beat->traits;
    traits.steadiness = 0.0F;
    if (elx_terms_match(terms, sinus, beat)) {
        stats = terms->stats[beat->match.slot];
        traits.steadiness = steadiness(terms, sinus, beat);
    }
    average_traits(&stats, &traits);
    return stats;
}

bool elx_terms_learn(elx_terms *terms, const elx_sinus *sinus, elx_beat *beat) {
    elx_beat_match *match = &beat->match;
    const float *frames = beat->shape.frames;
    const bool is_new = !elx_terms_match(terms, sinus, beat);
    terms->recent_births *= births_fade;
    if (is_new) {
        const elx_term_stats stats = newborn(terms, match);
        match->slot = elx_vocabulary_add(terms->vocabulary, frames, ELX_SHAPE_LENGTH);
        terms->stats[match->slot] = stats;
        terms->recent_births += 1.0F;
    } else {
        elx_vocabulary_merge(terms->vocabulary, match->slot, frames, ELX_SHAPE_LENGTH);
        terms->stats[match->slot].recent_beats += 1.0F;
    }
    beat->traits.steadiness = is_new ? 0.0F : steadiness(terms, sinus, beat);
    average_traits(&terms->stats[match->slot], &beat->traits);
    terms->last_slot = match->slot;
    return is_new;
}

/* Frequency alone would choose the ventricular beat of a bigeminy half of the time. The normal
 * beat is also the narrower one, and the one that is not premature. */
static float normality(const elx_term_stats *stats) {
    return elx_ln(stats->recent_beats + 0.5F) -
           early_handicap * elx_maxf(stats->mean.prematurity, 0.0F) -
           abnormal_handicap * elx_clampf(stats->mean.evidence, 0.0F, most_handicapped_evidence);
}

static bool overtakes(const elx_term_stats *stats, const elx_term_stats *normal,
                      const elx_beat *beat) {
    const float wider = elx_within(elx_width(&stats->mean) - elx_width(&normal->mean), most_width);
    /* A ventricular tachycardia or escape rhythm does not become normal by lasting. */
    if (normal->beats == TRAITS_CAP && stats->mean.evidence > 0.0F && wider > 0.0F &&
        !elx_is_sinus_interval(beat->picked.rr_before_s)) {
        return false;
    }
    /* Nor does a stray spike stay normal by being narrow. */
    const bool stray = normal->beats < ELX_ESTABLISHED_BEATS && stats->beats > normal->beats + 1;
    return normality(stats) - (stray ? 0.0F : width_handicap * wider) >
           normality(normal) + incumbent_bonus;
}

void elx_terms_review(elx_terms *terms, const elx_beat *beat) {
    elx_term_stats *stats = &terms->stats[beat->match.slot];
    elx_follow(&stats->mean.evidence, beat->traits.evidence, 1.0F / (float)stats->beats);
    const uint32_t count = elx_vocabulary_count(terms->vocabulary);
    for (uint32_t slot = 0; slot < count; slot++) {
        float *weight = &terms->stats[slot].recent_beats;
        *weight = *weight > 1e-3F ? *weight * (1.0F - 1.0F / FADE_BEATS) : 0.0F;
    }
    /* Only the term that has just been used can have gained on the normal one. */
    if (overtakes(stats, &terms->stats[terms->normal], beat)) {
        terms->normal = beat->match.slot;
    }
    elx_vocabulary_pin(terms->vocabulary, terms->normal);
}

uint32_t elx_terms_commonest_abnormal(const elx_terms *terms) {
    uint32_t commonest = ELX_NO_SLOT;
    float most = 1.0F;
    for (uint32_t slot = 0; slot < elx_vocabulary_count(terms->vocabulary); slot++) {
        const elx_term_stats *stats = &terms->stats[slot];
        if (slot != terms->normal && stats->mean.evidence > 0.0F && stats->recent_beats > most) {
            commonest = slot;
            most = stats->recent_beats;
        }
    }
    return commonest;
}

float elx_terms_correlation(const elx_terms *terms, const elx_shape *shape, uint32_t lead) {
    if (elx_vocabulary_count(terms->vocabulary) == 0) {
        return 0.0F;
    }
    elx_vocabulary_read(terms->vocabulary, terms->normal, terms->scratch);
    float product = 0.0F;
    float energy = 1e-6F;
    for (uint32_t i = lead; i < ELX_SHAPE_LENGTH * terms->leads; i += terms->leads) {
        product += shape->frames[i] * terms->scratch[i];
        energy += shape->frames[i] * shape->frames[i] + terms->scratch[i] * terms->scratch[i];
    }
    return 2.0F * product / energy;
}
