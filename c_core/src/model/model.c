#include "edgelex/model.h"

#include "model/container.h"

const void *elx_model_section(const elx_model *model, uint32_t tag, size_t *bytes) {
    return elx_container_find(model->data, tag, bytes);
}
