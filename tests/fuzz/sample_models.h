/* The sample models, opened once for a fuzzer's whole run. */
#ifndef SAMPLE_MODELS_H
#define SAMPLE_MODELS_H

#include "../c_core/monitor_rig.h"

static inline const elx_model *sample_model(uint32_t index) {
    static elx_model models[SAMPLE_MODELS];
    if (!models[index].data) {
        const blob file = read_sample(sample_names[index], "elx");
        CHECK(elx_model_open(&models[index], file.data, file.bytes) == ELX_OK);
    }
    return &models[index];
}

#endif
