/* Frequent ventricular beats, counted in the most trusted lead. */
#include <string.h>

#include "base/maths.h"
#include "patient/state.h"

/* Ventricular beats in a minute that raise it, as on most bedside monitors, and that keep it. */
enum { FREQUENT_BEATS = 10, STILL_FREQUENT_BEATS = 3 };
static const float ectopy_bin_s = 60.0F / ELX_ECTOPY_BINS;

void elx_count_ectopic_beat(elx_ectopy *ectopy) {
    ectopy->counts[0] = (uint8_t)elx_min_u32(ectopy->counts[0] + 1U, UINT8_MAX);
}

void elx_judge_ectopy(elx_patient *patient) {
    elx_ectopy *ectopy = &patient->ectopy;
    if (ectopy->bin_start < elx_patient_ago(patient, ectopy_bin_s)) {
        memmove(ectopy->counts + 1, ectopy->counts, ELX_ECTOPY_BINS - 1);
        ectopy->counts[0] = 0;
        ectopy->bin_start = patient->now;
    }
    uint32_t beats = 0;
    uint32_t oldest = 0;
    for (uint32_t i = 0; i < ELX_ECTOPY_BINS; i++) {
        beats += ectopy->counts[i];
        oldest = ectopy->counts[i] ? i : oldest;
    }
    elx_alarms *alarms = patient->alarms;
    const elx_witness *best = patient->best;
    const bool is_active = elx_alarms_is_active(alarms, ELX_CONDITION_FREQUENT_ECTOPY);
    if (!best || (best->is_pulse && !patient->witnesses->is_pulse)) {
        elx_alarms_doubt(alarms, ELX_CONDITION_FREQUENT_ECTOPY);
    } else if (beats >= (is_active ? STILL_FREQUENT_BEATS : FREQUENT_BEATS)) {
        const uint64_t since = elx_patient_ago(patient, (float)(oldest + 1) * ectopy_bin_s);
        elx_alarms_hold(alarms, ELX_CONDITION_FREQUENT_ECTOPY,
                        (elx_cause){since, ELX_REASON_SHAPE, best->channels});
    } else {
        elx_alarms_deny(alarms, ELX_CONDITION_FREQUENT_ECTOPY, patient->now, 0);
    }
}
