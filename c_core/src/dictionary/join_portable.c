#include "simd/vector_portable.h"

#include "dictionary/join_step.h"

const elx_join_kernel elx_join_portable = {LANES,     join_moments,   join_plant, join_step,
                                           join_find, join_correlate, NULL};
