#include "base/bytes.h"

#include <string.h>

#include "base/maths.h"

void *elx_writer_rest(const elx_writer *writer, size_t *capacity) {
    const bool has_room = writer->out && writer->used < writer->capacity;
    *capacity = has_room ? writer->capacity - writer->used : 0;
    return has_room ? writer->out + writer->used : NULL;
}

void elx_write(elx_writer *writer, const void *data, size_t bytes) {
    size_t capacity;
    void *rest = elx_writer_rest(writer, &capacity);
    if (rest && bytes && bytes <= capacity) {
        memcpy(rest, data, bytes);
    }
    writer->used += bytes;
}

void elx_write_u32(elx_writer *writer, uint32_t value) {
    elx_write(writer, &value, sizeof value);
}

void elx_write_f32(elx_writer *writer, float value) {
    elx_write(writer, &value, sizeof value);
}

const void *elx_read_span(elx_reader *reader, size_t bytes) {
    if (!reader->data || bytes > reader->left) {
        reader->failed = true;
        return NULL;
    }
    const uint8_t *span = reader->data;
    reader->data += bytes;
    reader->left -= bytes;
    return span;
}

uint32_t elx_read_u32(elx_reader *reader) {
    uint32_t value = 0;
    const void *span = elx_read_span(reader, sizeof value);
    if (span) {
        memcpy(&value, span, sizeof value);
    }
    return value;
}

float elx_read_f32(elx_reader *reader) {
    const uint32_t bits = elx_read_u32(reader);
    float value;
    memcpy(&value, &bits, sizeof value);
    if (!elx_is_finite(value)) {
        reader->failed = true;
        return 0.0F;
    }
    return value;
}

void elx_read_floats(elx_reader *reader, float *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        values[i] = elx_read_f32(reader);
    }
}
