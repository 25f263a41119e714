#include "edgelex/vocabulary.h"

#include <string.h>

#include "base/arena.h"
#include "base/maths.h"
#include "lexicon/slots.h"

/* Keeps every size, and the work of any call, within 32 bits. */
enum { MOST_VALUES = 1 << 26 };

/* A weight that has faded this far is dropped, before it can become a slow subnormal. */
static const float LEAST_WEIGHT = 1e-20F;

static bool valid(const elx_vocabulary_config *config) {
    if (!config || !elx_mdtw_valid(&config->mdtw) || config->slots < 2 ||
        config->slots > ELX_VOCABULARY_MAX_SLOTS || config->max_length < 1 ||
        config->max_length > ELX_MDTW_MAX_LENGTH || config->mdtw.band > config->max_length) {
        return false;
    }
    const uint64_t values = (uint64_t)config->max_length * config->mdtw.channels;
    return values * elx_band_cells(config->mdtw.band) <= MOST_VALUES && config->average_cap >= 1 &&
           config->fade_uses >= 2;
}

static elx_vocabulary *carve(elx_arena *arena, const elx_vocabulary_config *config) {
    const size_t values = (size_t)config->max_length * config->mdtw.channels * config->slots;
    const size_t moves = config->max_length * elx_band_move_words(config->mdtw.band);
    elx_vocabulary *vocabulary = elx_arena_take(arena, 1, sizeof(elx_vocabulary));
    elx_vocabulary parts = {.config = *config, .pinned = ELX_NO_SLOT};
    parts.slots = elx_arena_take(arena, config->slots, sizeof(elx_slot));
    parts.values = elx_arena_take(arena, values, sizeof(float));
    parts.cells = elx_arena_take(arena, elx_band_cells(config->mdtw.band), sizeof(float));
    parts.moves = elx_arena_take(arena, moves, sizeof(uint32_t));
    if (vocabulary) {
        *vocabulary = parts;
    }
    return vocabulary;
}

size_t elx_vocabulary_size(const elx_vocabulary_config *config) {
    if (!valid(config)) {
        return 0;
    }
    elx_arena arena = {0};
    carve(&arena, config);
    return arena.used;
}

elx_vocabulary *elx_vocabulary_init(void *memory, size_t bytes,
                                    const elx_vocabulary_config *config) {
    if (!elx_arena_fits(memory, bytes, elx_vocabulary_size(config))) {
        return NULL;
    }
    elx_arena arena = {.base = memory};
    elx_vocabulary *vocabulary = carve(&arena, config);
    vocabulary->kernel = elx_warp_kernel_for(ELX_ISA_BEST);
    memset(vocabulary->slots, 0, config->slots * sizeof(elx_slot));
    for (uint32_t slot = 0; slot < config->slots; slot++) {
        elx_vocabulary_trim(vocabulary, slot, 0);
    }
    return vocabulary;
}

uint32_t elx_vocabulary_max_work(const elx_vocabulary_config *config) {
    if (!valid(config)) {
        return 0;
    }
    /* The band, and a path back through at most 2 * max_length cells. */
    return config->max_length * (2 * config->mdtw.band + 3) * config->mdtw.channels +
           2 * config->slots;
}

uint32_t elx_vocabulary_take_work(elx_vocabulary *vocabulary) {
    const uint32_t work = vocabulary->work;
    vocabulary->work = 0;
    return work;
}

uint32_t elx_vocabulary_count(const elx_vocabulary *vocabulary) {
    return vocabulary->count;
}

elx_vocabulary_term elx_vocabulary_describe(const elx_vocabulary *vocabulary, uint32_t slot) {
    const elx_slot *term = &vocabulary->slots[slot];
    return (elx_vocabulary_term){
        .values = vocabulary->values + slot,
        .value_step = vocabulary->config.slots,
        .number = term->number,
        .length = term->length,
        .count = term->count,
        .rank = term->rank,
        .share = term->weight > 0.0F ? term->weight / vocabulary->total_weight : 0.0F,
    };
}

uint32_t elx_vocabulary_read(const elx_vocabulary *vocabulary, uint32_t slot, float *frames) {
    const uint32_t length = vocabulary->slots[slot].length;
    for (size_t i = 0; i < (size_t)length * vocabulary->config.mdtw.channels; i++) {
        frames[i] = vocabulary->values[i * vocabulary->config.slots + slot];
    }
    return length;
}

void elx_vocabulary_start(const elx_vocabulary *vocabulary, uint32_t slot, elx_band *band,
                          float *cells) {
    elx_band_start(band, &vocabulary->config.mdtw, vocabulary->values + slot,
                   vocabulary->config.slots, vocabulary->slots[slot].length, cells, 1);
}

