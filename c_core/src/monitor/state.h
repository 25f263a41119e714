/* A monitor's insides, shared by the files that run it, watch it and checkpoint it. */
#ifndef ELX_MONITOR_STATE_H
#define ELX_MONITOR_STATE_H

#include "alarms/limits.h"
#include "edgelex/internal/heart.h"
#include "edgelex/monitor.h"
#include "edgelex/scorer.h"
#include "forecast/climb.h"
#include "forecast/forecaster.h"
#include "monitor/lane.h"
#include "patient/patient.h"

struct elx_monitor {
    elx_model model;
    elx_monitor_config config;
    size_t bytes;
    elx_monitor_counters counters;
    uint32_t front_work;  /* of the checks and the conditioners, which is the same at every frame */
    uint32_t states_work; /* at this frame */

    elx_tree *tree;
    elx_forecaster forecaster;
    elx_scorer *scorer;                   /* for the readings' scores alone, or NULL */
    uint32_t score_work, most_score_work; /* its part of this frame's work, and of the bound */
    elx_lane *lanes;
    uint32_t lane_count;
    uint32_t leader;         /* the lane whose findings are reported */
    uint64_t findings_from;  /* those before this sample came from another lane already */
    uint64_t last_beat;      /* that was reported */
    uint64_t reported_since; /* the sample of the last signal event */
    uint32_t term_offset, next_term;
    elx_reading reading;

    elx_limits limits;
    elx_climbs *climbs; /* NULL unless the profile is generic */
    elx_alarms alarms;
    elx_patient *patient; /* NULL unless the profile is a heart's */
    bool was_well;        /* the signal gave no cause for an alarm at the last frame */
};

static inline bool elx_has_patient(const elx_monitor *monitor) {
    return ELX_HAS_HEART && monitor->patient;
}

/* Takes the forecaster's parts from the arena, and sets it up unless `monitor` is NULL. The
 * monitor's tree and lanes are built. False if the model's section SPAN is unsound. */
bool elx_outlook_build(elx_monitor *monitor, const elx_model *model, const elx_tree_config *tree,
                       elx_arena *arena);

/* Takes what a generic lane's stages said at one conditioned frame as evidence on `abnormal`.
 * `suspicion` may be NULL. */
void elx_watch_generic(elx_monitor *monitor, const elx_suspicion *suspicion,
                       const elx_outbox *findings);

/* Gives the evidence on the signal and the limits. `frame` is NULL if it is missing. Returns
 * the work. */
uint32_t elx_watch_input(elx_monitor *monitor, const float *frame);

/* Makes one alarm active, from an event that elx_is_raising() accepts. */
void elx_watch_resume(elx_monitor *monitor, elx_event raised);

/* Appends at most `most` changes of alarms, and brings the counters into line. */
void elx_watch_report(elx_monitor *monitor, elx_outbox *outbox, uint32_t most);

#endif
