/* The recent beats of one lead or pulse wave, and what they are worth. */
#ifndef ELX_PATIENT_WITNESS_H
#define ELX_PATIENT_WITNESS_H

#include "edgelex/internal/heart.h"
#include "patient/spectrum.h"
#include "patient/wave.h"

enum { ELX_WITNESS_BEATS = 32 };
/* A run of five beats and the one on each side fit in this. */
#define ELX_WITNESS_RECENT_S 3.0F

/* Each mask has a bit a beat, the newest lowest. */
typedef struct {
    const elx_heart *heart;
    uint64_t last_beat;                /* an input sample */
    uint16_t rr_ms[ELX_WITNESS_BEATS]; /* the interval before each beat, newest first */
    uint32_t linked;                   /* no damage or dropped beat lies in that interval */
    uint32_t trusted;                  /* the beat has a label */
    uint32_t ventricular;
    uint32_t channels;
    float rate_hz; /* of the input */
    bool is_pulse;
    elx_wave *wave;         /* of a lead, or NULL */
    elx_spectrum *spectrum; /* of a pulse wave, or NULL */
    float rate_bpm;         /* as of the last beat; NaN if it cannot be trusted */
    bool is_overloaded;     /* the present silence began with a jump of the baseline */
    bool is_overruled;      /* the spectrum has denied the rate of the beats */

    /* As of the latest look */
    elx_signal_state signal;
    float since_beat_s; /* since `last_beat` */
    float beatless_s;   /* the part of that in which the next would have been reported by now */
    float quiet_s;      /* since any wave was tall enough to be a beat */
    uint32_t recent;    /* the beats of the last ELX_WITNESS_RECENT_S that are reported */
    float conducted;    /* the share of that time in sound intervals with no ventricular beat */
    float regular;      /* and in those of them that are as long as the ones before */
} elx_witness;

/* `witness` is zeroed memory, and so is `part`, which holds a wave or a spectrum. */
void elx_witness_init(elx_witness *witness, const elx_heart *heart, uint32_t channels,
                      float rate_hz, uint64_t now, void *part);

/* A beat is ventricular if its score times `sensitivity` reaches 1. */
void elx_witness_note_beat(elx_witness *witness, const elx_event *beat, float sensitivity);

void elx_witness_look(elx_witness *witness, elx_signal_state signal, uint64_t now);

static inline uint32_t elx_newest(uint32_t beats) {
    return beats < ELX_WITNESS_BEATS ? (1U << beats) - 1 : UINT32_MAX;
}

uint32_t elx_count_bits(uint32_t bits);

/* A bit for each interval that is linked and has a trusted beat at both ends, unless the spectrum
 * denies them all. */
static inline uint32_t elx_sound_intervals(const elx_witness *witness) {
    return witness->is_overruled ? 0 : witness->linked & witness->trusted & witness->trusted >> 1;
}

/* The length of the newest intervals together. */
float elx_witness_span_s(const elx_witness *witness, uint32_t intervals);

/* The input sample at which the newest intervals began. */
uint64_t elx_witness_start(const elx_witness *witness, uint32_t intervals);

/* The mean rate over the intervals of a mask, or 0 if it is empty. */
float elx_witness_mean_bpm(const elx_witness *witness, uint32_t intervals);

/* Whether its rhythm has gone on undisturbed for the last seconds. */
bool elx_witness_is_calm(const elx_witness *witness);

/* Whether its signal is good, and trusted beats are coming. */
bool elx_witness_is_beating(const elx_witness *witness);

#endif