float elx_vocabulary_distance(elx_vocabulary *vocabulary, uint32_t slot, const float *frames,
                              uint32_t length, float limit) {
    if (length > vocabulary->config.max_length) {
        return INFINITY;
    }
    elx_band band;
    uint32_t cells = 0;
    elx_vocabulary_start(vocabulary, slot, &band, vocabulary->cells);
    const float distance = elx_band_run(&band, frames, length, limit, &cells);
    vocabulary->work += cells * vocabulary->config.mdtw.channels;
    return distance;
}

void elx_vocabulary_start_all(const elx_vocabulary *vocabulary, elx_band *band, float *cells,
                              bool *live) {
    const elx_vocabulary_config *config = &vocabulary->config;
    uint32_t longest = 0;
    for (uint32_t slot = 0; slot < config->slots; slot++) {
        live[slot] = slot < vocabulary->count;
        longest = elx_max_u32(longest, vocabulary->slots[slot].length);
    }
    elx_band_start(band, &config->mdtw, vocabulary->values, config->slots, longest, cells,
                   config->slots);
}

size_t elx_vocabulary_scratch_floats(const elx_vocabulary_config *config) {
    return valid(config) ? (elx_band_cells(config->mdtw.band) + 1) * config->slots : 0;
}

void elx_vocabulary_distances(const elx_vocabulary *vocabulary, const float *frames,
                              uint32_t length, float *distances, float *scratch) {
    const elx_vocabulary_config *config = &vocabulary->config;
    const bool usable = length >= 1 && length <= config->max_length;
    bool live[ELX_VOCABULARY_MAX_SLOTS];
    elx_band band;
    elx_vocabulary_start_all(vocabulary, &band, scratch + config->slots, live);
    for (size_t i = 0; usable && i < length; i++) {
        elx_band_next(&band, frames + i * config->mdtw.channels);
        vocabulary->kernel(&band.row, live, config->slots, scratch);
    }
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        distances[slot] =
            usable ? elx_band_cost(&band, vocabulary->slots[slot].length, slot) : INFINITY;
    }
}

bool elx_vocabulary_use_isa(elx_vocabulary *vocabulary, elx_isa isa) {
    const bool available = elx_isa_available(isa);
    if (available) {
        vocabulary->kernel = elx_warp_kernel_for(isa);
    }
    return available;
}

static uint32_t one_more(uint32_t count) {
    return count == UINT32_MAX ? count : count + 1;
}

void elx_vocabulary_use(elx_vocabulary *vocabulary, uint32_t slot) {
    const float fade = 1.0F - 1.0F / (float)vocabulary->config.fade_uses;
    elx_slot *used = &vocabulary->slots[slot];
    const float weight = used->weight * fade + 1.0F;
    const uint32_t rank = used->rank;
    vocabulary->total_weight = weight;
    for (elx_slot *other = vocabulary->slots; other < vocabulary->slots + vocabulary->count;
         other++) {
        if (other == used) {
            continue;
        }
        other->idle = one_more(other->idle);
        other->weight = other->weight > LEAST_WEIGHT ? other->weight * fade : 0.0F;
        vocabulary->total_weight += other->weight;
        if (other->rank < rank && other->weight < weight) {
            other->rank++;
            used->rank--;
        }
    }
    used->weight = weight;
    used->idle = 0;
    used->count = one_more(used->count);
    vocabulary->work += vocabulary->count;
}

void elx_vocabulary_absorb(elx_vocabulary *vocabulary, uint32_t slot, const elx_band *band,
                           const float *frames, uint32_t length) {
    elx_vocabulary_use(vocabulary, slot);
    const elx_slot *term = &vocabulary->slots[slot];
    const uint32_t cap = vocabulary->config.average_cap;
    const float weight = 1.0F / (float)elx_min_u32(term->count, cap);
    elx_band_average(band, vocabulary->moves, frames, vocabulary->values + slot, length, weight);
    vocabulary->work += (band->rows + length) * vocabulary->config.mdtw.channels;
}

bool elx_vocabulary_merge(elx_vocabulary *vocabulary, uint32_t slot, const float *frames,
                          uint32_t length) {
    if (length == 0 || length > vocabulary->config.max_length) {
        return false;
    }
    const uint32_t channels = vocabulary->config.mdtw.channels;
    elx_band band;
    elx_vocabulary_start(vocabulary, slot, &band, vocabulary->cells);
    for (size_t i = 0; i < length; i++) {
        elx_band_trace(&band, frames + i * channels, vocabulary->moves);
        vocabulary->work += band.row.columns * channels;
    }
    if (!elx_is_finite(elx_band_cost(&band, band.term_length, 0))) {
        return false;
    }
    elx_vocabulary_absorb(vocabulary, slot, &band, frames, band.term_length);
    return true;
}

