#include "base/maths.h"
#include "generic/bounds.h"

size_t elx_bounds_replay_size(const void *section, size_t section_bytes) {
    elx_bounds measured;
    elx_arena arena = {.used = ELX_ARENA_ALIGN}; /* so that a section with no series is sound */
    return elx_bounds_build(&measured, section, section_bytes, &arena) ? arena.used : 0;
}

elx_status elx_bounds_replay(const void *section, size_t section_bytes, void *memory, size_t bytes,
                             const float *frames, size_t count, float *levels, float *spectra,
                             size_t *taken) {
    elx_bounds bounds;
    if (!elx_arena_fits(memory, bytes, elx_bounds_replay_size(section, section_bytes)) ||
        !elx_bounds_build(&bounds, section, section_bytes, &(elx_arena){.base = memory})) {
        return ELX_ERROR_ARGUMENT;
    }
    *taken = 0;
    for (size_t i = 0; i < count; i++) {
        const bool is_there = elx_bounds_push(&bounds, &frames[i * bounds.header->channels], false);
        for (uint32_t bound = 0; bound < bounds.header->bounds; bound++) {
            *levels++ = is_there ? elx_bounds_level(&bounds, bound) : NAN;
        }
        if (bounds.is_new_spectrum) {
            for (uint32_t band = 0; band < bounds.spectra.count * ELX_BANDS; band++) {
                *spectra++ = bounds.spectra.latest[band];
            }
            ++*taken;
        }
    }
    return ELX_OK;
}
