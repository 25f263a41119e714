#include "heart/sinus.h"

#include <string.h>

#include "heart/curves.h"

/* The constants were chosen by hand on the 22 DS1 records of MIT-BIH. */

/* How far one beat moves each average. The normal interval follows the sinus node within a few
 * beats, but holds on through an ectopic run, so that the run stays early against it. */
static const float usual_rate = 0.06F;
static const float interval_rate = 0.2F;
static const float stray_interval_rate = 0.04F;
static const float ectopic_interval_rate = 0.02F;
/* A beat is premature from 5% early on, and wholly so at 20%. */
static const float premature_from = 0.05F;
static const float premature_to = 0.2F;
/* Likewise an escape beat is late, in logs. */
static const float escape_from = 0.3F;
static const float escape_to = 0.6F;
/* An interval that repeats the last to within this share is a new rate, however sudden. */
static const float repeat_share = 0.08F;
static const float on_time_within = 0.1F;
/* Only beats with less evidence than this teach the P wave. An ECG's is fitted, and needs less. */
static const float surely_normal = -5.0F;
static const float likely_normal = -2.0F;
/* A beat this far from the normal terms is none of them, whatever its label. */
static const float foreign_distance = 1.0F;
/* Floors below this are all alike. */
static const float least_noise = 0.03F;
/* The normal P wave precedes a beat from this match on. Without one, a steady rhythm outside
 * these intervals is taken for a ventricular tachycardia or escape. */
static const float p_wave_present = 0.7F;
static const float shortest_sinus_s = 0.5F;
static const float longest_sinus_s = 1.4F;
/* A P wave found at another PR interval is worth this much less. */
static const float shifted_p_wave_cost = 0.2F;
/* With no beat in the look-ahead, the next interval is at least this. */
static const float unseen_interval_s = 1.4F;
/* What is assumed of a heart until it has been seen. */
static const float first_irregularity = 0.05F;
static const float first_scatter = 0.02F;
static const float first_noise_ratio = 0.1F;
/* Bounds on what one beat can show, so that an outlier moves no average far. */
static const float least_prematurity = -0.3F;
static const float most_prematurity = 0.5F;
static const float most_pause = 0.4F;
static const float most_irregularity = 0.25F;
static const float least_rr_share = 0.6F;
static const float most_rr_share = 1.4F;
static const float most_amplitude_ratio = 32.0F;
static const float most_amplitude_step = 0.7F;
static const float most_noise = 4.0F;
/* A beat this close to the normal term, at three times its size or a third, is a change of gain. */
static const float gain_change_distance = 0.1F;
static const float gain_change_log = 1.1F;
/* The steps of the two running quantiles. The scatter's settle where a third of the beats lie
 * further off, so that even frequent ectopic beats cannot widen what counts as normal. */
static const float scatter_up = 1.05F;
static const float scatter_down = 0.91F;
static const float least_scatter = 0.001F;
static const float noise_up = 1.01F;
static const float noise_down = 0.99F;
static const float least_usual_noise = 0.01F;

void elx_sinus_init(elx_sinus *sinus) {
    memset(sinus, 0, sizeof *sinus);
    sinus->irregularity = first_irregularity;
    sinus->scatter = first_scatter;
    sinus->noise_ratio = first_noise_ratio;
}

static float normal_interval_s(const elx_sinus *sinus, const elx_picked *picked) {
    if (sinus->rr_s > 0.0F) {
        return sinus->rr_s;
    }
    const float after_s = picked->rr_after_s > 0.0F ? picked->rr_after_s : unseen_interval_s;
    return picked->rr_before_s > 0.0F ? 0.5F * (picked->rr_before_s + after_s) : after_s;
}

static void measure_timing(const elx_sinus *sinus, const elx_picked *picked, elx_traits *traits) {
    const float normal_s = normal_interval_s(sinus, picked);
    const float early = picked->rr_before_s > 0.0F ? elx_ln(normal_s / picked->rr_before_s) : 0.0F;
    const float after_s =
        picked->rr_after_s > 0.0F ? picked->rr_after_s : elx_maxf(unseen_interval_s, normal_s);
    traits->prematurity = elx_clampf(early, least_prematurity, most_prematurity);
    traits->pause_after = elx_within(elx_ln(after_s / normal_s), most_pause);
    traits->timing = elx_ramp(early, premature_from, premature_to);
    /* The pause after a ventricular beat says nothing about the beat that ends it. */
    if (!sinus->last_abnormal) {
        traits->timing -= elx_ramp(-early - sinus->irregularity, escape_from, escape_to);
    }
}

/* 1 for equal waves, 0 for unrelated ones or when either is absent. */
static float p_wave_match(const elx_sinus *sinus, const float *values, float scale) {
    float wave[ELX_P_WAVE_LENGTH];
    elx_detrend_p_wave(values, scale, wave);
    float product = 0.0F;
    float energy = 1e-12F;
    for (uint32_t i = 0; i < ELX_P_WAVE_LENGTH; i++) {
        product += wave[i] * sinus->p_wave[i];
        energy += wave[i] * wave[i] + sinus->p_wave[i] * sinus->p_wave[i];
    }
    return elx_clampf(2.0F * product / energy, -1.0F, 1.0F);
}

/* The size that a beat is measured against, kept near its own so that no ratio overflows. */
static float normal_amplitude(const elx_sinus *sinus, const elx_shape *shape) {
    return sinus->amplitude > 0.0F
               ? elx_clampf(sinus->amplitude, shape->amplitude / most_amplitude_ratio,
                            shape->amplitude * most_amplitude_ratio)
               : shape->amplitude;
}

