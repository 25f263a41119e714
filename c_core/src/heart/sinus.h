/* What is normal for this heart just now: interval, size, P wave and scatter. A beat's traits are
 * measured against it. */
#ifndef ELX_HEART_SINUS_H
#define ELX_HEART_SINUS_H

#include "heart/beat.h"

typedef struct {
    float rr_s;         /* 0 until one is known */
    float irregularity; /* mean |log| of normal intervals over that; high in atrial fibrillation */
    float amplitude;    /* 0 until one is known */
    float scatter;      /* a low quantile of the beats' distance to the normal terms */
    float p_wave[ELX_P_WAVE_LENGTH];
    float p_wave_consistency; /* how well normal beats repeat that wave; near 0 if they have none */
    float noise_ratio;        /* a low quantile of the beats' noise */
    float last_baseline;
    float last_rr_s;
    bool last_abnormal;
} elx_sinus;

void elx_sinus_init(elx_sinus *sinus);

/* Fills in the beat's noise, baseline shift and traits, except `steadiness` and `evidence`. */
void elx_sinus_measure(const elx_sinus *sinus, elx_beat *beat);

/* Whether a resting sinus node is likely to keep this interval. */
bool elx_is_sinus_interval(float interval_s);

/* Whether the normal P wave leads the beat, or it came at the normal interval and a likely rate. */
bool elx_sinus_on_time(const elx_sinus *sinus, const elx_beat *beat);

/* Learns from a believable beat. */
void elx_sinus_learn(elx_sinus *sinus, const elx_beat *beat, elx_label label);

#endif
