#include "host/host_kernel.h"

#include "edgelex/internal/timing.h"

static const elx_host_kernel *kernel_for(elx_isa isa) {
    switch (isa) {
#if ELX_HAS_X86
    case ELX_ISA_AVX2:
        return &elx_host_avx2;
    case ELX_ISA_AVX512:
        return &elx_host_avx512;
#elif ELX_HAS_NEON
    case ELX_ISA_NEON:
        return &elx_host_neon;
#endif
    default:
        return &elx_host_portable;
    }
}

uint32_t elx_isa_lanes(elx_isa isa) {
    return kernel_for(isa)->lanes;
}

void elx_self_join_lags(const elx_self_join *join, uint32_t first_lag, uint32_t groups,
                        float *keys) {
    kernel_for((elx_isa)join->isa)->self_join(join, first_lag, groups, keys);
}

uint64_t elx_fma_burst(elx_isa isa, uint32_t rounds) {
    const elx_host_kernel *kernel = kernel_for(isa);
    volatile float result = kernel->burst(rounds);
    (void)result;
    return (uint64_t)rounds * ELX_BURST_SUMS * kernel->lanes;
}

void elx_scorer_push_each(elx_scorer *scorer, const float *samples, size_t count, float *scores) {
    for (size_t i = 0; i < count; i++) {
        scores[i] = elx_scorer_push(scorer, samples[i]);
    }
}
