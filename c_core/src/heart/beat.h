/* One beat on its way from the picker to an event, and what is measured of it. */
#ifndef ELX_HEART_BEAT_H
#define ELX_HEART_BEAT_H

#include "heart/contour.h"
#include "heart/cues.h"
#include "heart/picker.h"
#include "heart/shape.h"

/* A beat's features apart from its waveform. A term keeps the mean over its recent beats, and
 * stores it in this order. Logs are natural ones. */
typedef struct {
    float prematurity;   /* log of the normal RR interval over the one before the beat */
    float pause_after;   /* log of the RR interval after the beat over the normal one */
    float timing;        /* 1 for a premature beat, 0 on time, -1 for an escape beat */
    float log_amplitude; /* log of its amplitude over a normal beat's */
    float log_width;     /* of the QRS complex, from its shape */
    float bluntness;     /* a second measure of width: minus the log of the peak's sharpness */
    float p_wave_match;  /* of what precedes it to the normal P wave, -1 to 1 */
    float steadiness;    /* 1 if it follows a beat of its own term, on time */
    float evidence;      /* the log of the odds that it is abnormal */
} elx_traits;

/* The two measures of width in one. */
static inline float elx_width(const elx_traits *traits) {
    return traits->log_width + traits->bluntness;
}

/* Distances from a beat's shape to the terms: 0 for equal shapes, 4 for opposite ones. */
typedef struct {
    uint32_t slot;     /* of the term that fits best, or ELX_NO_SLOT */
    float to_best;     /* to that term, with the cost of timing and amplitude */
    float to_normal;   /* to the normal term */
    float to_family;   /* to the nearest term of normal conduction */
    float to_previous; /* to the beat before */
} elx_beat_match;

typedef struct {
    elx_picked picked;
    elx_shape shape;
    elx_traits traits;
    elx_beat_match match;
    uint64_t sample;
    elx_contour contour;
    float ectopic_match;       /* of its complex to the commonest abnormal term's, or 0 */
    float noise_ratio;         /* the noise floor over the signal level */
    float noise_rise;          /* log of that over what is usual for this lead */
    float baseline_shift;      /* since the last beat, over a normal beat's amplitude */
    float join_ratio;          /* the distance to the dictionary over its limit, or NaN */
    float onset_join_ratio;    /* the same for an earlier window */
    float odds[ELX_BEAT_ODDS]; /* their logs; of an ECG's beat only */
    float trust;               /* the probability that it is a real beat in a clean signal */
    bool damaged;              /* it holds a gap, or a flat or clipped stretch */
} elx_beat;

#endif
