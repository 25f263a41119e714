/* Each weight is in natural logs of the odds. They were set in coarse steps on the first lead of
 * de Chazal's DS1, with its second lead, added noise and spliced-in conduction blocks as checks. */
#include "evidence.h"

#include "curves.h"

static const float prior = -3.3F;

/* Distances below this are all alike: a correlation of 0.99. */
static const float least_distance = 0.02F;
static const float normal_weight = 1.2F;
static const float family_weight = 0.8F;
static const float misfit_weight = 1.0F;
static const float twin_weight = 2.0F;
static const float join_weight = 1.0F;

static const float early_weight = 1.0F;
static const float term_early_weight = 1.8F;
static const float pause_weight = 1.0F;
static const float run_weight = 1.3F;
static const float inserted_weight = 1.0F;
static const float steady_weight = 9.0F;

static const float width_weight = 0.6F;
static const float larger_weight = 1.6F;
static const float smaller_weight = 0.4F;

static const float atrial_weight = 0.7F;
static const float term_atrial_weight = 1.3F;
static const float unled_weight = 2.0F;
static const float led_weight = 1.0F;

static const float noise_weight = 0.9F;
static const float surge_weight = 2.0F;
static const float wander_weight = 0.5F;
static const float unrest_weight = 0.3F;

/* A pulse is abnormal at this distance from normal, plus this many times the usual scatter. */
static const float pulse_distance = 0.3F;
static const float pulse_scatter = 6.0F;

static float log_distance(float distance) {
    return elx_ln(distance + least_distance) + 1.0F;
}

/* 1 for the normal beat's twin, which took the normal path through the ventricles. */
static float twin(const elx_beat *beat) {
    return elx_ramp(beat->match.to_normal, 3.0F * least_distance, least_distance);
}

/* A low distance says nothing, since unlabelled training data may have held abnormal beats. */
static float from_dictionary(const elx_beat *beat) {
    return beat->join > 1.0F ? join_weight * elx_minf(elx_log2f(beat->join), 2.0F) : 0.0F;
}

/* Far from the normal terms, yet close to a term of its own: noise is far from both. */
static float from_shape(const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    return normal_weight * log_distance(match->to_normal) +
           family_weight * log_distance(match->to_family) -
           misfit_weight * (log_distance(match->fit) + 1.0F) - twin_weight * twin(beat) +
           from_dictionary(beat);
}

/* A ventricular beat is premature, and a compensatory pause follows it. A shape that keeps time,
 * beat after beat, is conducted from the sinus node, however wide. */
static float from_timing(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float pause = elx_clampf(term->late / 0.2F, -1.0F, elx_ramp(term->early, -0.15F, 0.0F));
    return early_weight * elx_ramp(beat->traits.early, 0.0F, 0.2F) +
           term_early_weight * elx_ramp(term->early, 0.0F, 0.2F) + pause_weight * pause +
           (sinus->last_abnormal ? run_weight : 0.0F) - (beat->inserted ? inserted_weight : 0.0F) -
           steady_weight * term->steady;
}

/* It is wide, and more often large than small. */
static float from_bulk(const elx_traits *beat, const elx_traits *term, const elx_traits *normal) {
    return width_weight * elx_clampf((term->bluntness - normal->bluntness) / 0.25F, -1.0F, 2.0F) +
           larger_weight * elx_clampf(beat->size / 0.5F, 0.0F, 2.0F) -
           smaller_weight * elx_clampf(-beat->size / 0.5F, 0.0F, 1.0F);
}

/* No P wave leads it. That says most of a beat on time, since an early one's P wave is hidden in
 * the T wave before it, and nothing where normal beats have none either. */
static float from_atria(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float usual = elx_maxf(sinus->atrial_quality, 0.0F);
    const float missing = usual - term->atrial;
    const float on_time = elx_ramp(term->early, 0.2F, 0.05F);
    const float unled = unled_weight * missing * (1.0F - twin(beat));
    const float led = led_weight * elx_ramp(term->atrial, 0.5F, 0.85F);
    return usual * (atrial_weight * (usual - beat->traits.atrial) + term_atrial_weight * missing +
                    on_time * (unled - led));
}

/* Noise, a moving baseline and a misfit just before all make an odd shape less telling, and a
 * burst of noise does so most for a shape that has seldom been seen. */
static float from_disturbance(const elx_sinus *sinus, const elx_beat *beat, const elx_kind *kind) {
    return -noise_weight * elx_ln(beat->noise / 0.1F + 0.5F) -
           surge_weight * elx_maxf(beat->surge, 0.0F) / (float)kind->beats -
           wander_weight * elx_ln(beat->wander / 0.1F + 0.5F) -
           unrest_weight * elx_ln(sinus->last_fit / 0.1F + 0.2F);
}

/* A pulse wave does not show where its beat began, so only a gross change of shape counts. */
static float weigh_pulse(const elx_sinus *sinus, const elx_beat *beat, const elx_traits *term) {
    const float limit = pulse_distance + pulse_scatter * sinus->scatter;
    return 2.0F * (log_distance(beat->match.to_family) - log_distance(limit)) +
           from_dictionary(beat) - steady_weight * term->steady;
}

float elx_weigh_beat(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat,
                     bool pulse) {
    const elx_kind *kind = &terms->kinds[beat->match.slot];
    const elx_traits *term = &kind->mean;
    if (pulse) {
        return weigh_pulse(sinus, beat, term);
    }
    return prior + from_shape(beat) + from_timing(sinus, beat, term) +
           from_bulk(&beat->traits, term, &terms->kinds[terms->normal].mean) +
           from_atria(sinus, beat, term) + from_disturbance(sinus, beat, kind);
}
