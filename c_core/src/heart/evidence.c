/* Each weight is in natural logs of the odds. They were fitted by logistic regression, and rounded,
 * on both leads of de Chazal's DS1 and the sets of tests/measure/heart_stress.py. A cue was kept
 * if it helped on records left out of the fit. The weight of steadiness is set higher, by hand,
 * so that a lasting change of conduction is accepted. */
#include "heart/evidence.h"

#include "heart/curves.h"

static const float prior = -2.3F;

/* Distances below this are all alike: a correlation of 0.99. */
static const float least_distance = 0.02F;
static const float normal_weight = 0.4F;
static const float family_weight = 0.4F;
static const float previous_weight = 0.4F;
static const float misfit_weight = 0.5F;
static const float twin_weight = 2.2F;
static const float join_weight = 1.0F;

static const float early_weight = 1.7F;
static const float pause_weight = 0.8F;
static const float compensated_weight = 1.7F;
static const float run_weight = 0.7F;
static const float steady_weight = 6.0F;

/* The bluntness of a wide complex, whose band has a mean frequency of 12 Hz. */
static const float wide_bluntness = -2.5F;
static const float width_weight = 0.8F;
static const float sharp_weight = 3.6F;
static const float size_weight = 0.7F;
static const float discordance_weight = 1.4F;

static const float no_p_wave_weight = 2.0F;
static const float p_wave_weight = 1.2F;

static const float history_weight = 1.8F;
static const float recurrence_weight = 0.2F;
static const float wander_weight = 0.5F;

/* The ranges over which a cue grows from nothing to its whole weight, and the units of others.
 * They were set by hand before the fit. */
static const float twin_distances = 3.0F;
static const float most_join_doublings = 2.0F;
static const float baseline_unit = 0.1F;
static const float pause_unit = 0.2F;
static const float compensation_error[] = {0.12F, 0.03F};
static const float compensated_prematurity = 0.1F;
static const float regular_rhythm[] = {0.14F, 0.05F};
static const float escape_prematurity = -0.15F;
static const float full_prematurity = 0.2F;
static const float on_time_prematurity = 0.05F;
static const float full_widening = 0.25F;
static const float full_sharpening = 0.5F;
static const float amplitude_unit = 0.5F;
static const float full_discordance = 0.1F;
static const float p_wave_present[] = {0.5F, 0.85F};
static const float full_history = 4.0F;

/* A pulse is abnormal at this distance from normal, plus this many times the usual scatter. */
static const float pulse_distance = 0.3F;
static const float pulse_scatter = 6.0F;
static const float pulse_steady_weight = 9.0F;

static float log_distance(float distance) {
    return elx_ln(distance + least_distance) + 1.0F;
}

/* 1 for the normal beat's twin, which took the normal path through the ventricles. */
static float twin(const elx_beat *beat) {
    return elx_ramp(beat->match.to_normal, twin_distances * least_distance, least_distance);
}

/* A low distance says nothing, since unlabelled training data may have held abnormal beats. */
static float from_dictionary(const elx_beat *beat) {
    return beat->join_ratio > 1.0F
               ? join_weight * elx_minf(elx_log2f(beat->join_ratio), most_join_doublings)
               : 0.0F;
}

/* Far from the normal terms and the beat before, yet close to a term of its own: noise is far from
 * them all. */
static float from_shape(const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    return normal_weight * log_distance(match->to_normal) +
           family_weight * log_distance(match->to_family) +
           previous_weight * log_distance(match->to_previous) -
           misfit_weight * (log_distance(match->to_best) + 1.0F) - twin_weight * twin(beat) +
           from_dictionary(beat) -
           wander_weight * elx_ln(beat->baseline_shift / baseline_unit + 0.5F);
}

/* 1 if the next beat comes just when it would have anyway. An atrial beat resets the sinus node,
 * and a ventricular one does not. In an irregular rhythm that cannot be told. */
static float compensated(const elx_sinus *sinus, const elx_beat *beat) {
    const float both_s = beat->picked.rr_before_s + beat->picked.rr_after_s;
    const float off = fabsf(0.5F * both_s / elx_maxf(sinus->rr_s, 0.05F) - 1.0F);
    return elx_ramp(off, compensation_error[0], compensation_error[1]) *
           elx_ramp(beat->traits.prematurity, 0.0F, compensated_prematurity) *
           elx_ramp(sinus->irregularity, regular_rhythm[0], regular_rhythm[1]);
}

/* A ventricular beat is premature, and a pause follows it. A shape that keeps time,
 * beat after beat, is conducted from the sinus node. */
static float from_timing(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float pause = elx_clampf(term->pause_after / pause_unit, -1.0F,
                                   elx_ramp(term->prematurity, escape_prematurity, 0.0F));
    return early_weight * elx_ramp(beat->traits.prematurity, 0.0F, full_prematurity) +
           pause_weight * pause + compensated_weight * compensated(sinus, beat) +
           (sinus->last_abnormal ? run_weight : 0.0F) - steady_weight * term->steadiness;
}

/* It is wide, of another size, and its T wave points the other way. What is sharp is a conducted
 * beat or a spike, however odd. */
static float from_morphology(const elx_beat *beat, const elx_traits *normal) {
    const float sharper = wide_bluntness - beat->traits.bluntness;
    const float wider = beat->traits.bluntness - normal->bluntness;
    return width_weight * elx_ramp(wider, 0.0F, full_widening) -
           sharp_weight * elx_ramp(sharper, 0.0F, full_sharpening) +
           size_weight * elx_minf(fabsf(beat->traits.log_amplitude) / amplitude_unit, 2.0F) +
           discordance_weight * elx_clampf(beat->shape.discordance / full_discordance, -1.0F, 1.0F);
}

/* No P wave precedes it. That says little of an early beat, whose P wave is hidden in the T wave
 * before it, and nothing where normal beats have none either. */
static float from_p_wave(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float usual = elx_maxf(sinus->p_wave_consistency, 0.0F);
    const float absent = no_p_wave_weight * (usual - term->p_wave_match) * (1.0F - twin(beat));
    const float present =
        p_wave_weight * elx_ramp(term->p_wave_match, p_wave_present[0], p_wave_present[1]);
    return usual * elx_ramp(term->prematurity, full_prematurity, on_time_prematurity) *
           (absent - present);
}

/* A focus repeats its shape, so a term's earlier beats speak for this one. Their weight is below
 * the evidence that earns it, so that a term cannot stay abnormal on its record alone. */
static float from_history(const elx_term_stats *stats) {
    return history_weight * elx_clampf(stats->mean.evidence / full_history, -1.0F, 1.0F) +
           recurrence_weight * elx_ln((float)stats->beats);
}

/* A pulse wave does not show where its beat began, so only a gross change of shape counts. */
static float weigh_pulse(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float limit = pulse_distance + pulse_scatter * sinus->scatter;
    return 2.0F * (log_distance(beat->match.to_family) - log_distance(limit)) +
           from_dictionary(beat) - pulse_steady_weight * term->steadiness;
}

float elx_weigh_beat(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat,
                     bool pulse) {
    const elx_term_stats *stats = &terms->stats[beat->match.slot];
    const elx_traits *term = &stats->mean;
    if (pulse) {
        return weigh_pulse(sinus, beat, term);
    }
    return prior + from_shape(beat) + from_timing(sinus, beat, term) +
           from_morphology(beat, &terms->stats[terms->normal].mean) +
           from_p_wave(sinus, beat, term) + from_history(stats);
}
