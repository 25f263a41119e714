/* Loops for `edgelex bench` to time. */
#ifndef EDGELEX_INTERNAL_TIMING_H
#define EDGELEX_INTERNAL_TIMING_H

#include "edgelex/scorer.h"

ELX_BEGIN_DECLS

/* Runs nothing but fused multiply-adds on an available `isa`, and returns how many, lane by lane.
 */
uint64_t elx_fma_burst(elx_isa isa, uint32_t rounds);

/* Calls elx_scorer_push() once for each sample. */
void elx_scorer_push_each(elx_scorer *scorer, const float *samples, size_t count, float *scores);

ELX_END_DECLS

#endif
