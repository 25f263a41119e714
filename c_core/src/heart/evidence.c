/* Each weight is in natural logs of the odds. They were set in coarse steps on the first lead of
 * de Chazal's DS1, with its second lead and spliced-in bundle branch blocks as checks. */
#include "evidence.h"

#include "curves.h"

/* Distances below this are all alike: a correlation of 0.99. */
static const float least_distance = 0.02F;

static const float normal_weight = 1.2F;
static const float family_weight = 0.8F;
static const float misfit_weight = 1.0F;
static const float join_weight = 0.5F;

static const float early_weight = 1.0F;
static const float term_early_weight = 1.8F;
static const float term_late_weight = 1.0F;
static const float run_weight = 1.3F;
static const float steady_weight = 7.0F;
static const float inserted_weight = 1.0F;

static const float width_weight = 0.6F;
static const float larger_weight = 1.6F;
static const float smaller_weight = 0.4F;
static const float atrial_weight = 0.7F;
static const float term_atrial_weight = 1.3F;

static const float noise_weight = 0.9F;
static const float wander_weight = 0.5F;
static const float unrest_weight = 0.3F;
static const float prior = -3.4F;

/* A pulse is abnormal at this distance from normal, plus this many times the usual scatter. */
static const float pulse_distance = 0.3F;
static const float pulse_scatter = 6.0F;

static float log_distance(float distance) {
    return elx_ln(distance + least_distance) + 1.0F;
}

/* Far from the normal terms, yet close to a term of its own: noise is far from both. */
static float from_shape(const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    const float unlearned =
        elx_is_finite(beat->join) ? elx_clampf(elx_log2f(beat->join), 0.0F, 2.0F) : 0.0F;
    return normal_weight * log_distance(match->to_normal) +
           family_weight * log_distance(match->to_family) -
           misfit_weight * (log_distance(match->fit) + 1.0F) + join_weight * unlearned;
}

/* A ventricular beat is premature and followed by a compensatory pause. A shape that keeps time,
 * beat after beat, is conducted from the sinus node, however wide. */
static float from_timing(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const elx_picked *picked = &beat->picked;
    /* What leaves the rhythm undisturbed is more often an artefact than a beat. */
    const bool inserted = !sinus->last_abnormal && picked->before_s > 0.0F &&
                          picked->after_s > 0.0F &&
                          picked->before_s + picked->after_s < 1.1F * sinus->interval_s;
    return early_weight * elx_ramp(beat->traits.early, 0.0F, 0.2F) +
           term_early_weight * elx_ramp(term->early, 0.0F, 0.2F) +
           term_late_weight * elx_clampf(term->late / 0.2F, -1.0F, 1.0F) +
           (sinus->last_abnormal ? run_weight : 0.0F) - (inserted ? inserted_weight : 0.0F) -
           steady_weight * term->steady;
}

/* It is wide and mostly large, and no P wave leads it. */
static float from_conduction(const elx_sinus *sinus, const elx_traits *beat, const elx_traits *term,
                             const elx_traits *normal) {
    const float usual = sinus->atrial_quality;
    return width_weight * elx_clampf((term->bluntness - normal->bluntness) / 0.25F, -1.0F, 2.0F) +
           larger_weight * elx_clampf(beat->size / 0.5F, 0.0F, 2.0F) -
           smaller_weight * elx_clampf(-beat->size / 0.5F, 0.0F, 1.0F) +
           usual * (atrial_weight * (usual - beat->atrial) +
                    term_atrial_weight * (usual - term->atrial));
}

/* Noise, a moving baseline and a misfit just before all make an odd shape less telling. */
static float from_disturbance(const elx_sinus *sinus, const elx_beat *beat) {
    return -noise_weight * elx_ln(beat->noise / 0.1F + 0.5F) -
           wander_weight * elx_ln(beat->wander / 0.1F + 0.5F) -
           unrest_weight * elx_ln(sinus->last_fit / 0.1F + 0.2F);
}

/* A pulse wave does not show where its beat began, so only a gross change of shape counts. */
static float weigh_pulse(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float limit = pulse_distance + pulse_scatter * sinus->scatter;
    return 2.0F * (log_distance(beat->match.to_family) - log_distance(limit)) -
           steady_weight * term->steady;
}

float elx_weigh_beat(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat,
                     bool pulse) {
    const elx_traits *term = &terms->kinds[beat->match.slot].mean;
    if (pulse) {
        return weigh_pulse(sinus, beat, term);
    }
    return prior + from_shape(beat) + from_timing(sinus, beat, term) +
           from_conduction(sinus, &beat->traits, term, &terms->kinds[terms->normal].mean) +
           from_disturbance(sinus, beat);
}
