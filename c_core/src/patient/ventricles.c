/* Ventricular fibrillation and ventricular tachycardia: what one lead suspects, and the other
 * witnesses bear out or veto. */
#include "heart/curves.h"
#include "patient/state.h"

/* The definition of the 2015 PhysioNet Challenge: 5 beats above 100 a minute. */
enum { RUN_BEATS = 5, LONGEST_RUN = 8 };
static const float run_bpm = 100.0F;
/* A ventricular rhythm goes on while this many beats in a row are of it. */
enum { LASTING_BEATS = 3 };
/* A fibrillating heart has no pulse, and no conducted beat. So this share of either, at no more
 * than this rate, shows that the wave is a tremor, a tapping or a tachycardia. */
static const float pumping_share = 0.7F;
static const float pumping_bpm = 160.0F;
static const float flutter_bpm = 190.0F;
static const float even_tolerance = 0.08F;
/* Below this evidence in the wave, and with no run of two beats, there is nothing to weigh. */
static const float least_suspicion = -2.0F;
/* The wave's evidence is about this long behind it. */
static const float wave_delay_s = 1.5F;
static const float look_s = 0.2F;

static bool is_live_lead(const elx_witness *witness) {
    return !witness->is_pulse && !elx_is_lost(witness->signal);
}

/* The last beats in a row that are ventricular, and whose mean rate is that of a tachycardia. */
static uint32_t run_length(const elx_witness *lead) {
    uint32_t length = 0;
    while (length < LONGEST_RUN && (lead->ventricular & lead->recent) >> length & 1U &&
           (length == 0 || elx_witness_mean_bpm(lead, elx_newest(length)) > run_bpm)) {
        length++;
    }
    return length;
}

/* The other witnesses whose rhythm goes on undisturbed. */
static uint32_t count_calm(const elx_patient *patient, const elx_witness *lead) {
    uint32_t calm = 0;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *other = &patient->witnesses[i];
        calm += other != lead && elx_witness_is_calm(other);
    }
    return calm;
}

static float share_of(uint32_t bits) {
    return (float)elx_count_bits(bits) / ELX_WITNESS_BEATS;
}

bool elx_describe_run(const elx_patient *patient, const elx_witness *lead, float *cues) {
    if (!is_live_lead(lead) ||
        (run_length(lead) < 2 && lead->wave->run_evidence < least_suspicion)) {
        return false;
    }
    const elx_witness *other = lead; /* a lone lead is its own second opinion */
    float pulse_regular = 0.0F;
    float pulse_sound = 0.0F;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        if (witness->is_pulse && witness->beatless_s < ELX_WITNESS_RECENT_S) {
            pulse_regular = elx_maxf(pulse_regular, witness->regular);
            pulse_sound = elx_maxf(pulse_sound, share_of(elx_sound_intervals(witness)));
        } else if (witness != lead && is_live_lead(witness)) {
            other = witness;
        }
    }
    const bool has_other = other != lead;
    *cues++ = lead->wave->run_evidence;
    *cues++ = other->wave->run_evidence;
    *cues++ = (float)run_length(lead);
    *cues++ = (float)elx_count_bits(lead->ventricular & lead->recent);
    *cues++ = (float)elx_count_bits(other->ventricular & other->recent);
    *cues++ = (float)elx_count_bits(lead->trusted & lead->recent);
    *cues++ = lead->conducted;
    *cues++ = has_other ? other->conducted : 0.0F;
    *cues++ = has_other ? other->regular : 0.0F;
    *cues++ = has_other;
    *cues++ = share_of(lead->trusted & ~lead->recent);
    *cues++ = pulse_regular;
    *cues = pulse_sound;
    return true;
}

/* Whether the lead's beats are all clear, and show what stirred the wave to be a short run. */
static bool is_short_run(const elx_witness *lead) {
    const uint32_t count = elx_count_bits(lead->ventricular & lead->recent);
    return count > 0 && count <= LASTING_BEATS &&
           (elx_sound_intervals(lead) & lead->recent) == lead->recent;
}

