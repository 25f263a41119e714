/* See soft_float.h, which this file alone must not include. */
#include <math.h>
#include <string.h>

#include "edgelex/base.h"

#if defined(__ARM_ARCH_6M__) && defined(__GNUC__)

static bool is_nan(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits << 1 > 0xFF000000U;
}

#define CARRY(name, operation)                                                                     \
    float name(float a, float b);                                                                  \
    __attribute__((used)) float name(float a, float b) {                                           \
        return is_nan(a) ? a : is_nan(b) ? b : a operation b;                                      \
    }

CARRY(elx_soft_add, +)
CARRY(elx_soft_subtract, -)
CARRY(elx_soft_multiply, *)
CARRY(elx_soft_divide, /)

float elx_soft_root(float value);
__attribute__((used)) float elx_soft_root(float value) {
    return is_nan(value) ? value : sqrtf(value);
}

#endif
