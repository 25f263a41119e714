/* Atrial fibrillation: intervals with no order, and no P wave. */
#include "heart/state.h"
#include "patient/state.h"

static const float least_irregularity = 0.08F;
static const float most_p_wave = 0.4F;

void elx_judge_atria(elx_patient *patient) {
    const elx_witness *best = patient->best;
    const elx_condition condition = ELX_CONDITION_ATRIAL_FIBRILLATION;
    if (!best || best->is_pulse) {
        elx_alarms_doubt(patient->alarms, condition);
    } else if (best->heart->sinus.irregularity > least_irregularity &&
               best->heart->sinus.p_wave_consistency < most_p_wave) {
        elx_alarms_hold(patient->alarms, condition,
                        (elx_cause){best->last_beat, ELX_REASON_IRREGULAR, best->channels});
    } else {
        elx_alarms_deny(patient->alarms, condition, best->last_beat, 0);
    }
}
