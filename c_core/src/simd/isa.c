#include "simd/targets.h"

#if ELX_HAS_X86

typedef struct {
    uint32_t eax, ebx, ecx, edx;
} registers;

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static registers identify(uint32_t leaf) {
    int words[4];
    __cpuidex(words, (int)leaf, 0);
    return (registers){words[0], words[1], words[2], words[3]};
}

static uint32_t saved_state(void) {
    return (uint32_t)_xgetbv(0);
}
#else
#include <cpuid.h>

static registers identify(uint32_t leaf) {
    registers answer;
    __cpuid_count(leaf, 0, answer.eax, answer.ebx, answer.ecx, answer.edx);
    return answer;
}

static uint32_t saved_state(void) {
    uint32_t low = 0;
    uint32_t high = 0;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

/* CPUID leaf 1, leaf 7, and the registers that the operating system saves (XCR0). A processor with
 * all of leaf 1's bits has leaf 7, since XSAVE is described in leaf 13. */
#define FMA_OSXSAVE_AVX (1U << 12 | 1U << 27 | 1U << 28)
#define AVX2 (1U << 5)
#define AVX512F (1U << 16)
#define YMM_STATE 0x06U
#define ZMM_STATE 0xE6U

static bool has_all(uint32_t bits, uint32_t wanted) {
    return (bits & wanted) == wanted;
}

elx_isa elx_isa_best(void) {
    if (!has_all(identify(1).ecx, FMA_OSXSAVE_AVX)) {
        return ELX_ISA_PORTABLE;
    }
    uint32_t features = identify(7).ebx;
    uint32_t state = saved_state();
    bool has_avx2 = has_all(features, AVX2) && has_all(state, YMM_STATE);
    bool has_avx512 = has_all(features, AVX2 | AVX512F) && has_all(state, ZMM_STATE);
    return has_avx512 ? ELX_ISA_AVX512 : has_avx2 ? ELX_ISA_AVX2 : ELX_ISA_PORTABLE;
}

#else

elx_isa elx_isa_best(void) {
    return ELX_HAS_NEON ? ELX_ISA_NEON : ELX_ISA_PORTABLE;
}

#endif

bool elx_isa_available(elx_isa isa) {
    if (isa == ELX_ISA_BEST || isa == ELX_ISA_PORTABLE) {
        return true;
    }
    elx_isa best = elx_isa_best();
    return isa == best || (isa == ELX_ISA_AVX2 && best == ELX_ISA_AVX512);
}
