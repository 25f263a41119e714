/* Too slow and too fast, by the most trusted witness. */
#include "base/maths.h"
#include "patient/state.h"

/* The 2015 PhysioNet Challenge defines the extremes as 5 beats under 40, and 17 beats above 140.
 * The bedside alarms that its experts called true often came sooner, and so do these: at 13 fast
 * beats, and at 5 slow ones of which two intervals are beyond the limit and the mean is near it. */
enum { SLOW_INTERVALS = 4, SLOWEST_INTERVALS = 2, FAST_INTERVALS = 12 };
static const float extremely_slow_bpm = 40.0F;
static const float extremely_fast_bpm = 140.0F;
static const float slow_mean_slack = 1.14F;
/* An extreme rate lies at least this far beyond the limit that the user set. */
static const float slow_margin_bpm = 5.0F;
static const float fast_margin_bpm = 10.0F;
/* A rate has recovered once it is this share inside its limit. */
static const float hysteresis = 0.05F;
/* Another witness disproves a slow rate if so much of its last seconds is conducted, at a rate that
 * is this many times higher. */
static const float disproving_share = 0.7F;
static const float disproving_ratio = 1.3F;

/* `excess` is the rate over its limit for a fast condition, the inverse for a slow one, and NaN if
 * the rate is not known. */
static void judge(elx_patient *patient, elx_condition condition, float excess, uint32_t intervals,
                  uint32_t reasons) {
    elx_alarms *alarms = patient->alarms;
    const elx_witness *best = patient->best;
    if (!best || isnan(excess)) {
        elx_alarms_doubt(alarms, condition);
    } else if (excess > (elx_alarms_is_active(alarms, condition) ? 1.0F - hysteresis : 1.0F)) {
        const elx_cause cause = {elx_witness_start(best, intervals), reasons, best->channels};
        elx_alarms_hold(alarms, condition, cause);
    } else {
        elx_alarms_deny(alarms, condition, elx_witness_start(best, intervals / 2), 0);
    }
}

/* The mean rate over the last intervals, or NaN if a quarter of them are unsound. */
static float mean_bpm(const elx_witness *witness, uint32_t intervals) {
    const uint32_t sound = elx_sound_intervals(witness) & elx_newest(intervals);
    return 4 * elx_count_bits(sound) > 3 * intervals ? elx_witness_mean_bpm(witness, sound) : NAN;
}

/* A witness misses beats far more often than it makes up a steady run of them. */
static float unless_disproved(const elx_patient *patient, float bpm) {
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *other = &patient->witnesses[i];
        const float share = other->is_pulse ? other->conducted : other->regular;
        const float other_bpm = mean_bpm(other, SLOW_INTERVALS);
        if (other != patient->best && share > disproving_share &&
            other_bpm > disproving_ratio * bpm) {
            return other_bpm;
        }
    }
    return bpm;
}

/* The rate that the extreme limit is held against. One long pause does not lower it. */
static float slowest_bpm(const elx_witness *witness) {
    uint32_t longest_ms[SLOWEST_INTERVALS] = {0};
    for (uint32_t i = 0; i < SLOW_INTERVALS; i++) {
        longest_ms[1] = elx_max_u32(longest_ms[1], elx_min_u32(longest_ms[0], witness->rr_ms[i]));
        longest_ms[0] = elx_max_u32(longest_ms[0], witness->rr_ms[i]);
    }
    const float second_bpm = 60000.0F / (float)elx_max_u32(longest_ms[1], 1);
    return elx_maxf(second_bpm, mean_bpm(witness, SLOW_INTERVALS) / slow_mean_slack);
}

void elx_judge_rate(elx_patient *patient) {
    const elx_limits *limits = patient->limits;
    const float slow_bpm = elx_minf(extremely_slow_bpm, limits->slow_bpm - slow_margin_bpm);
    const float fast_bpm = elx_maxf(extremely_fast_bpm, limits->fast_bpm + fast_margin_bpm);
    const elx_witness *best = patient->best;
    const float bpm = best ? best->rate_bpm : NAN;
    const float slowest = best ? unless_disproved(patient, slowest_bpm(best)) : NAN;
    const float fastest = best ? mean_bpm(best, FAST_INTERVALS) : NAN;
    judge(patient, ELX_CONDITION_EXTREME_BRADYCARDIA, slow_bpm / slowest, SLOW_INTERVALS,
          ELX_REASON_SLOW);
    judge(patient, ELX_CONDITION_EXTREME_TACHYCARDIA, fastest / fast_bpm, FAST_INTERVALS,
          ELX_REASON_FAST);
    judge(patient, ELX_CONDITION_BRADYCARDIA, limits->slow_bpm / unless_disproved(patient, bpm),
          SLOW_INTERVALS, ELX_REASON_SLOW);
    judge(patient, ELX_CONDITION_TACHYCARDIA, bpm / limits->fast_bpm, SLOW_INTERVALS,
          ELX_REASON_FAST);
}
