/* Asystole and pauses: a silence in one witness that no other breaks. */
#include "base/maths.h"
#include "heart/state.h"
#include "patient/state.h"

/* A little inside the 4 s of the definition, since the filters take some of that. */
static const float asystole_s = 3.8F;
/* One heartbeat reaches a pulse wave up to this much later than a lead. */
static const float pulse_lag_s = 0.6F;
/* The envelope knows of a peak this much after it. */
static const float peak_delay_s = 0.3F;
/* A pause interrupts a rhythm: it is this many times the interval before it. */
static const float pause_ratio = 1.3F;

static bool can_hear(const elx_witness *witness) {
    return witness->signal == ELX_SIGNAL_OK || witness->signal == ELX_SIGNAL_NO_BEAT;
}

/* A pulse wave fades for many reasons, so its silence counts only when no lead has a signal. */
static const elx_witness *find_quietest(const elx_patient *patient) {
    const elx_witness *quietest = NULL;
    bool has_lead = false;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        has_lead |= !witness->is_pulse && !elx_is_lost(witness->signal);
        if (can_hear(witness) && !(witness->is_pulse && has_lead) &&
            (!quietest || witness->quiet_s > quietest->quiet_s)) {
            quietest = witness;
        }
    }
    return quietest;
}

/* Whether another witness has had a trusted beat within the last so many seconds. */
static bool is_broken(const elx_patient *patient, const elx_witness *silent, float silence_s) {
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        const float since_s = elx_minf(witness->since_beat_s, witness->quiet_s);
        if (witness != silent && elx_witness_is_beating(witness) &&
            since_s < silence_s - pulse_lag_s) {
            return true;
        }
    }
    return false;
}

static elx_cause cause_of(const elx_patient *patient, float silence_s, uint32_t reasons) {
    elx_cause cause = {elx_patient_ago(patient, silence_s), reasons, 0};
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        if (can_hear(witness) && witness->quiet_s >= silence_s - pulse_lag_s) {
            cause.channels |= witness->channels;
        }
    }
    return cause;
}

static bool is_pause(const elx_patient *patient, const elx_witness *witness) {
    const float set_s = patient->limits->pause_s;
    const float limit_s = set_s > 0.0F ? set_s : witness->heart->config.pause_s;
    const float silence_s = witness->quiet_s - peak_delay_s;
    return silence_s >= limit_s && elx_sound_intervals(witness) & 1U &&
           silence_s >= pause_ratio * elx_witness_span_s(witness, 1) &&
           !is_broken(patient, witness, witness->quiet_s);
}

void elx_judge_silence(elx_patient *patient) {
    elx_alarms *alarms = patient->alarms;
    const elx_witness *quietest = find_quietest(patient);
    const elx_witness *best = patient->best;
    if (quietest && quietest->quiet_s >= asystole_s && !is_broken(patient, quietest, asystole_s)) {
        elx_alarms_hold(alarms, ELX_CONDITION_ASYSTOLE,
                        cause_of(patient, quietest->quiet_s, ELX_REASON_NO_BEAT));
    } else if (best) {
        elx_alarms_deny(alarms, ELX_CONDITION_ASYSTOLE, elx_witness_start(best, 2), 0);
    } else {
        elx_alarms_doubt(alarms, ELX_CONDITION_ASYSTOLE);
    }

    if (quietest && is_pause(patient, quietest)) {
        elx_alarms_hold(alarms, ELX_CONDITION_PAUSE,
                        cause_of(patient, quietest->quiet_s, ELX_REASON_PAUSE));
    } else if (best) {
        elx_alarms_deny(alarms, ELX_CONDITION_PAUSE, best->last_beat, 0);
    } else {
        elx_alarms_doubt(alarms, ELX_CONDITION_PAUSE);
    }
}