/* Whether its ventricular beats are clear and even, and too slow for a flutter. */
static bool is_organised(const elx_witness *lead) {
    const uint32_t run = elx_newest(LONGEST_RUN);
    const float bpm = elx_witness_mean_bpm(lead, run);
    return (lead->ventricular & elx_sound_intervals(lead) & run) == run && bpm < flutter_bpm &&
           elx_is_near(elx_witness_mean_bpm(lead, 1), bpm, even_tolerance);
}

static bool shows_tachycardia(const elx_patient *patient, const elx_witness *lead) {
    static const elx_network network = {elx_run_weights, ELX_RUN_CUES, ELX_RUN_UNITS,
                                        ELX_RUN_OUTPUTS};
    const uint32_t length = run_length(lead);
    const uint32_t calm = count_calm(patient, lead);
    const bool is_active =
        elx_alarms_is_active(patient->alarms, ELX_CONDITION_VENTRICULAR_TACHYCARDIA);
    if (length >= (is_active ? LASTING_BEATS : RUN_BEATS) && calm == 0) {
        return true;
    }
    float evidence = 0.0F;
    float cues[ELX_RUN_CUES];
    /* A slow run may leave the pulse regular, or one lead much as it was, but not both. */
    if (calm < 2 && !is_short_run(lead) && elx_describe_run(patient, lead, cues)) {
        elx_network_run(&network, cues, &evidence);
    }
    return evidence > 0.0F;
}

static void accuse(elx_cause *cause, const elx_witness *lead, uint64_t since) {
    cause->since = since < cause->since ? since : cause->since;
    cause->channels |= lead->channels;
}

/* A heart that beats, or is still, has no ventricular rhythm. Noise leaves it open. */
static void conclude(elx_patient *patient, elx_condition condition, elx_cause cause,
                     bool is_pumping) {
    elx_alarms *alarms = patient->alarms;
    if (cause.channels) {
        elx_alarms_hold(alarms, condition, cause);
    } else if (patient->best) {
        elx_alarms_deny(alarms, condition, patient->best->last_beat, 0);
    } else if (patient->is_still || is_pumping) {
        elx_alarms_deny(alarms, condition, patient->now, 0);
    } else {
        elx_alarms_doubt(alarms, condition);
    }
}

static bool pumps(const elx_patient *patient) {
    bool found = false;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        found |= witness->conducted > pumping_share &&
                 elx_witness_mean_bpm(witness, witness->recent) < pumping_bpm;
    }
    return found;
}

void elx_judge_ventricles(elx_patient *patient) {
    const bool is_pumping = pumps(patient);
    elx_cause fibrillation = {patient->now, ELX_REASON_SHAPE | ELX_REASON_FAST, 0};
    elx_cause tachycardia = {patient->now, fibrillation.reasons | ELX_REASON_RUN, 0};
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *lead = &patient->witnesses[i];
        if (!is_live_lead(lead)) {
            continue;
        }
        if (is_pumping || (is_organised(lead) && !patient->is_fibrillating)) {
            elx_wave_disprove(lead->wave);
        }
        if (elx_wave_fibrillates(lead->wave)) {
            const float age_s = (float)lead->wave->onset_looks * look_s + wave_delay_s;
            accuse(&fibrillation, lead, elx_patient_ago(patient, age_s));
        } else if (shows_tachycardia(patient, lead)) {
            const uint32_t length = run_length(lead);
            accuse(&tachycardia, lead,
                   length > 1 ? elx_witness_start(lead, length - 1)
                              : elx_patient_ago(patient, wave_delay_s));
        }
    }
    patient->is_fibrillating = fibrillation.channels != 0;
    conclude(patient, ELX_CONDITION_VENTRICULAR_FIBRILLATION, fibrillation, is_pumping);
    conclude(patient, ELX_CONDITION_VENTRICULAR_TACHYCARDIA, tachycardia, is_pumping);
}
