/* Saves and restores what a monitor has learned. docs/model-format.md gives the bytes. */
#include "base/maths.h"
#include "model/container.h"
#include "monitor/state.h"

#define MAGIC ELX_TAG('E', 'L', 'X', 'C')
#define VERSION 1U
#define OWNER_TAG ELX_TAG('O', 'W', 'N', 'R')
#define TREE_TAG ELX_TAG('T', 'R', 'E', 'E')
#define BLEND_TAG ELX_TAG('B', 'L', 'N', 'D')
#define ALARMS_TAG ELX_TAG('A', 'L', 'R', 'M')

static const uint32_t stage_tags[ELX_MAX_STAGES] = {ELX_TAG('P', 'R', 'O', 'F'),
                                                    ELX_TAG('S', 'T', 'A', 'T')};

static size_t save_tree(const void *tree, void *out, size_t capacity) {
    return elx_tree_save(tree, out, capacity);
}

static size_t save_blend(const void *blend, void *out, size_t capacity) {
    elx_writer writer = {out, capacity, 0};
    elx_blend_save(blend, &writer);
    return writer.used;
}

static bool load_blend(elx_blend *blend, const void *data) {
    elx_reader reader = {0};
    reader.data = elx_container_find(data, BLEND_TAG, &reader.left);
    return !reader.data || elx_blend_load(blend, &reader);
}

static void save_section(elx_writer *writer, uint32_t tag,
                         size_t (*save)(const void *, void *, size_t), const void *object) {
    const size_t opened = elx_container_open_section(writer, tag);
    size_t capacity;
    void *rest = elx_writer_rest(writer, &capacity);
    writer->used += save(object, rest, capacity);
    elx_container_close_section(writer, opened);
}

static size_t save_alarms(const void *monitor, void *out, size_t capacity) {
    elx_writer writer = {out, capacity, 0};
    for (uint32_t condition = 0; condition < ELX_CONDITION_COUNT; condition++) {
        elx_event raised;
        if (elx_monitor_alarm(monitor, condition, &raised)) {
            elx_write_u32(&writer, condition);
            elx_write_u32(&writer, raised.channels);
            elx_write_u32(&writer, raised.reasons);
            elx_write(&writer, &raised.sample, sizeof raised.sample);
        }
    }
    return writer.used;
}

/* A condition of a later release is passed over. */
static bool load_alarms(elx_monitor *self, const void *data) {
    elx_reader reader = {0};
    reader.data = elx_container_find(data, ALARMS_TAG, &reader.left);
    elx_alarms_forget(&self->alarms);
    self->counters.alarms = self->counters.priority = 0;
    while (reader.left > 0 && !reader.failed) {
        const uint32_t condition = elx_read_u32(&reader);
        elx_event raised = {.type = ELX_EVENT_ALARM, .condition = (uint8_t)condition, .active = 1};
        raised.channels = (uint16_t)elx_read_u32(&reader);
        raised.reasons = elx_read_u32(&reader);
        raised.sample = elx_read_u32(&reader);
        raised.sample |= (uint64_t)elx_read_u32(&reader) << 32;
        if (condition < ELX_CONDITION_COUNT) {
            elx_watch_resume(self, raised);
        }
    }
    return !reader.failed;
}

size_t elx_monitor_save(const elx_monitor *self, void *out, size_t capacity) {
    const elx_lane *lane = self->lanes;
    elx_writer writer = {out, capacity, 0};
    elx_container_begin(&writer, MAGIC, VERSION);
    const size_t opened = elx_container_open_section(&writer, OWNER_TAG);
    elx_write_u32(&writer, self->model.id);
    elx_write_u32(&writer, self->term_offset);
    elx_write_u32(&writer, elx_monitor_next_term(self));
    elx_container_close_section(&writer, opened);
    save_section(&writer, TREE_TAG, save_tree, self->tree);
    for (uint32_t i = 0; i < ELX_MAX_STAGES; i++) {
        if (i < lane->plan.stage_count && lane->plan.kinds[i]->save) {
            save_section(&writer, stage_tags[i], lane->plan.kinds[i]->save, lane->stages[i]);
        }
    }
    if (self->forecaster.blend.trials) {
        save_section(&writer, BLEND_TAG, save_blend, &self->forecaster.blend);
    }
    if (self->counters.alarms) {
        save_section(&writer, ALARMS_TAG, save_alarms, self);
    }
    elx_container_seal(&writer);
    return writer.used;
}

static elx_status load_sections(elx_monitor *self, const void *data) {
    const elx_lane *lane = self->lanes;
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
        if (i < lane->plan.stage_count && lane->plan.kinds[i]->load) {
            section = elx_container_find(data, stage_tags[i], &bytes);
            status = section ? lane->plan.kinds[i]->load(lane->stages[i], section, bytes)
                             : ELX_ERROR_CONTENT;
        }
    }
    self->next_term = elx_max_u32(next_term, self->config.first_term);
    if (status == ELX_OK && lane->plan.kinds[0]->reserve_terms) {
        lane->plan.kinds[0]->reserve_terms(lane->stages[0], self->next_term - self->term_offset);
    }
    if (status != ELX_OK) {
        return status;
    }
    return load_blend(&self->forecaster.blend, data) && load_alarms(self, data) ? ELX_OK
                                                                                : ELX_ERROR_CONTENT;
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
        const elx_limits limits = self->limits;
        elx_monitor_init(self, self->bytes, &model, &config);
        self->limits = limits;
        elx_alarms_disable(&self->alarms, limits.disabled, config.first_sample);
    }
    return status;
}
