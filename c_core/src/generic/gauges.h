/* Runs a plan's meters and probes over the stream, and reads every gauge at the end of a cell. */
#ifndef ELX_GENERIC_GAUGES_H
#define ELX_GENERIC_GAUGES_H

#include "base/arena.h"
#include "edgelex/scorer.h"
#include "generic/meter.h"
#include "generic/plan.h"
#include "generic/thinner.h"

typedef struct {
    elx_dictionary dictionary;
    elx_scorer *scorer;
    elx_thinner thinner;
    uint32_t channel;
    float distance; /* of the latest window */
} elx_probe;

typedef struct {
    const elx_plan *plan;
    elx_meter *meters;
    elx_probe *probes;
    float *readings; /* of the latest whole cell */
    uint32_t filled; /* frames of the open cell */
    float worst_error;
    uint32_t worst_frame; /* where in the cell the predictor erred most */
    uint32_t work;        /* counted at the latest frame */
    uint32_t max_work;
} elx_gauges;

/* Takes its memory from the arena, and sets it up unless the arena only measures. */
void elx_gauges_build(elx_gauges *gauges, const elx_plan *plan, elx_arena *arena);

/* Returns true if the frame ended a cell. `readings` and `worst_frame` are then that cell's. */
bool elx_gauges_push(elx_gauges *gauges, const float *frame);

#endif
