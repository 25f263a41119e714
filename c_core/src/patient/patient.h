/* One patient's conditions, judged from all of their leads and pulse waves together. Each of those
 * is a witness: a heart stage of its own, whose beats and state are weighed by how far it can be
 * trusted just now. docs/alarms.md gives the rules. */
#ifndef ELX_PATIENT_PATIENT_H
#define ELX_PATIENT_PATIENT_H

#include "alarms/limits.h"

#define ELX_PATIENT_CONDITIONS                                                                     \
    (ELX_BIT(ELX_CONDITION_ASYSTOLE) | ELX_BIT(ELX_CONDITION_VENTRICULAR_FIBRILLATION) |           \
     ELX_BIT(ELX_CONDITION_VENTRICULAR_TACHYCARDIA) | ELX_BIT(ELX_CONDITION_EXTREME_BRADYCARDIA) | \
     ELX_BIT(ELX_CONDITION_EXTREME_TACHYCARDIA) | ELX_BIT(ELX_CONDITION_BRADYCARDIA) |             \
     ELX_BIT(ELX_CONDITION_TACHYCARDIA) | ELX_BIT(ELX_CONDITION_PAUSE) |                           \
     ELX_BIT(ELX_CONDITION_ATRIAL_FIBRILLATION) | ELX_BIT(ELX_CONDITION_FREQUENT_ECTOPY))

/* The most that a witness adds to the work of a judgement, and of a conditioned frame. A judgement
 * waits for a frame at which the hearts have left that much of their bounds unused. */
#define ELX_PATIENT_WORK 500U
#define ELX_PATIENT_FRAME_WORK 60U

typedef struct elx_patient elx_patient;

/* The bytes of a patient, and of the part that each witness needs besides. */
size_t elx_patient_size(uint32_t witnesses);
size_t elx_patient_part_size(bool is_pulse);

/* `memory` is zeroed. The alarms and the limits outlive the patient. */
elx_patient *elx_patient_init(void *memory, elx_alarms *alarms, const elx_limits *limits);

/* Adds the next witness: the stage of a heart profile, which starts at the input sample `now`.
 * `part` is zeroed memory. */
void elx_patient_add(elx_patient *patient, const void *heart, uint32_t channels, uint64_t now,
                     void *part);

/* Takes a witness's conditioned frame, at which its heart has left `spare_work` of its bound
 * unused. Returns its own work, which is at most that and ELX_PATIENT_FRAME_WORK together. */
uint32_t elx_patient_push(elx_patient *patient, uint32_t witness, float frame, uint32_t spare_work);

/* Takes the beat that a witness has just reported, on the input's axis. Returns the heart rate, or
 * NaN if it cannot be trusted. */
float elx_patient_note_beat(elx_patient *patient, uint32_t witness, const elx_event *beat);

/* A judgement is due after each beat, and a few times a second without one. */
bool elx_patient_is_due(const elx_patient *patient, uint64_t now);

/* Gives the alarms the evidence on every condition. `states` has each witness's signal state. */
void elx_patient_judge(elx_patient *patient, const elx_signal_state *states, uint64_t now);

/* The witness whose findings should be reported: the earliest added of those that are sound. */
uint32_t elx_patient_choose_leader(const elx_patient *patient, uint32_t leader);

#endif
