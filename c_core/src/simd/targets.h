/* Which instruction sets this build has kernels for, and what their sources share. */
#ifndef ELX_SIMD_TARGETS_H
#define ELX_SIMD_TARGETS_H

#include "edgelex/isa.h"

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define ELX_HAS_X86 1
#else
#define ELX_HAS_X86 0
#endif

#if (defined(__ARM_NEON) && defined(__ARM_FEATURE_FMA)) || defined(_M_ARM64)
#define ELX_HAS_NEON 1
#else
#define ELX_HAS_NEON 0
#endif

#if defined(__GNUC__) || defined(__clang__)
#define ELX_COMPILE_FOR(features) __attribute__((target(features)))
#define ELX_ALWAYS_INLINE static inline __attribute__((always_inline, unused))
/* Arrays of vectors stay in registers only if the loops over them are unrolled. Clang does that
 * unasked. Asked, it unrolls before it knows the counts, and takes minutes over a kernel. */
#ifdef __clang__
#define ELX_UNROLL
#else
#define ELX_UNROLL _Pragma("GCC unroll 16")
#endif
#define ELX_UNROLL_TWICE _Pragma("GCC unroll 2")
#else
#define ELX_COMPILE_FOR(features)
#define ELX_ALWAYS_INLINE static __forceinline
#define ELX_UNROLL
#define ELX_UNROLL_TWICE
#endif

/* Each vector layer defines ELX_TARGET. */
#define ELX_VECTOR_INLINE ELX_TARGET ELX_ALWAYS_INLINE

#define ELX_MAX_LANES 16U

/* `isa` with ELX_ISA_BEST resolved. */
static inline elx_isa elx_isa_resolve(uint32_t isa) {
    return isa == ELX_ISA_BEST ? elx_isa_best() : (elx_isa)isa;
}

#endif
