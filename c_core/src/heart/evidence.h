/* Weighs a beat whose search is complete: whether it is one, and of what kind. */
#ifndef ELX_HEART_EVIDENCE_H
#define ELX_HEART_EVIDENCE_H

#include "heart/terms.h"

enum { ELX_EVIDENCE_WORK = 1100 }; /* for each lead */

/* What the last few likely beats of an ECG have shown, in noise or out of it. Zeros at first. */
typedef struct {
    float usual_misfit;     /* a low quantile of their slopes' misfit to the normal term */
    float misfit;           /* their log distance to any term, or to the beat before */
    float clutter;          /* the log of that around them */
    float doubt;            /* the chance that the network was wrong about their peaks */
    float rr_novelty;       /* high if no interval comes twice, as in atrial fibrillation */
    float calm_rr_s;        /* follows the intervals that are not short */
    float last_rr_s;        /* 0 if it is not known */
    float last_ventricular; /* the chance that the last beat was */
} elx_recent;

/* Fills in the `odds`, `trust` and evidence of an ECG's beat, and adds it to what is recent. */
void elx_weigh_beat(elx_heart *heart);

/* Roughly the log of the odds that a pulse is abnormal, once it has joined its term. */
float elx_weigh_pulse(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat);

#endif
