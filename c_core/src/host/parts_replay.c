#include "generic/parts.h"

size_t elx_parts_replay_size(const void *section, size_t section_bytes) {
    elx_parts measured;
    elx_arena arena = {0};
    return elx_parts_build(&measured, section, section_bytes, &arena) ? arena.used : 0;
}

elx_status elx_parts_replay(const void *section, size_t section_bytes, void *memory, size_t bytes,
                            const float *samples, size_t count, uint8_t *parts) {
    elx_parts follower;
    if (!elx_arena_fits(memory, bytes, elx_parts_replay_size(section, section_bytes)) ||
        !elx_parts_build(&follower, section, section_bytes, &(elx_arena){.base = memory})) {
        return ELX_ERROR_ARGUMENT;
    }
    for (size_t i = 0; i < count; i++) {
        elx_parts_push(&follower, samples[i]);
        parts[i] = (uint8_t)follower.current;
    }
    return ELX_OK;
}
