/* Accepts a model only if a monitor can be built from it. */
#include "edgelex/monitor.h"
#include "model/view.h"

elx_status elx_model_open(elx_model *model, const void *data, size_t bytes) {
    elx_model view;
    const elx_status status = elx_model_view(&view, data, bytes);
    if (status != ELX_OK) {
        return status;
    }
    if (!elx_monitor_size(&view, NULL)) {
        return ELX_ERROR_CONTENT;
    }
    *model = view;
    return ELX_OK;
}
