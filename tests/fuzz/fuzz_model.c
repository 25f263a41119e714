/* The model loader, with the checksum made valid. Whatever it accepts must also run. */
#include "../c_core/monitor_rig.h"

enum { MOST_BYTES = 1 << 24, WORK_BUDGET = 3000000, MOST_FRAMES = 1200 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static rig r;
    elx_model model;
    const blob file = copy_of(data, size);
    if (size >= 16) {
        reseal(file);
    }
    if (elx_model_open(&model, file.data, size) == ELX_OK &&
        elx_monitor_size(&model, NULL) < MOST_BYTES) {
        CHECK(start(&r, &model, NULL));
        const elx_monitor_counters *counters = elx_monitor_read_counters(r.monitor);
        for (uint64_t i = 0, work = 0; i < MOST_FRAMES && work < WORK_BUDGET; i++) {
            push(&r, beating((uint32_t)i));
            work += counters->last_work;
        }
        finish(&r);
    }
    free(file.data);
    return 0;
}
