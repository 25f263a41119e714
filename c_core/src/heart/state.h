/* The parts of an elx_heart, for the files that drive, judge and store it. */
#ifndef ELX_HEART_STATE_H
#define ELX_HEART_STATE_H

#include "base/stage.h"
#include "heart/evidence.h"
#include "heart/flutter.h"
#include "heart/likeness.h"
#include "heart/quality.h"
#include "heart/rhythm.h"

enum { ELX_DAMAGE_FRAMES = 512 }; /* a power of two, above ELX_HISTORY_FRAMES */

/* A beat takes one step a frame, which keeps the worst frame cheap. Searching takes one a term. */
typedef enum {
    ELX_STEP_PICK,     /* decide whether the oldest peak is a beat */
    ELX_STEP_CUT,      /* cut its shape from the history */
    ELX_STEP_RECUT,    /* again, if a lead was found to be inverted */
    ELX_STEP_MEASURE,  /* its timing, amplitude, width and P wave */
    ELX_STEP_SEARCH,   /* compare it with the terms */
    ELX_STEP_CONTRAST, /* with the normal term and the commonest abnormal one */
    ELX_STEP_WEIGH,    /* take the odds of what it is */
    ELX_STEP_CONCLUDE  /* grade it, label it and report it */
} elx_heart_step;

struct elx_heart {
    elx_heart_config config;
    float rate_hz;
    uint64_t frames; /* taken so far */

    /* Every frame */
    float last_frame[ELX_HEART_MAX_LEADS];   /* stands in for missing frames */
    uint32_t damage[ELX_DAMAGE_FRAMES / 32]; /* a bit a frame: missing, flat or clipped */
    uint32_t damaged_frames;                 /* since the last beat */
    uint32_t damaged_before;                 /* of those, before the beat that is on its way */
    uint32_t blanking_frames;                /* counts up in a gap, and down after it */
    bool was_flat;
    elx_history history;
    elx_envelope envelope;
    elx_picker picker;
    elx_quality quality;
    elx_flutter flutter;
    elx_likeness likeness;

    /* Every beat */
    elx_heart_step step; /* the next one for `beat` */
    elx_beat beat;
    elx_terms terms;
    elx_sinus sinus;
    elx_recent recent;
    elx_rhythm rhythm;
    uint64_t last_sample;    /* of the last beat reported */
    bool last_reliable;      /* that beat can start an RR interval */
    uint32_t polarity_beats; /* left in which a lead may be found inverted */
    float top_lag_frames;    /* from a peak of the envelope to its beat's sample, as a rule */
    float last_score;        /* of the last beat reported; NaN before the first */
};

/* The most work that one call of elx_heart_push() reports. */
uint32_t elx_heart_max_work(const elx_heart_config *config, const elx_dictionary *dictionary);

/* Takes one frame, which is all NaN if it is missing. `signal` is what conditioning found. */
elx_verdict elx_heart_push(elx_heart *heart, const float *frame, elx_signal_state signal,
                           elx_outbox *outbox);

/* Guesses which of the peaks that wait are beats, as a stage's waiting_beats() does. */
uint32_t elx_heart_waiting_beats(const elx_heart *heart, uint32_t ages[ELX_MOST_WAITING_BEATS]);

/* Tells the picker whether the peak in `beat` is a beat. */
void elx_heart_settle(elx_heart *heart, bool is_beat);

/* Labels the beat whose search is complete, learns from it and reports it. */
void elx_heart_conclude(elx_heart *heart, elx_outbox *outbox);

/* Reports the flutter that has just become certain. */
void elx_heart_report_flutter(const elx_heart *heart, elx_outbox *outbox);

#endif
