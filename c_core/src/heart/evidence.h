/* Weighs a beat whose search is complete: whether it is one, and of what kind. */
#ifndef ELX_HEART_EVIDENCE_H
#define ELX_HEART_EVIDENCE_H

#include "heart/terms.h"

enum { ELX_EVIDENCE_WORK = 1100 }; /* to weigh a beat; to contrast it, for each lead */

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
    float last_early;
    float premature_share; /* of the last fifty or so */
    float run_rr_s;        /* the interval of the atrial tachycardia that is going on, or 0 */
    uint32_t run_strays;   /* beats that have lately been out of step with it */
} elx_recent;

/* Fills in the `contour` and `ectopic_match` of an ECG's beat. */
void elx_contrast_beat(elx_heart *heart);

/* Then fills in its `odds`, `trust` and evidence, and adds it to what is recent. */
void elx_weigh_beat(elx_heart *heart);

/* Roughly the log of the odds that a pulse is abnormal, once it has joined its term. */
float elx_weigh_pulse(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat);

#endif
