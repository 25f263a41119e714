/* Asystole and pauses: a silence in one witness that no other breaks. */
#include "base/maths.h"
#include "heart/state.h"
#include "patient/state.h"

/* A little inside the 4 s of the definition, since the filters take some of that. */
static const float asystole_s = 3.7F;
/* One heartbeat reaches a pulse wave up to this much later than a lead. */
static const float pulse_lag_s = 0.6F;
/* Two witnesses fell silent together if they did so within this. */
static const float together_s = 1.2F;
/* A beat's peak shows in the envelope this much after it. */
static const float peak_delay_s = 0.1F;
/* A pause interrupts a rhythm: it is this many times the interval before it. */
static const float pause_ratio = 1.3F;

/* A fine fibrillation has no peaks either, and is no silence. */
static bool can_hear(const elx_witness *witness) {
    return (witness->signal == ELX_SIGNAL_OK || witness->signal == ELX_SIGNAL_NO_BEAT) &&
           !(witness->wave && elx_wave_may_fibrillate(witness->wave));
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

/* How many of a witness's last beats are trusted, and lie in the last so many seconds. */
static uint32_t count_beats_within(const elx_witness *witness, float length_s) {
    uint32_t count = 0;
    for (float age_s = witness->since_beat_s;
         count < ELX_WITNESS_BEATS && age_s < length_s && witness->trusted >> count & 1U; count++) {
        age_s += 0.001F * (float)witness->rr_ms[count];
    }
    return count;
}

/* A lead may take P waves or pacing spikes for beats. So where a pulse stopped together with the
 * silent lead, only another pulse breaks the silence. Elsewhere any conducted beat does, or any
 * two others. */
static bool is_broken(const elx_patient *patient, const elx_witness *silent, float silence_s) {
    bool by_pulse = false;
    bool by_lead = false;
    bool pulse_stopped = false;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *other = &patient->witnesses[i];
        if (other == silent) {
            continue;
        }
        const bool is_beating = elx_witness_is_beating(other);
        const uint32_t beats =
            is_beating ? elx_newest(count_beats_within(other, silence_s - pulse_lag_s)) : 0;
        /* A short silence is over before the look-ahead has passed any beat in it. */
        const bool is_active =
            is_beating && silence_s < asystole_s && other->quiet_s < silence_s - pulse_lag_s;
        if (other->is_pulse) {
            by_pulse |= beats || is_active;
            pulse_stopped |= can_hear(other) && elx_sound_intervals(other) & 1U &&
                             fabsf(other->quiet_s - silent->quiet_s) < together_s;
        } else {
            by_lead |= beats > 1 || beats & ~other->ventricular || is_active;
        }
    }
    return by_pulse || (by_lead && !pulse_stopped);
}

static elx_cause cause_of(const elx_patient *patient, float silence_s, uint32_t reasons) {
    elx_cause cause = {elx_patient_ago(patient, silence_s), reasons, 0};
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        if (can_hear(witness) && witness->quiet_s >= elx_minf(silence_s, asystole_s) - together_s) {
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

/* A silence is over at the first of the trusted beats that have followed it, and the look-ahead
 * reports that beat some time after the silence is broken. */
static void judge_end(elx_patient *patient, elx_condition condition) {
    const elx_witness *best = patient->best;
    uint32_t count = 0;
    if (best) {
        const uint64_t frames = patient->now - patient->silent_at;
        const float ago_s =
            (float)(frames < UINT32_MAX ? (uint32_t)frames : UINT32_MAX) / best->rate_hz;
        const bool is_ending = elx_alarms_is_active(patient->alarms, condition) &&
                               !(patient->alarms->pending & ELX_BIT(condition));
        count = is_ending ? count_beats_within(best, ago_s + pulse_lag_s) : 1;
    }
    if (count > 0) {
        elx_alarms_deny(patient->alarms, condition, elx_witness_start(best, count - 1), 0);
    } else if (patient->is_fibrillating) {
        elx_alarms_deny(patient->alarms, condition, patient->now, 0);
    } else {
        elx_alarms_doubt(patient->alarms, condition);
    }
}

void elx_judge_silence(elx_patient *patient) {
    const elx_witness *quietest = patient->is_fibrillating ? NULL : find_quietest(patient);
    patient->is_still =
        quietest && quietest->quiet_s >= asystole_s && !is_broken(patient, quietest, asystole_s);
    if (quietest && patient->is_still) {
        patient->silent_at = patient->now;
        elx_alarms_hold(patient->alarms, ELX_CONDITION_ASYSTOLE,
                        cause_of(patient, quietest->quiet_s, ELX_REASON_NO_BEAT));
    } else {
        judge_end(patient, ELX_CONDITION_ASYSTOLE);
    }
    if (quietest && is_pause(patient, quietest)) {
        patient->silent_at = patient->now;
        elx_alarms_hold(patient->alarms, ELX_CONDITION_PAUSE,
                        cause_of(patient, quietest->quiet_s, ELX_REASON_PAUSE));
    } else {
        judge_end(patient, ELX_CONDITION_PAUSE);
    }
}
