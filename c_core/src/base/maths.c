#include "base/maths.h"

#include <string.h>

#define MANTISSA_BITS 23U
#define EXPONENT_BIAS 127
#define LN_2 0.693147181F

static int32_t nearest_whole(float value) {
    return (int32_t)(value + (value < 0.0F ? -0.5F : 0.5F));
}

static float power_of_two(int32_t exponent) {
    const uint32_t bits = (uint32_t)(exponent + EXPONENT_BIAS) << MANTISSA_BITS;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

float elx_log2f(float value) {
    value = elx_clampf(value, FLT_MIN, FLT_MAX);
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint32_t fraction = bits & ((1U << MANTISSA_BITS) - 1);
    float exponent = (float)((int32_t)(bits >> MANTISSA_BITS) - EXPONENT_BIAS);
    float mantissa = 1.0F + (float)fraction / (float)(1U << MANTISSA_BITS);
    if (mantissa > 1.41421356F) {
        mantissa *= 0.5F;
        exponent += 1.0F;
    }
    /* ln m = 2 atanh((m - 1) / (m + 1)), by its series. */
    const float z = (mantissa - 1.0F) / (mantissa + 1.0F);
    const float zz = z * z;
    const float series = 1.0F + zz * (1.0F / 3 + zz * (1.0F / 5 + zz * (1.0F / 7)));
    return exponent + (2.0F / LN_2) * z * series;
}

float elx_exp2f(float exponent) {
    exponent = elx_clampf(exponent, -126.0F, 127.0F);
    const int32_t whole = nearest_whole(exponent);
    const float x = (exponent - (float)whole) * LN_2;
    const float tail = 1.0F / 6 + x * (1.0F / 24 + x * (1.0F / 120 + x * (1.0F / 720)));
    return (1.0F + x * (1.0F + x * (0.5F + x * tail))) * power_of_two(whole);
}

float elx_sin_turns(float turns) {
    turns -= (float)nearest_whole(turns);
    if (fabsf(turns) > 0.25F) {
        turns = (turns < 0.0F ? -0.5F : 0.5F) - turns;
    }
    const float x = 2.0F * ELX_PI * turns;
    const float xx = x * x;
    const float tail = 1.0F / 5040 - xx * (1.0F / 362880 - xx * (1.0F / 39916800.0F));
    return x * (1.0F - xx * (1.0F / 6 - xx * (1.0F / 120 - xx * tail)));
}

float elx_tan_turns(float turns) {
    return elx_sin_turns(turns) / elx_sin_turns(0.25F - turns);
}
