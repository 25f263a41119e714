#include "heart/curves.h"

float elx_ln(float value) {
    const float ln_2 = 0.69314718F;
    return ln_2 * elx_log2f(value);
}

float elx_exp(float value) {
    const float log2_e = 1.442695F;
    return elx_exp2f(log2_e * value);
}

float elx_log_ratio(float size, float reference) {
    const float most = 54.6F;
    return elx_ln(elx_clampf(size / reference, 1.0F / most, most));
}

float elx_misfit(float correlation) {
    const float least = 0.01F;
    return elx_ln(1.0F + least - correlation);
}

float elx_probability(float evidence) {
    return 1.0F / (1.0F + elx_exp(-evidence));
}

float elx_ramp(float value, float zero_at, float one_at) {
    return elx_clampf((value - zero_at) / (one_at - zero_at), 0.0F, 1.0F);
}

float elx_within(float value, float most) {
    return elx_clampf(value, -most, most);
}

float elx_mean(const float *values, uint32_t count) {
    float sum = 0.0F;
    for (uint32_t i = 0; i < count; i++) {
        sum += values[i];
    }
    return sum / (float)count;
}
