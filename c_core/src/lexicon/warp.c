#include "lexicon/warp.h"

#include "simd/targets.h"

elx_warp_kernel *elx_warp_kernel_for(elx_isa isa) {
    if (elx_isa_resolve(isa) == ELX_ISA_PORTABLE) {
        return elx_warp_portable;
    }
#if ELX_HAS_X86
    return elx_warp_avx2; /* with AVX-512 too: a vocabulary has too few terms to fill wider lanes */
#elif ELX_HAS_NEON
    return elx_warp_neon;
#else
    return elx_warp_portable;
#endif
}