void elx_sinus_measure(const elx_sinus *sinus, elx_beat *beat) {
    const elx_shape *shape = &beat->shape;
    elx_traits *traits = &beat->traits;
    const float scale = 1.0F / normal_amplitude(sinus, shape);
    measure_timing(sinus, &beat->picked, traits);
    traits->log_amplitude = elx_ln(shape->amplitude * scale);
    traits->log_width = shape->log_width;
    traits->bluntness = -elx_ln(elx_clampf(beat->picked.peak.sharpness, 0.1F, 100.0F));
    traits->p_wave_match = -1.0F;
    for (uint32_t shift = 0; shift <= 2 * ELX_P_WAVE_SLACK; shift += ELX_P_WAVE_SLACK) {
        const float cost = shift == ELX_P_WAVE_SLACK ? 0.0F : shifted_p_wave_cost;
        const float match = p_wave_match(sinus, shape->p_window + shift, scale) - cost;
        traits->p_wave_match = elx_maxf(match, traits->p_wave_match);
    }
    const elx_picked *picked = &beat->picked;
    beat->noise_ratio = elx_minf(picked->noise_floor / picked->signal_level, most_noise);
    beat->noise_rise =
        elx_ln((beat->noise_ratio + least_noise) / (sinus->noise_ratio + least_noise));
    beat->baseline_shift =
        elx_minf(fabsf(shape->baseline - sinus->last_baseline) * scale, most_noise);
}

bool elx_is_sinus_interval(float interval_s) {
    return elx_in_range(interval_s, shortest_sinus_s, longest_sinus_s);
}

static bool is_after_p_wave(const elx_sinus *sinus, const elx_traits *traits) {
    return sinus->p_wave_consistency > p_wave_present && traits->p_wave_match > p_wave_present;
}

bool elx_sinus_on_time(const elx_sinus *sinus, const elx_beat *beat) {
    const elx_picked *picked = &beat->picked;
    const bool has_p_wave = is_after_p_wave(sinus, &beat->traits);
    return picked->rr_before_s > 0.0F &&
           (has_p_wave || (fabsf(beat->traits.prematurity) < on_time_within + sinus->irregularity &&
                           elx_is_sinus_interval(picked->rr_before_s)));
}

static void learn_interval(elx_sinus *sinus, const elx_beat *beat, bool abnormal) {
    const float before_s = beat->picked.rr_before_s;
    const float early = beat->traits.prematurity;
    if (before_s <= 0.0F) {
        return;
    }
    sinus->rr_s = normal_interval_s(sinus, &beat->picked);
    float rate = ectopic_interval_rate;
    if (!abnormal && !sinus->last_abnormal) {
        const bool in_step = fabsf(early) < on_time_within + sinus->irregularity ||
                             elx_is_near(before_s, sinus->last_rr_s, repeat_share);
        rate = in_step ? interval_rate : stray_interval_rate;
        elx_follow(&sinus->irregularity, elx_minf(fabsf(early), most_irregularity), usual_rate);
    }
    const float bounded_s =
        elx_clampf(before_s, least_rr_share * sinus->rr_s, most_rr_share * sinus->rr_s);
    elx_follow(&sinus->rr_s, bounded_s, rate);
}

static void learn_waveform(elx_sinus *sinus, const elx_beat *beat) {
    const elx_shape *shape = &beat->shape;
    const float size = normal_amplitude(sinus, shape);
    const bool jumped = fabsf(beat->traits.log_amplitude) > gain_change_log &&
                        beat->match.to_normal < gain_change_distance;
    const float step =
        jumped ? beat->traits.log_amplitude
               : usual_rate * elx_within(beat->traits.log_amplitude, most_amplitude_step);
    sinus->amplitude = size * elx_exp(step);
    if (beat->traits.prematurity < on_time_within &&
        (beat->traits.evidence < surely_normal ||
         beat->odds[ELX_ODDS_VENTRICULAR] < likely_normal)) {
        float wave[ELX_P_WAVE_LENGTH];
        elx_detrend_p_wave(shape->p_window + ELX_P_WAVE_SLACK, 1.0F / sinus->amplitude, wave);
        for (uint32_t i = 0; i < ELX_P_WAVE_LENGTH; i++) {
            elx_follow(&sinus->p_wave[i], elx_clampf(wave[i], -1.0F, 1.0F), usual_rate);
        }
        elx_follow(&sinus->p_wave_consistency, beat->traits.p_wave_match, usual_rate);
    }
}

void elx_sinus_learn(elx_sinus *sinus, const elx_beat *beat, elx_label label) {
    const bool abnormal = label == ELX_LABEL_ABNORMAL;
    learn_interval(sinus, beat, abnormal);
    /* A stream may begin with a stranger, which must not set the size of a known normal beat. */
    if (!abnormal && (sinus->amplitude > 0.0F || beat->match.to_family < foreign_distance)) {
        learn_waveform(sinus, beat);
    }
    const float step = beat->match.to_family > sinus->scatter ? scatter_up : scatter_down;
    sinus->scatter = elx_clampf(sinus->scatter * step, least_scatter, 1.0F);
    sinus->noise_ratio = elx_clampf(
        sinus->noise_ratio * (beat->noise_ratio > sinus->noise_ratio ? noise_up : noise_down),
        least_usual_noise, 1.0F);
    sinus->last_baseline = beat->shape.baseline;
    sinus->last_rr_s = beat->picked.rr_before_s;
    sinus->last_abnormal = abnormal;
}
