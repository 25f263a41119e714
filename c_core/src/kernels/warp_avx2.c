#include "kernels/targets.h"
#include "lexicon/warp.h"

#if ELX_HAS_X86
#include "kernels/vector_avx2.h"

#define WARP_KERNEL elx_warp_avx2
#include "kernels/warp_body.h"
#endif
