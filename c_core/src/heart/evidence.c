#include "heart/evidence.h"

#include <string.h>

#include "heart/curves.h"
#include "heart/qrs.h"

/* An ECG's constants only give each cue its range, and were set by hand. Its worth is fitted. A
 * pair is where a cue is nothing, and where it is whole. */

/* Distances below this are all alike: a correlation of 0.99. Likewise for the next four. */
static const float least_distance = 0.02F;
static const float least_baseline_shift = 0.05F;
static const float least_doubt = 0.003F;
static const float least_novelty = 0.005F;
static const float least_premature_share = 0.01F;
/* No cue tells more by going beyond these. */
static const float most_evidence = 8.0F;
static const float most_log_size = 1.5F;
static const float most_log_noise = 3.0F;
static const float most_log_shortening = 0.5F;
static const float most_novelty = 0.1F;
static const float longest_rr_s = 2.0F;
static const float premature[] = {0.03F, 0.2F};
static const float tachycardia_s[] = {0.7F, 0.5F};
static const float same_shape[] = {0.6F, 0.15F};
static const float crowded_s[] = {0.38F, 0.2F};
/* The intervals before and after a beat, over the normal one. */
static const float interpolated[] = {1.4F, 1.05F};
/* A pause is compensatory by its error, the beat's prematurity and the rhythm's irregularity. */
static const float compensation_error[] = {0.24F, 0.06F};
static const float compensated_prematurity[] = {0.0F, 0.1F};
static const float regular_rhythm[] = {0.14F, 0.05F};

/* How far one beat moves what is recent. */
static const float noise_rate = 0.25F;
static const float doubt_rate = 0.15F;
static const float novelty_rate = 0.05F;
static const float premature_rate = 0.02F;
static const float misfit_up = 0.04F; /* with the next, a quarter of the beats fit better */
static const float misfit_down = 0.12F;
static const float calm_rate = 0.15F;
static const float short_rr_rate = 0.015F;
static const float calm_shares[] = {0.85F, 1.3F}; /* shorter is short, and longer counts as this */
/* Noise seldom comes this close to a shape. */
static const float own_complex_distance = 0.1F;
/* A P wave is beyond doubt from this match on, and is then worth this much more. */
static const float clear_p_wave = 0.75F;
static const float conducted_evidence = 1.5F;
/* A term this much wider than the normal one is beyond any bundle branch block. */
static const float very_wide = 1.2F;
static const float lasting_evidence = 2.0F;
/* A focus repeats its shape, so a term's earlier beats have this share in the evidence, and up to
 * this much each. Records left out gain about as much from a share of 0.3. */
static const float term_share = 0.5F;
static const float most_term_evidence = 5.0F;
/* An atrial tachycardia begins at one beat, which is early beyond doubt and this much under the
 * calm interval, and it keeps its interval to within a share. It is over when so many more beats
 * have strayed than kept step. Chosen by hand, on the three records that hold one and those with
 * atrial flutter or fibrillation. */
static const float run_evidence = 1.0F;
static const float run_shortening = 0.25F;
static const float run_longest_s = 0.55F;
static const float run_tolerance = 0.12F;
static const float run_rate = 0.2F;
enum { RUN_STRAYS = 3 };
/* Added to both sides of a chance, it keeps the odds finite. */
static const float least_chance = 1e-6F;

/* A pulse's constants were set by hand, with no labelled pulses to go by. It is abnormal at this
 * distance from normal, plus this many times the usual scatter. */
static const float pulse_distance = 0.3F;
static const float pulse_scatter = 6.0F;
static const float pulse_steady_weight = 9.0F;
static const float most_join_doublings = 2.0F;

static float log_distance(float distance) {
    return elx_ln(distance + least_distance) + 1.0F;
}

static float grade(float value, const float *range) {
    return elx_ramp(value, range[0], range[1]);
}

static float unlearned(const elx_beat *beat) {
    return beat->join_ratio > 1.0F ? elx_minf(elx_log2f(beat->join_ratio), most_join_doublings)
                                   : 0.0F;
}

