/* The parts of an elx_heart, for the files that drive, judge and store it. */
#ifndef ELX_HEART_STATE_H
#define ELX_HEART_STATE_H

#include "base/stage.h"
#include "edgelex/scorer.h"
#include "heart/flutter.h"
#include "heart/quality.h"
#include "heart/rhythm.h"

enum {
    ELX_DAMAGE_FRAMES = 512, /* a power of two, above ELX_HISTORY_FRAMES */
    ELX_JOIN_STRIDE = 8,
    ELX_JOIN_KEPT = 64
};

/* A beat takes one step a frame, which keeps the worst frame cheap. Searching takes one a term. */
typedef enum {
    ELX_STEP_PICK,
    ELX_STEP_CUT,
    ELX_STEP_RECUT,
    ELX_STEP_MEASURE,
    ELX_STEP_SEARCH,
    ELX_STEP_CONCLUDE
} elx_heart_step;

struct elx_heart {
    elx_heart_config config;
    float rate_hz;
    uint64_t frames; /* taken so far */

    /* Every frame */
    float held[ELX_HEART_MAX_LEADS];         /* the last frame, which stands in for missing ones */
    uint32_t damage[ELX_DAMAGE_FRAMES / 32]; /* a bit a frame: missing, flat or clipped */
    uint32_t lost_frames;                    /* damaged ones since the last beat */
    uint32_t blind_frames;                   /* missing ones, fading: peaks are ignored above 0 */
    bool was_flat;
    elx_history history;
    elx_envelope envelope;
    elx_picker picker;
    elx_quality quality;
    elx_flutter flutter;
    elx_scorer *scorer; /* NULL without a dictionary */
    float *joins;       /* every ELX_JOIN_STRIDE-th distance */
    uint32_t join_lag;
    uint32_t join_stale_frames; /* while above 0, `joins` is from before a change of polarity */

    /* Every beat */
    elx_heart_step step; /* the next one for `beat` */
    elx_beat beat;
    elx_terms terms;
    elx_sinus sinus;
    elx_rhythm rhythm;
    uint64_t last_sample; /* of the last beat reported */
    bool last_sound;
    uint32_t fresh_beats; /* left in which one mirrored beat turns a lead over */
    float alarm;          /* the last beat's score */
};

uint32_t elx_heart_max_work(const elx_heart_config *config, const elx_dictionary *dictionary);

elx_verdict elx_heart_push(elx_heart *heart, const float *frame, elx_signal_state signal,
                           elx_outbox *outbox);

/* Labels the beat whose search is complete, learns from it and reports it. */
void elx_heart_conclude(elx_heart *heart, elx_outbox *outbox);

/* Reports the flutter that has just become certain. */
void elx_heart_report_flutter(const elx_heart *heart, elx_outbox *outbox);

#endif
