/* Linked with --wrap, it does to NaN what the RP2040's ROM does: takes it for infinity. */
#include <stdint.h>

static uint32_t without_nan(uint32_t bits) {
    return bits << 1 > 0xFF000000U ? bits & 0xFF800000U : bits;
}

#define LIKE_THE_ROM(name)                                                                         \
    uint32_t __real_##name(uint32_t a, uint32_t b);                                                \
    uint32_t __wrap_##name(uint32_t a, uint32_t b) {                                               \
        return without_nan(__real_##name(without_nan(a), without_nan(b)));                         \
    }

LIKE_THE_ROM(__aeabi_fadd)
LIKE_THE_ROM(__aeabi_fsub)
LIKE_THE_ROM(__aeabi_fmul)
LIKE_THE_ROM(__aeabi_fdiv)
