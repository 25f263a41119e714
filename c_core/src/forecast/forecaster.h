/* The monitor's forecaster of its first channel: the tree for the next samples, and terms for the
 * next beats or cycles. Every so often it makes a trial forecast, in work that the frame has to
 * spare, and its blend learns from how that turns out. docs/outlook.md gives the method. */
#ifndef ELX_FORECAST_FORECASTER_H
#define ELX_FORECAST_FORECASTER_H

#include "edgelex/forecast.h"
#include "forecast/beats.h"
#include "forecast/blend.h"
#include "forecast/segments.h"
#include "tree/rollout.h"

/* The memory of the level, which is four times the reach of a trial. */
enum { ELX_LEVEL_STEPS = 300 };

/* What the terms come from: beats, a lexicon's segments, or nothing. */
typedef struct {
    const elx_tree *tree;
    elx_beats *beats;
    /* Lists the beats that wait. */
    void (*list_waiting)(const void *owner, elx_waiting *waiting);
    const void *owner;
    elx_segments segments;
    elx_locator *locator;
} elx_forecast_sources;

/* Everything that a forecast needs of its moment. */
typedef struct {
    union {
        elx_beats_place beats;
        elx_segments_place segments;
    } place;
    elx_anchor anchor;
    float level, drift;
    bool has_terms;
} elx_origin;

typedef enum { ELX_TRIAL_RESTING, ELX_TRIAL_LOCATING, ELX_TRIAL_RUNNING } elx_trial_phase;

typedef struct {
    elx_origin origin;
    elx_tree_context rollout;
    float trees[ELX_KNOTS], truths[ELX_KNOTS];
    float sums[ELX_KNOTS], squares[ELX_KNOTS], weight; /* over the courses */
    uint32_t clock; /* samples left to rest, or since the origin */
    uint32_t due;   /* the clock at the next knot */
    uint32_t seed;
    uint8_t phase, knots, courses; /* the last two count those that are done */
} elx_trial;

typedef struct {
    elx_forecast_sources from;
    elx_blend blend;
    elx_trial trial;
    float level, lagging; /* a running mean of the steps, and a running mean of that */
    float sum;            /* of the step being gathered, less the level */
    uint32_t stride, gathered;
    uint16_t steps; /* so far, saturating */
    uint16_t roll_work;
} elx_forecaster;

/* The longest horizon of a trial for a heart at this input rate, and for a lexicon. */
uint32_t elx_reach_of_beats(float rate_hz);
uint32_t elx_reach_of_segments(const elx_segments *segments);

/* `forecaster` and the sources' own parts are zeroed memory. */
void elx_forecaster_init(elx_forecaster *forecaster, const elx_forecast_sources *from,
                         const elx_tree_config *tree, uint32_t reach);

/* The work of a push with nothing to spare. */
static inline uint32_t elx_forecaster_work(const elx_tree_config *tree) {
    return elx_tree_roll_work(tree) + 4;
}

/* Takes a sample that the tree has taken, which is NaN if it is missing. Nothing is learned from
 * one that is not sound. Returns the work, of which at most `spare` is beyond the usual. */
uint32_t elx_forecaster_push(elx_forecaster *forecaster, float sample, bool is_sound,
                             uint32_t spare);

/* Gives up the trial in hand, since the next sample does not follow on from the last. */
void elx_forecaster_interrupt(elx_forecaster *forecaster);

/* As elx_monitor_forecast(). */
void elx_forecaster_foresee(const elx_forecaster *forecaster, const elx_horizon *horizon,
                            float *means, float *margins);

/* For the trials and the requests alike. */
void elx_origin_now(const elx_forecaster *forecaster, const elx_locator *found, elx_origin *origin);
float elx_course_begin(const elx_forecaster *forecaster, const elx_origin *origin, uint32_t number,
                       elx_course *course);
float elx_course_value(const elx_forecaster *forecaster, const elx_origin *origin,
                       elx_course *course, float ahead);
/* `sum` and `squares` are of the courses' values times their weights, over the whole weight. */
elx_opinions elx_opinions_at(const elx_forecaster *forecaster, const elx_origin *origin,
                             float ahead, float tree, float sum, float squares);

#endif
