/* The checkpoint loader, with the checksum made valid. Whatever it accepts must also run. */
#include "sample_models.h"

enum { OWNER_AT = 24, FRAMES = 1200 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static rig r;
    const elx_model *model = sample_model(0);
    const blob file = copy_of(data, size);
    for (uint32_t i = 0; size >= OWNER_AT + 4 && i < SAMPLE_MODELS; i++) {
        if (!memcmp(data + OWNER_AT, &sample_model(i)->id, 4)) {
            model = sample_model(i);
        }
        reseal(file);
    }
    CHECK(start(&r, model, NULL));
    const uint32_t frames = elx_monitor_load(r.monitor, file.data, size) == ELX_OK ? FRAMES : 1;
    for (uint32_t i = 0; i < frames; i++) {
        push(&r, beating(i));
    }
    finish(&r);
    free(file.data);
    return 0;
}
