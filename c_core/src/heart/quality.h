/* Tells a heart from noise and from silence. */
#ifndef ELX_HEART_QUALITY_H
#define ELX_HEART_QUALITY_H

#include "heart/terms.h"

typedef enum {
    ELX_BEAT_SOUND,    /* label it and learn from it */
    ELX_BEAT_DOUBTFUL, /* report it as unknown */
    ELX_BEAT_ARTEFACT, /* say nothing, and time the next beat from the one before */
    ELX_BEAT_SPURIOUS  /* say nothing */
} elx_credit;

/* Ages count frames, and stop rising at a large value. */
typedef struct {
    bool pulse;
    float rate_hz;
    elx_signal_state state; /* OK, NOISY or NO_BEAT */
    uint32_t state_age;
    uint32_t life_age;    /* of the last peak tall enough to be a beat */
    uint32_t stir_frames; /* with such peaks about, since the last beat was reported */
    uint32_t doubt;       /* rises with each unbelievable beat and falls with each other */
    uint32_t doubt_age;   /* of the beat that raised it from 0 */
    uint32_t calm;        /* believable beats in a row */
    uint32_t wary;        /* beats left, after noise, in which a new shape is not learned */
    float height;         /* of recent sound beats; 0 before the first */
    float last_interval_s, last_fit;
} elx_quality;

void elx_quality_init(elx_quality *quality, bool pulse, float rate_hz);

/* Moves time on by a frame. A silence is not counted while the signal is missing. */
void elx_quality_tick(elx_quality *quality, bool missing);

void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age);

/* Judges a matched beat that lies `age` frames back. */
elx_credit elx_quality_judge(elx_quality *quality, const elx_terms *terms, const elx_beat *beat,
                             uint32_t age);

/* Whether a matched beat is the normal one, or a narrow one that recurs: proof of no flutter. */
bool elx_quality_is_conducted(const elx_terms *terms, const elx_beat *beat);

/* Whether the last few beats were all believable, and no noise is recent. */
bool elx_quality_is_calm(const elx_quality *quality);

#endif
