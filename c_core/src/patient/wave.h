/* Knows a ventricular rhythm by the wave itself, where there may be no beats to pick: it swings
 * without rest, a few times a second, unlike the wave before it and unlike noise.
 * docs/alarms.md gives the method, and tests/reference/wave.py the same in a few lines. */
#ifndef ELX_PATIENT_WAVE_H
#define ELX_PATIENT_WAVE_H

#include "patient/weights.h"

enum {
    ELX_WAVE_STRIDE = 4,       /* frames of an ECG to a point: the wave is followed at 45 Hz */
    ELX_WAVE_LOOK_POINTS = 9,  /* points between two looks at it, which is 0.2 s */
    ELX_WAVE_SHORTEST_LAG = 3, /* in points: half a period at 450 a minute... */
    ELX_WAVE_LONGEST_LAG = 27, /* ...and a whole one at 100 */
    ELX_WAVE_MEANS = 7,
    ELX_WAVE_TRAITS = 11,
    ELX_WAVE_RECENT_TRAITS = 9, /* the first so many are also followed over seconds, */
    ELX_WAVE_USUAL_TRAITS = 6,  /* and so many over a minute */
    ELX_WAVE_HELD_LOOKS = 15,
    ELX_WAVE_LOOK_WORK = 500
};

typedef struct {
    float last_frame, last_point, trend;
    float sum, ripple; /* over the frames of the open point */
    uint32_t frames, points, looks;
    float past[ELX_WAVE_LONGEST_LAG]; /* newest first */
    float products[ELX_WAVE_LONGEST_LAG - ELX_WAVE_SHORTEST_LAG + 1];
    float means[ELX_WAVE_MEANS];
    float recent[ELX_WAVE_RECENT_TRAITS], usual[ELX_WAVE_USUAL_TRAITS];
    float unrest;

    /* What the looks found. Evidence is the log of odds. */
    int8_t run_history[ELX_WAVE_HELD_LOOKS]; /* in eighths, newest first */
    float run_evidence;   /* of a ventricular rhythm: the highest of the last 3 s */
    float fibrillation;   /* evidence of fibrillation or flutter, summed while it lasts */
    uint32_t onset_looks; /* since that sum left 0 */
} elx_wave;

/* Takes a conditioned frame, which is NaN if it is missing. `wave` starts as zeroed memory. Returns
 * whether a look is due; it may wait until the next one is. */
bool elx_wave_push(elx_wave *wave, float frame);

/* Describes the last second or so by ELX_WAVE_CUES numbers, none of which depends on the gain. */
void elx_wave_describe(elx_wave *wave, float *cues);

/* Describes the wave and weighs it. */
void elx_wave_look(elx_wave *wave);

/* How far the baseline is from 0, over the usual size of the swing. */
float elx_wave_baseline(const elx_wave *wave);

/* Takes back most of the evidence of fibrillation, when something else has disproved it. */
void elx_wave_disprove(elx_wave *wave);

/* Whether there is some evidence of fibrillation, if not yet enough. */
bool elx_wave_may_fibrillate(const elx_wave *wave);

/* Whether the evidence of fibrillation has been enough for long enough. */
bool elx_wave_fibrillates(const elx_wave *wave);

#endif
