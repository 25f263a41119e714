/* Keeps the witnesses, finds the one to trust, and has each rule judged. */
#include "base/maths.h"
#include "patient/state.h"

static const float judging_period_s = 0.2F;
/* Trust goes by this many beats. A later witness must have this many more sound ones to gain it,
 * as the first is the one that was chosen and trained. */
enum { TRUST_BEATS = 8, TRUST_MARGIN = 2 };

size_t elx_patient_size(uint32_t witnesses) {
    return sizeof(elx_patient) + witnesses * sizeof(elx_witness);
}

size_t elx_patient_part_size(bool is_pulse) {
    return is_pulse ? sizeof(elx_spectrum) : sizeof(elx_wave);
}

elx_patient *elx_patient_init(void *memory, elx_alarms *alarms, const elx_limits *limits) {
    elx_patient *patient = memory;
    patient->alarms = alarms;
    patient->limits = limits;
    return patient;
}

void elx_patient_add(elx_patient *patient, const void *heart, uint32_t channels, uint64_t now,
                     void *part) {
    elx_witness_init(&patient->witnesses[patient->count++], heart, channels,
                     patient->alarms->rate_hz, now, part);
    patient->now = patient->silent_at = patient->ectopy.bin_start = now;
}

uint64_t elx_patient_ago(const elx_patient *patient, float seconds) {
    const uint32_t frames = (uint32_t)elx_minf(seconds * patient->alarms->rate_hz, 4e9F);
    return patient->now > frames ? patient->now - frames : 0;
}

uint32_t elx_patient_push(elx_patient *patient, uint32_t witness, float frame,
                          uint32_t spare_work) {
    elx_witness *own = &patient->witnesses[witness];
    if (own->is_pulse) {
        if (elx_spectrum_push(own->spectrum, frame) && spare_work >= ELX_SPECTRUM_WORK) {
            elx_spectrum_step(own->spectrum);
            return 1 + ELX_SPECTRUM_WORK;
        }
        return 1;
    }
    if (elx_wave_push(own->wave, frame) && spare_work >= ELX_WAVE_LOOK_WORK) {
        elx_wave_look(own->wave);
        return ELX_PATIENT_FRAME_WORK + ELX_WAVE_LOOK_WORK;
    }
    return own->wave->frames == 0 ? ELX_PATIENT_FRAME_WORK : 1;
}

float elx_patient_note_beat(elx_patient *patient, uint32_t witness, const elx_event *beat) {
    elx_witness *own = &patient->witnesses[witness];
    elx_witness_note_beat(own, beat, patient->limits->sensitivity);
    const uint32_t in_runs = ELX_BIT(ELX_CONDITION_VENTRICULAR_TACHYCARDIA) |
                             ELX_BIT(ELX_CONDITION_VENTRICULAR_FIBRILLATION);
    if (own == patient->best && own->ventricular & 1U && !(patient->alarms->holding & in_runs)) {
        elx_count_ectopic_beat(&patient->ectopy);
    }
    patient->due = 0;
    return (patient->best ? patient->best : own)->rate_bpm;
}

bool elx_patient_is_due(const elx_patient *patient, uint64_t now) {
    return now >= patient->due;
}

/* A ventricular rhythm in one lead is an artefact while another lead is calm. */
static bool is_doubted(const elx_witness *witness, const elx_witness *other) {
    return witness->wave && witness->wave->run_evidence > 0.0F && other->wave &&
           elx_witness_is_calm(other);
}

/* A pulse wave misses the beats that pump little, so any lead that is beating comes before it. */
static const elx_witness *find_best(const elx_patient *patient) {
    const elx_witness *best = NULL;
    uint32_t best_trust = 0;
    for (uint32_t i = 0; i < patient->count; i++) {
        const elx_witness *witness = &patient->witnesses[i];
        const uint32_t trust =
            elx_count_bits(elx_sound_intervals(witness) & elx_newest(TRUST_BEATS));
        const bool is_better =
            !best || is_doubted(best, witness) ||
            (trust >= best_trust + TRUST_MARGIN && witness->is_pulse == best->is_pulse);
        if (is_better && elx_witness_is_beating(witness)) {
            best = witness;
            best_trust = trust;
        }
    }
    return best;
}

void elx_patient_judge(elx_patient *patient, const elx_signal_state *states, uint64_t now) {
    patient->now = now;
    patient->due = now + (uint32_t)elx_minf(judging_period_s * patient->alarms->rate_hz, 1e9F);
    for (uint32_t i = 0; i < patient->count; i++) {
        elx_witness_look(&patient->witnesses[i], states[i], now);
    }
    patient->best = find_best(patient);
    elx_judge_ventricles(patient);
    elx_judge_silence(patient);
    elx_judge_ectopy(patient);
    elx_judge_rate(patient);
    elx_judge_atria(patient);
}

typedef enum { LOST, UNCLEAR, CLEAR, BEATING } soundness;

static soundness soundness_of(const elx_witness *witness) {
    if (elx_is_lost(witness->signal)) {
        return LOST;
    }
    if (witness->signal == ELX_SIGNAL_NOISY || witness->signal == ELX_SIGNAL_CLIPPED) {
        return UNCLEAR;
    }
    return elx_witness_is_beating(witness) ? BEATING : CLEAR;
}

uint32_t elx_patient_choose_leader(const elx_patient *patient, uint32_t leader) {
    const elx_witness *leading = &patient->witnesses[leader];
    soundness highest = soundness_of(leading);
    uint32_t chosen = leader;
    const elx_witness *best = patient->best;
    if (best && is_doubted(leading, best)) {
        return (uint32_t)(best - patient->witnesses);
    }
    for (uint32_t i = 0; i < patient->count; i++) {
        if (i != leader && is_doubted(&patient->witnesses[i], leading)) {
            continue;
        }
        const soundness own = soundness_of(&patient->witnesses[i]);
        if (own == BEATING && (i <= leader || leading->signal != ELX_SIGNAL_OK)) {
            return i;
        }
        if (own > highest && elx_is_lost(leading->signal)) {
            highest = own;
            chosen = i;
        }
    }
    return chosen;
}
