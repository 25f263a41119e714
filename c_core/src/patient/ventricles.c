/* Ventricular fibrillation, ventricular tachycardia and frequent ventricular beats. */
#include <string.h>

#include "base/maths.h"
#include "heart/state.h"
#include "patient/state.h"

/* The definition of the 2015 PhysioNet Challenge. */
enum { RUN_BEATS = 5 };
static const float run_bpm = 100.0F;

/* Ventricular beats in a minute that raise frequent_ectopy, and that keep it. */
enum { FREQUENT_BEATS = 10, STILL_FREQUENT_BEATS = 4 };
static const float ectopy_bin_s = 60.0F / ELX_ECTOPY_BINS;

static void judge_fibrillation(elx_patient *patient) {
    elx_cause cause = {patient->now, ELX_REASON_SHAPE | ELX_REASON_FAST, 0};
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        const elx_heart *heart = witness->heart;
        if (heart->flutter.active && !elx_is_lost(witness->signal)) {
            const uint32_t age = (uint32_t)heart->frames - heart->flutter.onset;
            cause.since = elx_patient_ago(patient, (float)age / heart->rate_hz);
            cause.channels |= witness->channels;
        }
    }
    const elx_witness *best = patient->best;
    if (cause.channels && !(best && !(best->channels & cause.channels))) {
        elx_alarms_hold(patient->alarms, ELX_CONDITION_VENTRICULAR_FIBRILLATION, cause);
        elx_alarms_deny(patient->alarms, ELX_CONDITION_ASYSTOLE, cause.since, 0);
    } else if (best || patient->alarms->holding & ELX_BIT(ELX_CONDITION_ASYSTOLE)) {
        elx_alarms_deny(patient->alarms, ELX_CONDITION_VENTRICULAR_FIBRILLATION, patient->now, 0);
    } else {
        elx_alarms_doubt(patient->alarms, ELX_CONDITION_VENTRICULAR_FIBRILLATION);
    }
}

static void judge_tachycardia(elx_patient *patient) {
    elx_cause cause = {patient->now, ELX_REASON_SHAPE | ELX_REASON_RUN | ELX_REASON_FAST, 0};
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        const uint32_t run = elx_newest(RUN_BEATS);
        if ((witness->ventricular & run) == run && elx_witness_is_beating(witness) &&
            elx_witness_mean_bpm(witness, elx_newest(RUN_BEATS - 1)) > run_bpm) {
            cause.since = elx_witness_start(witness, RUN_BEATS - 1);
            cause.channels |= witness->channels;
        }
    }
    if (cause.channels) {
        elx_alarms_hold(patient->alarms, ELX_CONDITION_VENTRICULAR_TACHYCARDIA, cause);
    } else if (patient->best) {
        elx_alarms_deny(patient->alarms, ELX_CONDITION_VENTRICULAR_TACHYCARDIA,
                        patient->best->last_beat, 0);
    } else {
        elx_alarms_doubt(patient->alarms, ELX_CONDITION_VENTRICULAR_TACHYCARDIA);
    }
}

void elx_count_ectopic_beat(elx_ectopy *ectopy) {
    ectopy->counts[0] = (uint8_t)elx_min_u32(ectopy->counts[0] + 1U, UINT8_MAX);
}

static void judge_ectopy(elx_patient *patient) {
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

void elx_judge_ventricles(elx_patient *patient) {
    judge_fibrillation(patient);
    judge_tachycardia(patient);
    judge_ectopy(patient);
}
