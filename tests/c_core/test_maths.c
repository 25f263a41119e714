#include "base/maths.h"

#include "check.h"
#include "edgelex/conditioner.h"
#include "edgelex/crc32.h"

static void elementary_functions_agree_with_the_c_library(void) {
    uint32_t seed = 1;
    for (uint32_t i = 0; i < 20000; i++) {
        const float x = random_value(&seed);
        const float power = elx_exp2f(100 * x);
        CHECK_NEAR(power / exp2(100 * x), 1, 1e-6);
        CHECK_NEAR(elx_log2f(power), log2(power), 1e-6 + 1e-7 * fabs(100 * x));
        CHECK_NEAR(elx_sin_turns(3 * x), sin(6.283185307179586 * (3 * x)), 1e-6);
    }
    CHECK_NEAR(elx_tan_turns(0.125F), 1, 1e-6);
    CHECK(elx_log2f(0) == -126 && elx_is_finite(elx_exp2f(1e9F)));
}

static void a_constant_comes_through_rate_conversion_exactly(float rate_hz) {
    const elx_conditioner_config config = {1, rate_hz, 100, 0, 1};
    const size_t bytes = elx_conditioner_size(&config);
    elx_conditioner *conditioner = elx_conditioner_init(malloc(bytes), bytes, &config);
    float input[200], output[1000];
    for (uint32_t i = 0; i < 200; i++) {
        input[i] = 1e6F;
    }
    const size_t count = elx_conditioner_run(conditioner, input, 200, output);
    CHECK_NEAR(count, 200 * 100 / rate_hz, 1);
    for (size_t i = 0; i < count; i++) {
        CHECK(output[i] == 1e6F);
    }
    free(conditioner);
}

int main(void) {
    CHECK(elx_crc32(elx_crc32(0, "1234", 4), "56789", 5) == 0xCBF43926); /* The check value. */
    elementary_functions_agree_with_the_c_library();
    a_constant_comes_through_rate_conversion_exactly(25);
    a_constant_comes_through_rate_conversion_exactly(360);
    return 0;
}
