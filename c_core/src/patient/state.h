/* A patient's insides, and the rules that judge them. Each rule gives the evidence on its own
 * conditions, as of `now`. */
#ifndef ELX_PATIENT_STATE_H
#define ELX_PATIENT_STATE_H

#include "patient/patient.h"
#include "patient/witness.h"

enum { ELX_ECTOPY_BINS = 6 };

/* The ventricular beats of the last minute. */
typedef struct {
    uint64_t bin_start;
    uint8_t counts[ELX_ECTOPY_BINS]; /* newest first */
} elx_ectopy;

struct elx_patient {
    elx_alarms *alarms;
    const elx_limits *limits;
    uint64_t now;        /* the input sample of the latest judgement */
    uint64_t due;        /* and of the next */
    uint64_t silent_at;  /* the latest judgement that found a pause or an asystole */
    uint64_t atria_beat; /* the beat at which the atria were last judged */
    uint32_t count;
    const elx_witness *best; /* the most trusted of those that are beating, or NULL */
    bool is_still, is_fibrillating;
    elx_ectopy ectopy;
    elx_witness witnesses[];
};

/* The input sample that lies so long before the latest judgement. */
uint64_t elx_patient_ago(const elx_patient *patient, float seconds);

/* asystole and pause */
void elx_judge_silence(elx_patient *patient);

/* ventricular_fibrillation and ventricular_tachycardia */
void elx_judge_ventricles(elx_patient *patient);

/* Writes the ELX_RUN_CUES numbers by which a lead's rhythm is judged a ventricular tachycardia.
 * Returns false, and writes none, if the witness has nothing to weigh. */
bool elx_describe_run(const elx_patient *patient, const elx_witness *lead, float *cues);

/* frequent_ectopy */
void elx_judge_ectopy(elx_patient *patient);
void elx_count_ectopic_beat(elx_ectopy *ectopy);

/* bradycardia and tachycardia, and the extreme form of each */
void elx_judge_rate(elx_patient *patient);

/* atrial_fibrillation */
void elx_judge_atria(elx_patient *patient);

#endif
