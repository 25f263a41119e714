/* What the host's loops ask of an instruction set. */
#ifndef ELX_HOST_HOST_KERNEL_H
#define ELX_HOST_HOST_KERNEL_H

#include "edgelex/internal/self_join.h"
#include "simd/targets.h"

/* Independent sums that keep two multipliers of latency six busy. */
#define ELX_BURST_SUMS 12U

typedef struct {
    uint32_t lanes;
    void (*self_join)(const elx_self_join *join, uint32_t first_lag, uint32_t groups, float *keys);
    /* `rounds` fused multiply-adds on each of ELX_BURST_SUMS vectors. Returns what they come to. */
    float (*burst)(uint32_t rounds);
} elx_host_kernel;

extern const elx_host_kernel elx_host_portable;
extern const elx_host_kernel elx_host_neon;
extern const elx_host_kernel elx_host_avx2;
extern const elx_host_kernel elx_host_avx512;

#endif
