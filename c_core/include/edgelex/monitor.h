/* The whole monitor: signal state, forecast, conditioning, the model's profile, and alarms.
 * Any split of a stream into calls gives the same events. */
#ifndef EDGELEX_MONITOR_H
#define EDGELEX_MONITOR_H

#include "edgelex/alarm.h"
#include "edgelex/event.h"
#include "edgelex/forecast.h"
#include "edgelex/model.h"
#include "edgelex/term.h"
#include "edgelex/tree.h"

ELX_BEGIN_DECLS

typedef struct elx_monitor elx_monitor;

/* All zeros is the default. */
typedef struct {
    uint64_t first_sample; /* the number that events give the first frame */
    uint32_t first_term;   /* added to term numbers: elx_monitor_next_term() of the last monitor */
    float rate_hz;         /* of the input, when it is not the model's */
    uint32_t without_scores; /* 1 lets a reading's `score` be NaN where no event depends on it. That
                              * about halves an ECG's work, and changes nothing else */
} elx_monitor_config;

/* What the monitor made of one frame. */
typedef struct {
    float score;    /* join distance of the latest window, or NaN */
    float alarm;    /* the highest alarm level, where 1 is the threshold, or NaN */
    float forecast; /* of the first channel, made before the frame was seen, or NaN */
} elx_reading;

typedef enum {
    ELX_STAGE_SIGNAL = 0,
    ELX_STAGE_TREE = 1,
    ELX_STAGE_CONDITIONER = 2,
    ELX_STAGE_PROFILE = 3,
    ELX_STAGE_STATES = 4,
    ELX_STAGE_COUNT = 5
} elx_stage_id;

typedef struct {
    uint64_t next_sample;                 /* the number of the next frame */
    uint32_t last_work;                   /* counted at the latest frame */
    uint32_t peak_work;                   /* the most counted at any frame */
    uint32_t max_work;                    /* the bound that no frame exceeds */
    uint32_t stage_work[ELX_STAGE_COUNT]; /* `max_work` by stage */
    uint32_t max_events;                  /* the most that one call can append to an outbox */
    uint32_t signal;                      /* elx_signal_state, as last reported */
    uint32_t alarms;                      /* a bit for each condition that was reported active */
    uint32_t priority;                    /* elx_priority: the highest of those, to drive a pin */
} elx_monitor_counters;

/* Bytes of RAM for a monitor of an opened model. Returns 0 if the input's rate cannot be
 * converted to the model's. `config` may be NULL here and below. */
size_t elx_monitor_size(const elx_model *model, const elx_monitor_config *config);

/* The bound on any frame's work, or 0 where elx_monitor_size() is 0. */
uint32_t elx_monitor_max_work(const elx_model *model, const elx_monitor_config *config);

/* Returns NULL if the memory is short or misaligned, or the size is 0. The view is copied. */
elx_monitor *elx_monitor_init(void *memory, size_t bytes, const elx_model *model,
                              const elx_monitor_config *config);

/* Sets a limit in place of the model's or the default, from the next frame on. Returns
 * ELX_ERROR_ARGUMENT for a kind, subject or value out of range. */
elx_status elx_monitor_set_limit(elx_monitor *monitor, elx_limit limit);

/* Writes the event that raised `condition`. Returns false, and writes nothing, unless that alarm
 * is active. */
bool elx_monitor_alarm(const elx_monitor *monitor, uint32_t condition, elx_event *raised);

/* Makes these alarms, and no others, active without reporting them: for a monitor that takes over
 * from another, of any model. Each is cleared once this monitor has seen that it is over. Returns
 * ELX_ERROR_ARGUMENT after the first frame, or for an event that raises no known condition. */
elx_status elx_monitor_resume(elx_monitor *monitor, const elx_event *raised, size_t count);

/* Takes one frame and appends its events. A value that is not finite, or beyond 1e15, is a gap.
 * An alarm that finds the outbox full is never lost: it comes with a later frame.
 * Work: at most `max_work`. */
elx_reading elx_monitor_push(elx_monitor *monitor, const float *frame, elx_outbox *outbox);

/* Pushes up to `count` frames and returns how many: it stops early when the outbox has room for
 * fewer than `max_events`. `readings` is NULL or has `count` places. */
size_t elx_monitor_run(elx_monitor *monitor, const float *frames, size_t count,
                       elx_reading *readings, elx_outbox *outbox);

/* Like elx_monitor_run() on `count` missing frames, reported as `state` (GAP, LEAD_OFF or
 * DISCONNECTED). A count of 0 reports the state without moving time; no
 * window then spans the break. */
size_t elx_monitor_skip(elx_monitor *monitor, size_t count, elx_signal_state state,
                        elx_outbox *outbox);

/* Reports what is still undecided, for the end of a stream. It may raise alarms, and clears none.
 * Call it until it returns false, emptying the outbox in between. Pushing may go on afterwards. */
bool elx_monitor_flush(elx_monitor *monitor, elx_outbox *outbox);

const elx_monitor_counters *elx_monitor_read_counters(const elx_monitor *monitor);

/* Forecasts the first input channel: its expected values, and how far the band reaches on each
 * side. Both have `count` places, and are NaN while there is no last sample, as always under
 * ELX_WITHOUT_FORECAST. Returns ELX_ERROR_ARGUMENT unless `first` and `step` are at least 1, and
 * `level` between 0 and 1. It changes no later event or forecast. Work: none of it counted against
 * a frame. About 1,000 for each value, plus a match of each term of a generic model. */
elx_status elx_monitor_forecast(elx_monitor *monitor, const elx_horizon *horizon, float *means,
                                float *margins);

/* The tree that forecasts the first input channel's next few samples. */
const elx_tree *elx_monitor_tree(const elx_monitor *monitor);

/* Describes the vocabulary's term `index`, counting from 0. Returns false past the last. */
bool elx_monitor_term(const elx_monitor *monitor, uint32_t index, elx_term_view *term);

/* The lowest number above every term's so far. */
uint32_t elx_monitor_next_term(const elx_monitor *monitor);

/* Writes a checkpoint of what was learned, and of the active alarms, to `out` (aligned to 4) if it
 * fits in `capacity`. Returns its length either way. */
size_t elx_monitor_save(const elx_monitor *monitor, void *out, size_t capacity);

/* Restores a checkpoint (aligned to 4) into a monitor of the same model that has taken no frame
 * yet. Its terms keep their numbers, and later ones get `first_term` or higher. On failure
 * the monitor is as new, with the limits that it had. */
elx_status elx_monitor_load(elx_monitor *monitor, const void *data, size_t bytes);

ELX_END_DECLS

#endif
