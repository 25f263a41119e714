/* The scorer, for tests that bring their own kernel. */
#ifndef ELX_SCORER_H
#define ELX_SCORER_H

#include "edgelex/scorer.h"
#include "kernels/join.h"

void elx_scorer_use_kernel(elx_scorer *scorer, const elx_join_kernel *kernel);

#endif
