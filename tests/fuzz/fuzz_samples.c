/* The sample path. Each six bytes are one stretch of signal: its kind, its length and a float.
 * Whatever a monitor has been through, its checkpoint must load. */
#include "sample_models.h"

enum { STRETCH_BYTES = 6, MOST_FRAMES = 6000 };

static void play(rig *r, uint8_t kind, uint32_t length, float value, uint32_t *clock) {
    for (uint32_t i = 0; i < length; i++, ++*clock) {
        uint32_t seed = *clock * *clock;
        const float shapes[] = {value,
                                value * beating(*clock),
                                beating(*clock * (1U + kind / 32)),
                                beating(*clock) + value * random_value(&seed),
                                value * (float)i,
                                i % 2 ? value : -value};
        push(r, shapes[kind % 8]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const float rates_hz[] = {0, 0, 100, 512.5F};
    static rig r, restored;
    if (!size) {
        return 0;
    }
    const elx_model *model = sample_model(data[0] % SAMPLE_MODELS);
    CHECK(start(&r, model, &(elx_monitor_config){.rate_hz = rates_hz[data[0] / 64]}));
    uint32_t clock = 0;
    for (size_t at = 1; at + STRETCH_BYTES <= size && clock < MOST_FRAMES; at += STRETCH_BYTES) {
        const uint8_t kind = data[at], length = data[at + 1];
        float value;
        memcpy(&value, data + at + 2, sizeof value);
        if (kind % 8 == 7) {
            flush(&r);
        } else if (kind % 8 == 6) {
            clock += (uint32_t)elx_monitor_skip(r.monitor, length, kind / 32, &r.outbox);
            drain(&r);
        } else {
            play(&r, kind, length < 128 ? length : 8U * (length - 112U), value, &clock);
        }
    }
    float means[8];
    float margins[8];
    const elx_horizon horizon = {1U + data[size / 2], 1U << data[size - 1] % 32, 8, 0.9F};
    CHECK(elx_monitor_forecast(r.monitor, &horizon, means, margins) == ELX_OK);
    const blob saved = checkpoint_of(&r);
    CHECK(start(&restored, model, NULL));
    CHECK(elx_monitor_load(restored.monitor, saved.data, saved.bytes) == ELX_OK);
    free(saved.data);
    free(restored.monitor);
    finish(&r);
    return 0;
}
