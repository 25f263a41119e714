/* The courses of a lexicon's first channel. */
#ifndef ELX_FORECAST_SEGMENTS_H
#define ELX_FORECAST_SEGMENTS_H

#include "forecast/course.h"
#include "lexicon/forecast.h"

/* How a lexicon's frames stand to the input's samples. */
typedef struct {
    elx_lexicon *lexicon;
    float frames_a_sample;
    bool has_level; /* its terms keep the input's baseline */
} elx_segments;

typedef struct {
    elx_position at;
    uint32_t history_next; /* the lexicon's, at the time */
    uint32_t moments;      /* segments that were in its history */
} elx_segments_place;

/* The longest segment, in samples. */
float elx_segments_longest(const elx_segments *segments);

/* Takes the position that a locator found. `level` is the forecaster's. False if there is no term
 * to go by. */
bool elx_segments_place_at(const elx_segments *segments, const elx_locator *locator, float level,
                           elx_segments_place *place, elx_anchor *anchor);

/* Starts course `number`, and returns its weight. */
float elx_segments_begin(const elx_segments *segments, const elx_segments_place *place,
                         uint32_t number, elx_course *course);

/* The course's value at a time no earlier than the last that was asked for. */
float elx_segments_value(const elx_segments *segments, const elx_segments_place *place,
                         elx_course *course, float ahead);

#endif
