/* Tells a heart from noise and from silence. */
#ifndef ELX_HEART_QUALITY_H
#define ELX_HEART_QUALITY_H

#include "terms.h"

typedef enum {
    ELX_BEAT_SOUND,    /* label it and learn from it */
    ELX_BEAT_DOUBTFUL, /* report it as unknown */
    ELX_BEAT_SPURIOUS  /* say nothing */
} elx_credit;

/* Ages are frames since the thing happened, and stop rising at a large value. */
typedef struct {
    bool pulse;
    uint32_t silence_frames;
    uint32_t wait_frames;
    float height;       /* of recent sound beats; 0 before the first */
    uint32_t life_age;  /* of the last peak tall enough to be a beat */
    uint32_t beat_age;  /* of the last beat reported */
    uint32_t doubt;     /* rises with each unbelievable beat and falls with each other */
    uint32_t noisy_age; /* of the last change of `noisy` */
    bool noisy;
} elx_quality;

void elx_quality_init(elx_quality *quality, const elx_picker *picker);

/* Moves time on by a frame. A silence is not counted while the signal is missing. */
void elx_quality_tick(elx_quality *quality, bool missing);

void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age);

/* Judges a matched beat that lies `age` frames back. */
elx_credit elx_quality_judge(elx_quality *quality, const elx_terms *terms, const elx_beat *beat,
                             uint32_t age);

/* OK, NOISY or NO_BEAT, and for how many frames it has been so. */
elx_signal_state elx_quality_state(const elx_quality *quality, uint32_t *age);

#endif
