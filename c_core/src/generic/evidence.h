/* Puts the gauges' readings onto one scale and one time axis, and weighs them together. */
#ifndef ELX_GENERIC_EVIDENCE_H
#define ELX_GENERIC_EVIDENCE_H

#include "base/arena.h"
#include "base/bytes.h"
#include "generic/plan.h"

typedef struct {
    const elx_plan *plan;
    float *readings; /* a ring of ELX_GAUGE_HISTORY cells for each gauge */
    float *levels;   /* of the cell that was weighed last */
    float *drifts;   /* the part of each gauge's level that has been there for long */
    uint32_t newest;
    uint32_t lead; /* cells that must follow one before all its readings are in */
} elx_evidence;

/* Evidence is the root of the sum of the gauges' squared positive levels, over the threshold. */
typedef struct {
    float level;  /* of all the gauges; NaN if none had a value */
    float local;  /* of the gauges that see no more than one window */
    float narrow; /* of those that see a quarter of one at most, and so point at the cell itself */
    uint32_t reasons;  /* of the gauges that carry a good part of it */
    uint32_t channels; /* that those gauges read, a bit each */
} elx_weight;

/* Takes its memory from the arena, and sets it up unless the arena only measures. */
void elx_evidence_build(elx_evidence *evidence, const elx_plan *plan, elx_arena *arena);

/* The work of one add, one glance and one weighing. */
uint32_t elx_evidence_work(const elx_plan *plan);

void elx_evidence_add(elx_evidence *evidence, const float *readings);

/* Weighs the cell that `age` cells have followed, up to `lead`. Readings still to come count as
 * missing. Each cell is weighed once, in order. */
elx_weight elx_evidence_weigh(elx_evidence *evidence, uint32_t age);

/* Weighs each gauge's latest whole level, whichever cell that is for. A fault shows here as soon as
 * any gauge has seen it. Call it before the weighing of a cell. */
elx_weight elx_evidence_glance(elx_evidence *evidence);

void elx_evidence_save(const elx_evidence *evidence, elx_writer *writer);

/* Returns false unless the reader holds a drift in range for every gauge. */
bool elx_evidence_load(elx_evidence *evidence, elx_reader *reader);

#endif
