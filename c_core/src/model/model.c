#include "edgelex/model.h"

#include <string.h>

#include "base/maths.h"
#include "model/container.h"
#include "model/view.h"

const void *elx_model_section(const elx_model *model, uint32_t tag, size_t *bytes) {
    return elx_container_find(model->data, tag, bytes);
}

static bool read_stream(elx_model *model) {
    size_t bytes;
    const void *section = elx_model_section(model, ELX_TAG('S', 'T', 'R', 'M'), &bytes);
    if (bytes != sizeof model->stream) {
        return false;
    }
    memcpy(&model->stream, section, bytes);
    const elx_stream *stream = &model->stream;
    /* The conditioner checks the channels, the rates and the filters. */
    return stream->profile <= ELX_PROFILE_PPG &&
           (stream->rate_hz == 0.0F) == (stream->inner_rate_hz == 0.0F) &&
           elx_in_range(stream->flat_s, 0.0F, FLT_MAX) &&
           elx_in_range(stream->clipped_s, 0.0F, FLT_MAX);
}

elx_status elx_model_view(elx_model *model, const void *data, size_t bytes) {
    elx_container_header header;
    const elx_status status =
        elx_container_check(data, bytes, ELX_TAG('E', 'L', 'X', 'M'), ELX_MODEL_VERSION, &header);
    if (status != ELX_OK) {
        return status;
    }
    *model = (elx_model){.data = data, .bytes = header.bytes, .id = header.crc};
    return read_stream(model) ? ELX_OK : ELX_ERROR_CONTENT;
}
