/* Runs the AVX-512 kernels on SIMDe's intrinsics, and holds them to the AVX2 kernels' bits.
 * test_join_avx512.py builds it with -mavx2 -mfma, so that SIMDe fuses as the processor would. */
#include <immintrin.h>
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#include "join_fixture.h"

#define ELX_TARGET
#include "simd/vector_avx512.h"

#include "dictionary/join_tile.h"
#include "dictionary/scorer.h"
#include "host/host_loops.h"

static const elx_join_kernel emulated = {LANES,     join_moments,   join_plant, join_step,
                                         join_find, join_correlate, join_tile};

int main(void) {
    static fixture f;
    for (size_t i = 0; i < 2 * sizeof shapes / sizeof *shapes; i++) {
        make_fixture(&f, shapes[i / 2][0], shapes[i / 2][1], shapes[i / 2][2]);
        elx_scorer *scorer = new_scorer(&f, ELX_ISA_AVX2, i % 2);
        elx_scorer *single = new_scorer(&f, ELX_ISA_AVX2, 0);
        scorer->kernel = &emulated;
        check_same_bits(scorer, single);
        free(scorer);
        free(single);
        free(f.words);
    }
    check_self_join(host_self_join, ELX_ISA_AVX512, LANES);
    CHECK(host_burst(1) > 1.0F);
    return 0;
}