/* A pulse wave does not show where its beat began, so only a gross change of shape counts. */
float elx_weigh_pulse(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat) {
    const float limit = pulse_distance + pulse_scatter * sinus->scatter;
    return 2.0F * (log_distance(beat->match.to_family) - log_distance(limit)) + unlearned(beat) -
           pulse_steady_weight * terms->stats[beat->match.slot].mean.steadiness;
}

void elx_contrast_beat(elx_heart *heart) {
    elx_beat *beat = &heart->beat;
    const elx_terms *terms = &heart->terms;
    const uint32_t abnormal = elx_terms_commonest_abnormal(terms);
    beat->ectopic_match = 0.0F;
    if (abnormal != ELX_NO_SLOT) {
        const elx_qrs ectopic = elx_match_term(heart, abnormal, &beat->picked.peak);
        beat->ectopic_match = 0.5F * (ectopic.slope_match + ectopic.bend_match);
    }
    const float *normal = beat->shape.frames;
    if (elx_vocabulary_count(terms->vocabulary) > 0) {
        elx_vocabulary_read(terms->vocabulary, terms->normal, terms->scratch);
        normal = terms->scratch;
    }
    beat->contour = elx_contour_of(beat->shape.frames, normal, terms->leads,
                                   elx_within(beat->traits.log_amplitude, most_log_size));
}

static void describe_peak(const elx_heart *heart, float *cues) {
    const elx_picked *picked = &heart->beat.picked;
    const elx_qrs *qrs = &picked->peak.qrs;
    const elx_picker *picker = &heart->picker;
    cues[ELX_CUE_PEAK] = elx_within(qrs->evidence, most_evidence);
    cues[ELX_CUE_NEXT_PEAK] = elx_within(picked->next_evidence, most_evidence);
    cues[ELX_CUE_MARGIN] = elx_within(picked->margin, most_evidence);
    cues[ELX_CUE_HEIGHT] =
        elx_within(elx_log_ratio(picked->peak.height, picked->signal_level), most_log_size);
    cues[ELX_CUE_STEP] =
        picker->has_last
            ? elx_within(elx_log_ratio(picked->peak.height, picker->last.height), most_log_size)
            : 0.0F;
    cues[ELX_CUE_HEIGHT_STEP] = elx_minf(fabsf(cues[ELX_CUE_STEP]), 1.0F);
    cues[ELX_CUE_BEND] = qrs->log_bend;
    cues[ELX_CUE_SLOPE] = qrs->log_slope;
    cues[ELX_CUE_SLOPE_MISFIT] = elx_misfit(qrs->slope_match);
    cues[ELX_CUE_BEND_MISFIT] = elx_misfit(qrs->bend_match);
    cues[ELX_CUE_ECTOPIC_MISFIT] = elx_misfit(heart->beat.ectopic_match);
    cues[ELX_CUE_PERIOD_MISFIT] = elx_misfit(picked->period_match);
    cues[ELX_CUE_UNREST] = elx_within(cues[ELX_CUE_HEIGHT] - qrs->log_over_unrest, most_log_noise);
    cues[ELX_CUE_CLUTTER] = elx_minf(elx_log_ratio(picked->clutter, 1.0F), most_log_size);
}

