/* Alarms on the sequence of beats. Each is raised once, at the beat that completes it, and again
 * only after the rhythm has recovered. */
#ifndef ELX_HEART_RHYTHM_H
#define ELX_HEART_RHYTHM_H

#include "edgelex/internal/heart.h"

/* The heart rate is taken over this many RR intervals. */
enum { ELX_RHYTHM_INTERVALS = 8 };

typedef struct {
    float rr_s[ELX_RHYTHM_INTERVALS]; /* newest first */
    uint32_t rr_count;                /* how many of them are known */
    uint32_t ectopic_bits;            /* a bit a beat, the newest lowest: abnormal or early */
    uint32_t abnormal_bits;
    uint32_t known_bits;      /* any label but unknown */
    uint32_t recovered_beats; /* in a row at a rate well within the limits */
    uint32_t raised;          /* reasons whose episode is going on */
} elx_rhythm;

typedef struct {
    uint32_t reasons; /* that begin at this beat */
    float score;      /* at least 1 if there are any */
} elx_rhythm_alarm;

/* `rr_s` is the time since the last beat, or 0 if that is not known for sure. */
elx_rhythm_alarm elx_rhythm_push(elx_rhythm *rhythm, const elx_heart_config *config,
                                 elx_label label, float rr_s);

/* Whether this interval, which has not been pushed yet, is a pause rather than a slow rhythm. */
bool elx_rhythm_is_pause(const elx_rhythm *rhythm, const elx_heart_config *config, float rr_s);

#endif
