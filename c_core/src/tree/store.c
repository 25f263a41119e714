/* Saves and restores a pattern tree. */
#include <string.h>

#include "base/bytes.h"
#include "tree/nodes.h"

/* Above any mean of products of changes. */
#define MAX_MOMENT 1e33F

size_t elx_tree_save(const elx_tree *self, void *out, size_t capacity) {
    elx_writer writer = {out, capacity, 0};
    elx_write_u32(&writer, self->config.depth);
    elx_write_u32(&writer, self->config.order);
    elx_write(&writer, &self->all, sizeof self->all);
    elx_write(&writer, self->nodes, node_floats(&self->config) * sizeof(float));
    return writer.used;
}

static bool reads_within(elx_reader *reader, uint32_t count, float low, float high) {
    bool is_within = true;
    for (uint32_t i = 0; i < count; i++) {
        is_within &= elx_in_range(elx_read_f32(reader), low, high);
    }
    return is_within;
}

/* Whether the summary and the nodes hold only values that learning could have left. */
static bool is_sound(const elx_tree *self, elx_reader reader) {
    const float max_change = 2 * ELX_MAX_SAMPLE;
    bool is_within =
        reads_within(&reader, 1, 0.0F, MAX_MEMORY) && reads_within(&reader, 1, 0.0F, MAX_MOMENT) &&
        reads_within(&reader, 1, 0.0F, max_change) && reads_within(&reader, 1, 0.0F, MAX_MOMENT) &&
        reads_within(&reader, 1, -max_change, max_change) &&
        reads_within(&reader, 1, -MAX_MOMENT, MAX_MOMENT);
    for (uint32_t i = 1; is_within && i < 1U << self->config.depth; i++) {
        is_within = reads_within(&reader, 2, 0.0F, 2 * MAX_MEMORY) &&
                    reads_within(&reader, 4, -MAX_MOMENT, MAX_MOMENT) &&
                    reads_within(&reader, 1, 0.0F, 1.0F) &&
                    reads_within(&reader, self->stride - 7, -MAX_MOMENT, MAX_MOMENT);
    }
    return is_within && !reader.failed && !reader.left;
}

elx_status elx_tree_load(elx_tree *self, const void *data, size_t bytes) {
    elx_reader reader = {data, bytes, false};
    const uint32_t depth = elx_read_u32(&reader);
    const uint32_t order = elx_read_u32(&reader);
    if (!reader.failed && (depth != self->config.depth || order != self->config.order)) {
        return ELX_ERROR_MISMATCH;
    }
    if (!is_sound(self, reader)) {
        return ELX_ERROR_CONTENT;
    }
    memcpy(&self->all, elx_read_span(&reader, sizeof self->all), sizeof self->all);
    elx_read_floats(&reader, self->nodes, node_floats(&self->config));
    return ELX_OK;
}