static void describe_shape(const elx_heart *heart, const elx_term_stats *term, float *cues) {
    const elx_beat *beat = &heart->beat;
    const elx_traits *traits = &beat->traits;
    const elx_term_stats *stats = &heart->terms.stats[heart->terms.normal];
    const elx_traits *normal = stats->beats > 0 ? &stats->mean : traits;
    cues[ELX_CUE_FLOOR_RISE] = beat->noise_rise;
    cues[ELX_CUE_BASELINE] = elx_ln(beat->baseline_shift + least_baseline_shift);
    cues[ELX_CUE_AMPLITUDE] = elx_within(traits->log_amplitude, most_log_size);
    cues[ELX_CUE_RESIZED] = elx_minf(fabsf(traits->log_amplitude), most_log_size);
    cues[ELX_CUE_WIDTH] = traits->log_width;
    cues[ELX_CUE_BLUNTER] = traits->bluntness - normal->bluntness;
    memcpy(cues + ELX_CUE_LONGER, &beat->contour, sizeof beat->contour);
    elx_outline(beat->shape.frames, heart->config.leads, cues + ELX_CUE_LEVEL_0);
    cues[ELX_CUE_P_WAVE] = traits->p_wave_match;
    cues[ELX_CUE_TO_FAMILY] = log_distance(beat->match.to_family);
    cues[ELX_CUE_TO_PREVIOUS] = log_distance(beat->match.to_previous);
    cues[ELX_CUE_TO_BEST] = log_distance(beat->match.to_best);
    cues[ELX_CUE_TERM_AMPLITUDE] = elx_minf(fabsf(term->mean.log_amplitude), most_log_size);
    cues[ELX_CUE_TERM_WIDER] = elx_width(&term->mean) - elx_width(normal);
    cues[ELX_CUE_TERM_TIMING] = term->mean.timing;
    cues[ELX_CUE_TERM_PAUSE] = term->mean.pause_after;
    cues[ELX_CUE_TERM_P_WAVE] = term->mean.p_wave_match;
    cues[ELX_CUE_TERM_STEADINESS] = term->mean.steadiness;
    cues[ELX_CUE_TERM_SHARE] = elx_ln((term->recent_beats + 1.0F) / (stats->recent_beats + 1.0F));
}

/* 0 if the interval that it is measured against is not known. */
static float shortening(float usual_s, float rr_s) {
    return usual_s > 0.0F ? elx_within(elx_ln(usual_s / rr_s), most_log_shortening) : 0.0F;
}

/* An atrial beat resets the sinus node. A ventricular one does not, so the next beat comes just
 * when it would have anyway: the pause is compensatory. In an irregular rhythm that cannot be told.
 */
static void describe_timing(const elx_heart *heart, float *cues) {
    const elx_picked *picked = &heart->beat.picked;
    const elx_traits *traits = &heart->beat.traits;
    const float before_s =
        picked->rr_before_s > 0.0F ? picked->rr_before_s : heart->picker.typical_rr_s;
    const float after_s = picked->rr_after_s > 0.0F ? picked->rr_after_s : longest_rr_s;
    const float both = heart->sinus.rr_s > 0.0F ? (before_s + after_s) / heart->sinus.rr_s : 2.0F;
    cues[ELX_CUE_RR] = elx_ln(elx_minf(before_s, longest_rr_s));
    cues[ELX_CUE_PREMATURE] = grade(traits->prematurity, premature);
    cues[ELX_CUE_SHORTER] = shortening(heart->recent.last_rr_s, before_s);
    cues[ELX_CUE_UNDER_CALM] = shortening(heart->recent.calm_rr_s, before_s);
    cues[ELX_CUE_PAUSE] = traits->pause_after;
    cues[ELX_CUE_COMPENSATED] = grade(fabsf(both - 2.0F), compensation_error) *
                                grade(traits->prematurity, compensated_prematurity) *
                                grade(heart->sinus.irregularity, regular_rhythm);
    cues[ELX_CUE_INTERPOLATED] = grade(both, interpolated);
    cues[ELX_CUE_IN_RUN] = heart->recent.last_ventricular * grade(before_s, tachycardia_s) *
                           grade(heart->beat.match.to_previous, same_shape);
    cues[ELX_CUE_CROWDED] = grade(before_s, crowded_s);
    cues[ELX_CUE_CROWDED_AFTER] = grade(after_s, crowded_s);
}

static void describe_past(const elx_sinus *sinus, const elx_recent *recent, float *cues) {
    cues[ELX_CUE_USUAL_P_WAVE] = elx_maxf(sinus->p_wave_consistency, 0.0F);
    cues[ELX_CUE_USUAL_MISFIT] = recent->usual_misfit;
    cues[ELX_CUE_RECENT_MISFIT] = recent->misfit;
    cues[ELX_CUE_RECENT_CLUTTER] = recent->clutter;
    cues[ELX_CUE_RECENT_DOUBT] = elx_ln(recent->doubt + least_doubt);
    cues[ELX_CUE_RR_NOVELTY] = recent->rr_novelty;
    cues[ELX_CUE_LAST_VENTRICULAR] = recent->last_ventricular;
    cues[ELX_CUE_LAST_EARLY] = recent->last_early;
    cues[ELX_CUE_PREMATURE_SHARE] = elx_ln(recent->premature_share + least_premature_share);
}

