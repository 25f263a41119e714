/* The networks that judge a patient's rhythm. tests/fit/fit_alarms.py writes their weights. */
#ifndef ELX_PATIENT_WEIGHTS_H
#define ELX_PATIENT_WEIGHTS_H

#include "heart/network.h"

/* From a lead's wave to the evidence of a ventricular rhythm, and of fibrillation. */
enum { ELX_WAVE_CUES = 26, ELX_WAVE_UNITS = 12, ELX_WAVE_OUTPUTS = 2 };
/* From that, and the beats of every witness, to the evidence of a ventricular tachycardia. */
enum { ELX_RUN_CUES = 13, ELX_RUN_UNITS = 4, ELX_RUN_OUTPUTS = 1 };

extern const int16_t elx_wave_weights[];
extern const int16_t elx_run_weights[];

#endif
