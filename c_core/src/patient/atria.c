/* Atrial fibrillation: intervals with no order, and no P wave. */
#include "heart/curves.h"
#include "heart/state.h"
#include "patient/state.h"

/* Intervals are compared with each of the next three, since bigeminy and trigeminy repeat at those
 * lags. So many pairs must be sound, and free of ventricular beats. */
enum { INTERVALS = 24, LONGEST_LAG = 3, LEAST_PAIRS = 6 };
/* The change is dated this many intervals back, where about half of the window has turned. */
enum { ONSET_INTERVALS = 14 };

/* These were set by hand, and then checked on MIT-BIH and CPSC 2021. */

/* Two intervals differ if they do so by this share. */
static const float tolerance = 0.04F;
/* The share of pairs that must differ to raise it, and to keep it. */
static const float least_disorder = 0.55F;
static const float lasting_disorder = 0.4F;
static const float most_p_wave = 0.4F;

/* The share of pairs that differ, at the lag where it is least. NaN if there are too few. */
static float disorder_of(const elx_witness *lead) {
    const uint32_t ectopic = lead->ventricular | lead->ventricular >> 1;
    const uint32_t usable = elx_sound_intervals(lead) & ~ectopic;
    float disorder = NAN;
    for (uint32_t lag = 1; lag <= LONGEST_LAG; lag++) {
        uint32_t pairs = 0;
        uint32_t differing = 0;
        for (uint32_t i = 0; i < INTERVALS; i++) {
            if ((usable & usable >> lag) >> i & 1U) {
                pairs++;
                differing += !elx_is_near(lead->rr_ms[i], lead->rr_ms[i + lag], tolerance);
            }
        }
        if (pairs >= LEAST_PAIRS && !((float)differing / (float)pairs > disorder)) {
            disorder = (float)differing / (float)pairs;
        }
    }
    return disorder;
}

void elx_judge_atria(elx_patient *patient) {
    const elx_witness *best = patient->best;
    const elx_condition condition = ELX_CONDITION_ATRIAL_FIBRILLATION;
    if (best && best->last_beat == patient->atria_beat) {
        return;
    }
    /* The usual P wave takes as many beats to learn as the window to fill. */
    if (!best || best->is_pulse || best->rr_ms[INTERVALS] == 0) {
        elx_alarms_doubt(patient->alarms, condition);
        return;
    }
    patient->atria_beat = best->last_beat;
    const bool is_active = elx_alarms_is_active(patient->alarms, condition);
    const float disorder = disorder_of(best);
    const uint64_t since = elx_witness_start(best, ONSET_INTERVALS);
    if (best->heart->sinus.p_wave_consistency > most_p_wave ||
        disorder < (is_active ? lasting_disorder : least_disorder)) {
        elx_alarms_deny(patient->alarms, condition, since, 0);
    } else if (isnan(disorder)) {
        elx_alarms_doubt(patient->alarms, condition);
    } else {
        elx_alarms_hold(patient->alarms, condition,
                        (elx_cause){since, ELX_REASON_IRREGULAR, best->channels});
    }
}
