/* Signal quality: tells a heart from noise and from asystole, and grades each beat. */
#ifndef ELX_HEART_QUALITY_H
#define ELX_HEART_QUALITY_H

#include "heart/terms.h"

typedef enum {
    ELX_BEAT_RELIABLE, /* label it and learn from it */
    ELX_BEAT_LIKELY,   /* more likely ventricular than not: report that, but learn nothing */
    ELX_BEAT_DOUBTFUL, /* report it as unknown */
    ELX_BEAT_ARTEFACT, /* say nothing, and time the next beat from the one before */
    ELX_BEAT_SPURIOUS  /* say nothing, and take the next RR interval as unknown */
} elx_beat_grade;

/* Ages count frames, and stop rising at a large value. */
typedef struct {
    bool pulse;
    float rate_hz;
    elx_signal_state state; /* OK, NOISY or NO_BEAT */
    uint32_t state_age;
    uint32_t activity_age;    /* of the last peak tall enough to be a beat */
    uint32_t beatless_frames; /* with such peaks about, since the last beat was reported */
    uint32_t noise_count;     /* rises with each implausible beat and falls with each other */
    uint32_t noise_age;       /* of the beat that raised it from 0 */
    uint32_t clean_beats;     /* plausible beats in a row */
    uint32_t recovery_beats;  /* left, after noise, in which a new shape is not learned */
    uint32_t proven_beats;    /* of normal shape in a clean ECG, until there are enough */
    float beat_height;        /* of recent reliable beats; 0 before the first */
    float last_rr_s;          /* the RR interval before the last beat */

} elx_quality;

void elx_quality_init(elx_quality *quality, bool pulse, float rate_hz);

/* Moves time on by a frame. Time without a beat is not counted while the signal is missing. */
void elx_quality_tick(elx_quality *quality, bool missing);

/* Tells of a peak `age` frames back at once, so that asystole is timed without the look-ahead. */
void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age);

/* Grades a matched beat that lies `age` frames back, and updates `state`. */
elx_beat_grade elx_quality_judge(elx_quality *quality, const elx_terms *terms,
                                 const elx_sinus *sinus, const elx_beat *beat, uint32_t age);

/* Whether an ECG's beat that is not reliable should found or join a term even so. A heart that
 * begins in noise is found far better once it has a normal term. */
bool elx_quality_is_seed(const elx_terms *terms, const elx_beat *beat);

/* Whether a matched beat is the normal one, or a narrow one that recurs: proof of no flutter. */
bool elx_quality_is_conducted(const elx_terms *terms, const elx_beat *beat);

/* Whether the last few beats were all plausible, and no noise is recent. */
bool elx_quality_is_clean(const elx_quality *quality);

#endif
