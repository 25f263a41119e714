#include "states/table.h"

#include "base/maths.h"

#define MAX_BLOCK 65535U
#define MAX_STEPS 30000U /* two of them fit 16 bits, and 32 once multiplied by the block */
#define MAX_VALUE 1e12F
#define MAX_COST 1e3F

static bool header_is_sound(const elx_states_header *header) {
    return header->version == ELX_STATES_VERSION && header->count >= 1 &&
           header->count <= ELX_STATES_MAX && header->channel < ELX_MAX_CHANNELS &&
           header->block >= 1 && header->block <= MAX_BLOCK && header->delay >= 1 &&
           header->delay < header->max_steps && header->max_steps <= MAX_STEPS &&
           elx_in_range(header->gain, FLT_MIN, FLT_MAX);
}

static bool shape_is_sound(const elx_state_shape *shape) {
    return elx_in_range(shape->length, 1.0F, MAX_VALUE) &&
           elx_in_range(shape->length_weight, 0.0F, MAX_COST) &&
           elx_in_range(shape->slope, -MAX_VALUE, MAX_VALUE) &&
           elx_in_range(shape->slope_variance, 0.0F, MAX_VALUE) &&
           elx_in_range(shape->shortest, 0.0F, MAX_VALUE) &&
           elx_in_range(shape->longest, shape->length, MAX_VALUE);
}

bool elx_states_table_open(elx_states_table *table, const void *data, size_t bytes) {
    if (!data || (uintptr_t)data % sizeof(float) != 0 || bytes < sizeof(elx_states_header) ||
        !header_is_sound(data)) {
        return false;
    }
    table->header = data;
    const size_t count = table->header->count;
    if (bytes !=
        sizeof(elx_states_header) + count * (sizeof(elx_state_shape) + 2 * count * sizeof(float))) {
        return false;
    }
    table->shapes = (const void *)(table->header + 1);
    table->costs = (const void *)(table->shapes + count);
    table->alarms = table->costs + count * count;
    bool sound = true;
    for (size_t i = 0; i < count; i++) {
        sound = sound && shape_is_sound(&table->shapes[i]);
    }
    for (size_t i = 0; i < 2 * count * count; i++) { /* the costs, then the alarms */
        sound = sound && elx_in_range(table->costs[i], 0.0F, MAX_COST);
    }
    return sound;
}
