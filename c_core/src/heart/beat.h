/* One beat on its way from the picker to an event, and what is known of its kind. */
#ifndef ELX_HEART_BEAT_H
#define ELX_HEART_BEAT_H

#include "heart/picker.h"
#include "heart/shape.h"

/* What a beat is like apart from its waveform. A term keeps the mean over its recent beats. */
typedef struct {
    float early;     /* log of the normal interval over the one before the beat */
    float late;      /* log of the interval after the beat over the normal one */
    float timing;    /* 1 for a premature beat, 0 on time, -1 for one that ends a pause */
    float size;      /* log of its size over a normal beat's */
    float breadth;   /* two logs of its width: from the waveform... */
    float bluntness; /* ...and from the envelope's band */
    float atrial;    /* likeness of what precedes it to the normal P wave, -1 to 1 */
    float steady;    /* 1 if it follows a beat of its own term at the normal interval */
    float evidence;  /* that it is abnormal; above 0 it is */
} elx_traits;

/* Distances from a beat's shape to the vocabulary. */
typedef struct {
    uint32_t slot;     /* of the term that fits best, or ELX_NO_SLOT */
    float fit;         /* to that term, with its timing and size */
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
    float noise;   /* the envelope's floor over a typical beat's height */
    float surge;   /* log of `noise` over what is usual for this lead */
    float wander;  /* the baseline's move since the last beat, over a normal beat's size */
    float join;    /* the dictionary's distance over its limit, or NaN */
    bool inserted; /* it lies between two beats that are a normal interval apart */
    bool damaged;  /* it holds a gap, or a flat or clipped stretch */
} elx_beat;

#endif