static void note_interval(elx_recent *recent, const elx_picker *picker, float rr_s) {
    float novelty = most_novelty;
    for (uint32_t i = 0; i < ELX_PICKER_MEMORY; i++) {
        novelty = elx_minf(fabsf(picker->rr_s[i] / rr_s - 1.0F), novelty);
    }
    elx_follow(&recent->rr_novelty, elx_ln(novelty / least_novelty + 1.0F), novelty_rate);
    const float calm_s = recent->calm_rr_s > 0.0F ? recent->calm_rr_s : rr_s;
    const float rate = rr_s > calm_shares[0] * calm_s ? calm_rate : short_rr_rate;
    recent->calm_rr_s = calm_s + rate * (elx_minf(rr_s, calm_shares[1] * calm_s) - calm_s);
}

/* The beats of an atrial tachycardia are all early, though none is against the one before. */
static void follow_run(elx_recent *recent, elx_beat *beat, const float *cues) {
    const float rr_s = beat->picked.rr_before_s;
    float *early = &beat->odds[ELX_ODDS_EARLY];
    if (recent->run_rr_s == 0.0F) {
        const bool begins = *early > run_evidence && cues[ELX_CUE_UNDER_CALM] > run_shortening &&
                            elx_is_near(beat->picked.rr_after_s, rr_s, run_tolerance);
        recent->run_rr_s = begins && rr_s < run_longest_s ? rr_s : 0.0F;
        recent->run_strays = 0;
    } else if (elx_is_near(rr_s, recent->run_rr_s, run_tolerance) && rr_s < run_longest_s) {
        elx_follow(&recent->run_rr_s, rr_s, run_rate);
        recent->run_strays -= recent->run_strays > 0;
        *early = elx_maxf(*early, run_evidence);
    } else if (++recent->run_strays == RUN_STRAYS) {
        recent->run_rr_s = 0.0F;
    }
}

static void note_beat(elx_heart *heart, const float *cues) {
    elx_recent *recent = &heart->recent;
    elx_beat *beat = &heart->beat;
    elx_follow(&recent->misfit, elx_minf(cues[ELX_CUE_TO_BEST], cues[ELX_CUE_TO_PREVIOUS]),
               noise_rate);
    elx_follow(&recent->clutter, cues[ELX_CUE_CLUTTER], noise_rate);
    elx_follow(&recent->doubt, elx_probability(-fabsf(cues[ELX_CUE_PEAK])), doubt_rate);
    if (beat->odds[ELX_ODDS_REAL] > 0.0F) {
        recent->usual_misfit +=
            cues[ELX_CUE_SLOPE_MISFIT] > recent->usual_misfit ? misfit_up : -misfit_down;
        recent->last_ventricular = elx_probability(beat->odds[ELX_ODDS_VENTRICULAR]);
        recent->last_early =
            (1.0F - recent->last_ventricular) * elx_probability(beat->odds[ELX_ODDS_EARLY]);
        elx_follow(&recent->premature_share, cues[ELX_CUE_PREMATURE], premature_rate);
        follow_run(recent, beat, cues);
        recent->last_rr_s = beat->picked.rr_before_s;
        if (recent->last_rr_s > 0.0F) {
            note_interval(recent, &heart->picker, recent->last_rr_s);
        }
    }
}

/* Moves the odds of a ventricular beat towards those of its term's earlier beats. Not in noise,
 * which gives a normal beat any shape. */
static void pool(const elx_term_stats *term, float *odds) {
    const float earlier = 1.0F - 1.0F / (float)term->beats;
    elx_follow(&odds[ELX_ODDS_VENTRICULAR], elx_within(term->mean.evidence, most_term_evidence),
               term_share * earlier * elx_probability(odds[ELX_ODDS_CLEAN]));
}

