#include "kernels/targets.h"
#include "lexicon/warp.h"

#if ELX_HAS_NEON
#include "kernels/vector_neon.h"

#define WARP_KERNEL elx_warp_neon
#include "kernels/warp_body.h"
#endif
