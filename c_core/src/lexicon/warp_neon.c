#include "lexicon/warp.h"
#include "simd/targets.h"

#if ELX_HAS_NEON
#include "simd/vector_neon.h"

#define WARP_KERNEL elx_warp_neon
#include "lexicon/warp_body.h"
#endif
