#include "dictionary/join.h"

#if ELX_HAS_NEON
#include "simd/vector_neon.h"

#include "dictionary/join_tile.h"

const elx_join_kernel elx_join_neon = {LANES,     join_moments,   join_plant, join_step,
                                       join_find, join_correlate, join_tile};
#endif
