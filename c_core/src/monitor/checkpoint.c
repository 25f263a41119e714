/* Saves and restores what a monitor has learned. docs/model-format.md gives the bytes. */
#include "base/maths.h"
#include "model/container.h"
#include "monitor/state.h"

#define MAGIC ELX_TAG('E', 'L', 'X', 'C')
#define VERSION 1U
#define OWNER_TAG ELX_TAG('O', 'W', 'N', 'R')
#define TREE_TAG ELX_TAG('T', 'R', 'E', 'E')

static const uint32_t stage_tags[ELX_MAX_STAGES] = {ELX_TAG('P', 'R', 'O', 'F'),
                                                    ELX_TAG('S', 'T', 'A', 'T')};

static size_t save_tree(const void *tree, void *out, size_t capacity) {
    return elx_tree_save(tree, out, capacity);
}

static void save_section(elx_writer *writer, uint32_t tag,
                         size_t (*save)(const void *, void *, size_t), const void *object) {
    const size_t opened = elx_container_open_section(writer, tag);
    size_t capacity;
    void *rest = elx_writer_rest(writer, &capacity);
    writer->used += save(object, rest, capacity);
    elx_container_close_section(writer, opened);
}

size_t elx_monitor_save(const elx_monitor *self, void *out, size_t capacity) {
    elx_writer writer = {out, capacity, 0};
    elx_container_begin(&writer, MAGIC, VERSION);
    const size_t opened = elx_container_open_section(&writer, OWNER_TAG);
    elx_write_u32(&writer, self->model.id);
    elx_write_u32(&writer, self->term_offset);
    elx_write_u32(&writer, elx_monitor_next_term(self));
    elx_container_close_section(&writer, opened);
    save_section(&writer, TREE_TAG, save_tree, self->tree);
    for (uint32_t i = 0; i < ELX_MAX_STAGES; i++) {
        if (i < self->stage_count && self->stage_kinds[i]->save) {
            save_section(&writer, stage_tags[i], self->stage_kinds[i]->save, self->stages[i]);
        }
    }
    elx_container_seal(&writer);
    return writer.used;
}

static elx_status load_sections(elx_monitor *self, const void *data) {
    elx_reader owner = {0};
    owner.data = elx_container_find(data, OWNER_TAG, &owner.left);
    const uint32_t model_id = elx_read_u32(&owner);
    self->term_offset = elx_read_u32(&owner);
    const uint32_t next_term = elx_read_u32(&owner);
    if (owner.failed || next_term < self->term_offset) {
        return ELX_ERROR_CONTENT;
    }
    if (model_id != self->model.id) {
        return ELX_ERROR_MISMATCH;
    }
    size_t bytes;
    const void *section = elx_container_find(data, TREE_TAG, &bytes);
    elx_status status = elx_tree_load(self->tree, section, bytes);
    for (uint32_t i = 0; status == ELX_OK && i < ELX_MAX_STAGES; i++) {
        if (i < self->stage_count && self->stage_kinds[i]->load) {
            section = elx_container_find(data, stage_tags[i], &bytes);
            status = section ? self->stage_kinds[i]->load(self->stages[i], section, bytes)
                             : ELX_ERROR_CONTENT;
        }
    }
    self->next_term = elx_max_u32(next_term, self->config.first_term);
    if (status == ELX_OK && self->stage_kinds[0]->reserve_terms) {
        self->stage_kinds[0]->reserve_terms(self->stages[0], self->next_term - self->term_offset);
    }
    return status;
}

elx_status elx_monitor_load(elx_monitor *self, const void *data, size_t bytes) {
    if (self->counters.next_sample != self->config.first_sample) {
        return ELX_ERROR_ARGUMENT;
    }
    elx_container_header header;
    elx_status status = elx_container_check(data, bytes, MAGIC, VERSION, &header);
    if (status == ELX_OK) {
        status = load_sections(self, data);
    }
    if (status != ELX_OK) {
        const elx_model model = self->model;
        const elx_monitor_config config = self->config;
        elx_monitor_init(self, self->bytes, &model, &config);
    }
    return status;
}