/* A network is not to be trusted far from what it was fitted to. These hold anywhere. */
static void overrule(elx_beat *beat, const elx_terms *terms, const float *cues) {
    /* With no normal shape to set it against, a doubtful peak stays doubtful. */
    if (terms->stats[terms->normal].beats < ELX_ESTABLISHED_BEATS) {
        beat->odds[ELX_ODDS_REAL] += elx_minf(cues[ELX_CUE_PEAK], 0.0F);
    }
    /* The wearer's own complex is a beat at any size: twice running, or after a jump in gain. */
    const bool jumped = cues[ELX_CUE_RESIZED] >= most_log_size && beat->odds[ELX_ODDS_CLEAN] > 0.0F;
    if (beat->picked.margin > 0.0F && beat->match.to_normal < own_complex_distance &&
        (beat->match.to_previous < own_complex_distance || jumped)) {
        beat->odds[ELX_ODDS_REAL] = elx_maxf(beat->odds[ELX_ODDS_REAL], cues[ELX_CUE_PEAK]);
    }
    /* What follows the normal P wave, on time, has been conducted. */
    if (elx_minf(cues[ELX_CUE_P_WAVE], cues[ELX_CUE_USUAL_P_WAVE]) > clear_p_wave &&
        elx_maxf(beat->traits.prematurity, beat->traits.pause_after) < premature[0]) {
        beat->odds[ELX_ODDS_VENTRICULAR] -= conducted_evidence;
    }
    /* A very wide shape that was ventricular a beat ago still is, until it has kept time. */
    if (beat->match.to_previous < own_complex_distance && cues[ELX_CUE_TERM_WIDER] > very_wide &&
        cues[ELX_CUE_TERM_STEADINESS] < ELX_STEADY_ENOUGH) {
        beat->odds[ELX_ODDS_VENTRICULAR] += lasting_evidence * cues[ELX_CUE_LAST_VENTRICULAR];
    }
    /* A beat that is not early by either measure is not early. */
    if (beat->traits.prematurity <= 0.0F && cues[ELX_CUE_UNDER_CALM] <= 0.0F) {
        beat->odds[ELX_ODDS_EARLY] = -most_evidence;
    }
}

/* A great distance says little, since noise and atrial beats are far from the dictionary too. Nor
 * does a small one, unless labels kept ventricular beats out of it. */
static float from_dictionary(const elx_heart *heart) {
    const elx_beat *beat = &heart->beat;
    if (!(heart->terms.stats[heart->terms.normal].vouched && beat->join_ratio >= 0.0F &&
          beat->onset_join_ratio >= 0.0F)) {
        return 0.0F;
    }
    const float whole = elx_log2f(beat->join_ratio);
    const float cues[ELX_TRAINED_CUES] = {
        [ELX_TRAINED_WITHIN] = elx_clampf(whole, -1.0F, 0.0F),
        [ELX_TRAINED_ONSET] = elx_within(elx_log2f(beat->onset_join_ratio) - whole, 1.0F)};
    return elx_trained_odds(cues);
}

void elx_weigh_beat(elx_heart *heart) {
    elx_beat *beat = &heart->beat;
    float cues[ELX_BEAT_CUES];
    const elx_term_stats term = elx_terms_preview(&heart->terms, &heart->sinus, beat);
    describe_peak(heart, cues);
    describe_shape(heart, &term, cues);
    describe_timing(heart, cues);
    describe_past(&heart->sinus, &heart->recent, cues);
    elx_beat_odds(cues, beat->odds);
    beat->odds[ELX_ODDS_VENTRICULAR] += ELX_CORRECTION_STEP * (float)term.correction;
    if (beat->match.slot != heart->terms.normal) {
        pool(&term, beat->odds);
    }
    overrule(beat, &heart->terms, cues);
    const float real = elx_probability(beat->odds[ELX_ODDS_REAL]);
    const float abnormal = real * elx_probability(beat->odds[ELX_ODDS_VENTRICULAR]);
    beat->trust = real * elx_probability(beat->odds[ELX_ODDS_CLEAN]);
    beat->traits.evidence = elx_ln((abnormal + least_chance) / (1.0F - abnormal + least_chance)) +
                            from_dictionary(heart);
    note_beat(heart, cues);
}
