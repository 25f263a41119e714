/* The terms of a heart's forecast: the whole cycle around a usual beat and around an abnormal one,
 * in the input's own units, and the order and timing of the latest beats. */
#ifndef ELX_FORECAST_BEATS_H
#define ELX_FORECAST_BEATS_H

#include "base/stage.h"
#include "forecast/course.h"

enum {
    ELX_BEAT_STEPS_A_SECOND = 60, /* at most */
    ELX_BEAT_RING = 128,          /* steps kept: a beat is reported some 1.6 s late */
    ELX_CYCLE_BEFORE = 16,        /* steps of a cycle before its beat, and in all */
    ELX_CYCLE_STEPS = 48,
    ELX_BEAT_KINDS = 2,
    ELX_BEATS_WORK = 900 /* to locate, or to learn a beat */
};

/* Values are kept as the upper halves of their floats. */
typedef struct {
    uint64_t last_beat;                 /* the sample of the latest that was reported */
    uint16_t ring[ELX_BEAT_RING];       /* the latest steps, less the forecaster's level */
    uint16_t history[ELX_MOMENTS_KEPT]; /* the interval before each beat, and its kind */
    uint16_t cycles[ELX_BEAT_KINDS][ELX_CYCLE_STEPS];
    uint32_t stride; /* samples a step */
    uint16_t last_interval;
    uint8_t newest_step, newest_beat, beats;
    uint8_t learned[ELX_BEAT_KINDS]; /* beats in each cycle, saturating */
    bool has_lesson;                 /* the last beat is yet to be learned */
} elx_beats;

/* The present, and the beats that the heart has yet to report. */
typedef struct {
    uint64_t now;      /* the latest sample */
    uint32_t gathered; /* samples since the newest step */
    uint32_t count;
    uint32_t ages[ELX_MOST_WAITING_BEATS]; /* in samples, the oldest first */
} elx_waiting;

typedef struct {
    float age;           /* of the latest beat, in samples */
    uint16_t context[2]; /* that beat and the one before, as in the history */
    uint8_t newest_step, newest_beat, beats;
    uint16_t gathered;
} elx_beats_place;

static inline void elx_beats_push(elx_beats *beats, uint16_t half) {
    beats->newest_step = (beats->newest_step + 1U) % ELX_BEAT_RING;
    beats->ring[beats->newest_step] = half;
}

/* Takes a reported beat into the history. Its cycle is learned by a later elx_beats_learn(). */
void elx_beats_note(elx_beats *beats, const elx_event *beat);
void elx_beats_learn(elx_beats *beats, const elx_waiting *waiting);

/* False if there is no rhythm to go by. */
bool elx_beats_locate(const elx_beats *beats, const elx_waiting *waiting, elx_beats_place *place,
                      elx_anchor *anchor);

/* Starts course `number`, and returns its weight. */
float elx_beats_begin(const elx_beats *beats, const elx_beats_place *place, uint32_t number,
                      elx_course *course);

/* The course's value at a time no earlier than the last that was asked for. */
float elx_beats_value(const elx_beats *beats, const elx_beats_place *place, elx_course *course,
                      float ahead);

#endif
