/* Too slow and too fast, by the most trusted witness. */
#include "base/maths.h"
#include "patient/state.h"

/* The definitions of the 2015 PhysioNet Challenge: 5 beats under 40, and 17 beats above 140. */
enum { SLOW_INTERVALS = 4, FAST_INTERVALS = 16 };
static const float extremely_slow_bpm = 40.0F;
static const float extremely_fast_bpm = 140.0F;
/* An extreme rate lies at least this far beyond the limit that the user set. */
static const float slow_margin_bpm = 5.0F;
static const float fast_margin_bpm = 10.0F;
/* A rate has recovered once it is this share inside its limit. */
static const float hysteresis = 0.05F;

/* `excess` is the rate over its limit for a fast condition, and the inverse for a slow one. */
static void judge(elx_patient *patient, elx_condition condition, float excess, uint32_t intervals,
                  uint32_t reasons) {
    elx_alarms *alarms = patient->alarms;
    const elx_witness *best = patient->best;
    if (!elx_is_finite(excess) || excess == 0.0F) {
        elx_alarms_doubt(alarms, condition);
    } else if (excess > (elx_alarms_is_active(alarms, condition) ? 1.0F - hysteresis : 1.0F)) {
        const elx_cause cause = {elx_witness_start(best, intervals), reasons, best->channels};
        elx_alarms_hold(alarms, condition, cause);
    } else {
        elx_alarms_deny(alarms, condition, best->last_beat, 0);
    }
}

/* The mean rate over the last intervals, or NaN if more than a quarter of them are unsound. */
static float mean_bpm(const elx_witness *witness, uint32_t intervals) {
    if (!witness) {
        return NAN;
    }
    const uint32_t sound = elx_sound_intervals(witness) & elx_newest(intervals);
    return 4 * elx_count_bits(sound) > 3 * intervals ? elx_witness_mean_bpm(witness, sound) : NAN;
}

void elx_judge_rate(elx_patient *patient) {
    const elx_limits *limits = patient->limits;
    const float slow_bpm = elx_minf(extremely_slow_bpm, limits->slow_bpm - slow_margin_bpm);
    const float fast_bpm = elx_maxf(extremely_fast_bpm, limits->fast_bpm + fast_margin_bpm);
    const elx_witness *best = patient->best;
    const float bpm = best ? elx_witness_rate_bpm(best) : NAN;
    judge(patient, ELX_CONDITION_EXTREME_BRADYCARDIA, slow_bpm / mean_bpm(best, SLOW_INTERVALS),
          SLOW_INTERVALS, ELX_REASON_SLOW);
    judge(patient, ELX_CONDITION_EXTREME_TACHYCARDIA, mean_bpm(best, FAST_INTERVALS) / fast_bpm,
          FAST_INTERVALS, ELX_REASON_FAST);
    judge(patient, ELX_CONDITION_BRADYCARDIA, limits->slow_bpm / bpm, SLOW_INTERVALS,
          ELX_REASON_SLOW);
    judge(patient, ELX_CONDITION_TACHYCARDIA, bpm / limits->fast_bpm, SLOW_INTERVALS,
          ELX_REASON_FAST);
}
