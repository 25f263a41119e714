#include "dictionary/join.h"

#if ELX_HAS_X86
#include "simd/vector_avx512.h"

#include "dictionary/join_tile.h"

const elx_join_kernel elx_join_avx512 = {LANES,     join_moments,   join_plant, join_step,
                                         join_find, join_correlate, join_tile};
#endif