static uint32_t choose_victim(const elx_vocabulary *vocabulary) {
    /* With two slots, one heavy and one pinned, the heavy one must go. */
    uint32_t victim = vocabulary->pinned == 0 ? 1 : 0;
    bool found = false;
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        const elx_slot *term = &vocabulary->slots[slot];
        const bool heavy = term->weight > 0.0F && term->rank < vocabulary->count / 2;
        if (!heavy && slot != vocabulary->pinned &&
            (!found || term->idle > vocabulary->slots[victim].idle)) {
            victim = slot;
            found = true;
        }
    }
    return victim;
}

/* Returns a slot for a new term, ranked last. */
static uint32_t open_slot(elx_vocabulary *vocabulary) {
    uint32_t slot = vocabulary->count;
    if (slot == vocabulary->config.slots) {
        slot = choose_victim(vocabulary);
    } else {
        vocabulary->slots[slot].rank = (uint8_t)vocabulary->count++;
    }
    vocabulary->total_weight = 0.0F;
    for (uint32_t i = 0; i < vocabulary->count; i++) {
        elx_slot *other = &vocabulary->slots[i];
        if (i == slot) {
            continue;
        }
        if (other->rank > vocabulary->slots[slot].rank) {
            other->rank--;
        }
        other->idle = one_more(other->idle);
        vocabulary->total_weight += other->weight;
    }
    return slot;
}

uint32_t elx_vocabulary_add(elx_vocabulary *vocabulary, const float *frames, uint32_t length) {
    const elx_vocabulary_config *config = &vocabulary->config;
    if (length == 0 || length > config->max_length) {
        return ELX_NO_SLOT;
    }
    const uint32_t slot = open_slot(vocabulary);
    vocabulary->slots[slot] = (elx_slot){
        .number = vocabulary->next_number++,
        .count = 1,
        .rank = (uint8_t)(vocabulary->count - 1),
    };
    for (size_t i = 0; i < (size_t)length * config->mdtw.channels; i++) {
        vocabulary->values[i * config->slots + slot] = frames[i];
    }
    elx_vocabulary_trim(vocabulary, slot, length);
    vocabulary->work += config->max_length * config->mdtw.channels + 2 * vocabulary->count;
    return slot;
}

void elx_vocabulary_trim(elx_vocabulary *vocabulary, uint32_t slot, uint32_t length) {
    const elx_vocabulary_config *config = &vocabulary->config;
    const size_t channels = config->mdtw.channels;
    for (size_t i = length * channels; i < config->max_length * channels; i++) {
        vocabulary->values[i * config->slots + slot] = INFINITY;
    }
    vocabulary->slots[slot].length = (uint16_t)length;
}

void elx_vocabulary_unite(elx_vocabulary *vocabulary, uint32_t kept, uint32_t dropped) {
    const elx_vocabulary_config *config = &vocabulary->config;
    elx_slot *term = &vocabulary->slots[kept];
    const elx_slot *other = &vocabulary->slots[dropped];
    term->number = other->count > term->count ? other->number : term->number;
    term->count += elx_min_u32(other->count, UINT32_MAX - term->count);
    term->idle = elx_min_u32(term->idle, other->idle);
    term->weight += other->weight;
    vocabulary->pinned = ELX_NO_SLOT;
    const uint32_t last = --vocabulary->count;
    vocabulary->slots[dropped] = vocabulary->slots[last];
    for (size_t i = 0; i < (size_t)config->max_length * config->mdtw.channels; i++) {
        float *values = vocabulary->values + i * config->slots;
        values[dropped] = values[last];
    }
    elx_vocabulary_trim(vocabulary, last, 0);
    elx_vocabulary_rank(vocabulary);
    vocabulary->work += 2 * config->max_length * config->mdtw.channels + last * last;
}

void elx_vocabulary_pin(elx_vocabulary *vocabulary, uint32_t slot) {
    vocabulary->pinned = slot < vocabulary->count ? slot : ELX_NO_SLOT;
}

uint32_t elx_vocabulary_next_number(const elx_vocabulary *vocabulary) {
    return vocabulary->next_number;
}

void elx_vocabulary_number_from(elx_vocabulary *vocabulary, uint32_t first) {
    if (first > vocabulary->next_number) {
        vocabulary->next_number = first;
    }
}
