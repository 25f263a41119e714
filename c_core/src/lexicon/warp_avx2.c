#include "lexicon/warp.h"
#include "simd/targets.h"

#if ELX_HAS_X86
#include "simd/vector_avx2.h"

#define WARP_KERNEL elx_warp_avx2
#include "lexicon/warp_body.h"
#endif
