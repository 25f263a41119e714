#include <string.h>

#include "check.h"
#include "edgelex/vocabulary.h"

enum { LENGTH = 32, SLOTS = 6 };

static const elx_vocabulary_config CONFIG = {
    .mdtw = {.channels = 2, .band = 9, .warp_penalty = 0.01F},
    .slots = SLOTS,
    .max_length = LENGTH,
    .average_cap = 8,
    .fade_uses = 50,
};

static elx_vocabulary *make(const elx_vocabulary_config *config) {
    const size_t bytes = elx_vocabulary_size(config);
    void *memory = memset(malloc(bytes), 0xA5, bytes);
    CHECK(!elx_vocabulary_init(memory, bytes - 1, config));
    CHECK(elx_vocabulary_init(memory, bytes, config) == memory);
    return memory;
}

static const float *spike(float *frames, int at, float height) {
    memset(frames, 0, 2 * LENGTH * sizeof(float));
    frames[2 * at] = height;
    frames[2 * at + 1] = -height;
    return frames;
}

static void impossible_settings_have_no_size(void) {
    elx_vocabulary_config bad[6] = {CONFIG, CONFIG, CONFIG, CONFIG, CONFIG, CONFIG};
    bad[0].slots = 1;
    bad[1].max_length = 0;
    bad[2].mdtw.band = LENGTH + 1;
    bad[3].mdtw.warp_penalty = NAN;
    bad[4].mdtw.channels = 0;
    bad[5].fade_uses = 1;
    for (int i = 0; i < 6; i++) {
        CHECK(elx_vocabulary_size(&bad[i]) == 0 && elx_vocabulary_max_work(&bad[i]) == 0);
    }
}

static void a_shift_costs_its_warps(void) {
    float a[2 * LENGTH], b[2 * LENGTH], scratch[20];
    const elx_mdtw_config *mdtw = &CONFIG.mdtw;
    CHECK(elx_mdtw_scratch_floats(mdtw) == 20);
    spike(a, 10, 1.0F);
    spike(b, 13, 1.0F);
    CHECK_NEAR(elx_mdtw(mdtw, a, LENGTH, b, LENGTH, INFINITY, scratch), 0.06, 1e-6);
    CHECK(isinf(elx_mdtw(mdtw, a, LENGTH, b, LENGTH, 0.059F, scratch)));
    CHECK(isinf(elx_mdtw(mdtw, a, LENGTH, b, LENGTH - 10, INFINITY, scratch)));
    CHECK(isinf(elx_mdtw(mdtw, a, 1, b, 0, INFINITY, scratch)));
}

static void averaging_keeps_one_sharp_peak(void) {
    float frames[2 * LENGTH];
    elx_vocabulary *vocabulary = make(&CONFIG);
    CHECK(elx_vocabulary_add(vocabulary, frames, 0) == ELX_NO_SLOT);
    CHECK(elx_vocabulary_add(vocabulary, spike(frames, 10, 1.0F), LENGTH) == 0);
    (void)elx_vocabulary_take_work(vocabulary);
    CHECK(elx_vocabulary_merge(vocabulary, 0, spike(frames, 14, 1.5F), LENGTH - 2));
    const uint32_t work = elx_vocabulary_take_work(vocabulary);
    CHECK(work > 0 && work <= elx_vocabulary_max_work(&CONFIG));
    CHECK(!elx_vocabulary_merge(vocabulary, 0, frames, 5));
    CHECK(!elx_vocabulary_merge(vocabulary, 0, frames, LENGTH + 1));
    CHECK(!elx_vocabulary_merge(vocabulary, 0, spike(frames, 3, 3e38F), LENGTH));
    CHECK(isinf(elx_vocabulary_distance(vocabulary, 0, frames, LENGTH + 1, INFINITY)));
    CHECK(elx_vocabulary_distance(vocabulary, 0, spike(frames, 10, 1.25F), LENGTH, 1.0F) == 0.0F);
    CHECK(elx_vocabulary_describe(vocabulary, 0).count == 2);
    CHECK(elx_vocabulary_read(vocabulary, 0, frames) == LENGTH && frames[21] == -1.25F);
    free(vocabulary);
}

static void all_terms_at_once_give_the_bits_of_one_at_a_time(void) {
    elx_vocabulary_config config = CONFIG;
    config.slots = 11;
    float frames[2 * LENGTH], distances[11], scratch[21 * 11];
    uint32_t seed = 1;
    elx_vocabulary *vocabulary = make(&config);
    CHECK(elx_vocabulary_scratch_floats(&config) == sizeof scratch / sizeof *scratch);
    for (uint32_t i = 0; i < 12 * 2 * LENGTH; i++) {
        frames[i % (2 * LENGTH)] = random_value(&seed);
        if (i % (2 * LENGTH) == 0 && i > 0) {
            elx_vocabulary_add(vocabulary, frames, LENGTH - i / (2 * LENGTH));
        }
    }
    elx_vocabulary_distances(vocabulary, frames, LENGTH, distances, scratch);
    CHECK(isfinite(distances[8]) && isinf(distances[9]));
    for (uint32_t slot = 0; slot < 11; slot++) {
        CHECK(distances[slot] ==
              elx_vocabulary_distance(vocabulary, slot, frames, LENGTH, INFINITY));
    }
    free(vocabulary);
}

static void one_offs_push_out_no_common_or_pinned_term(void) {
    float frames[2 * LENGTH] = {0};
    elx_vocabulary *vocabulary = make(&CONFIG);
    for (int i = 0; i < 3; i++) {
        elx_vocabulary_add(vocabulary, frames, LENGTH);
    }
    elx_vocabulary_use(vocabulary, 0);
    elx_vocabulary_use(vocabulary, 1);
    elx_vocabulary_pin(vocabulary, 2);
    for (uint32_t number = 3; number < 5000; number++) {
        const uint32_t slot = elx_vocabulary_add(vocabulary, frames, LENGTH);
        CHECK(slot == 3 + number % 3 && elx_vocabulary_describe(vocabulary, slot).number == number);
    }
    CHECK(elx_vocabulary_describe(vocabulary, 1).rank == 0);
    CHECK_NEAR(elx_vocabulary_describe(vocabulary, 1).share, 1 / 1.98, 1e-6);
    /* Once other terms have taken over, the old ones go. */
    for (uint32_t i = 0; i < 30; i++) {
        elx_vocabulary_use(vocabulary, 3 + i % 3);
    }
    CHECK(elx_vocabulary_add(vocabulary, frames, LENGTH) == 0);
    free(vocabulary);
}

static void a_damaged_save_changes_nothing(void) {
    float frames[2 * LENGTH];
    uint8_t saved[2048], again[2048];
    elx_vocabulary *first = make(&CONFIG);
    elx_vocabulary *second = make(&CONFIG);
    elx_vocabulary_number_from(first, 70);
    for (int i = 0; i < 3; i++) {
        elx_vocabulary_add(first, spike(frames, i, 2.0F), LENGTH - (uint32_t)i);
    }
    elx_vocabulary_use(first, 2);
    const size_t bytes = elx_vocabulary_save(first, saved, sizeof saved);
    CHECK(elx_vocabulary_load(second, saved, bytes) == ELX_OK);
    CHECK(elx_vocabulary_count(second) == 3 && elx_vocabulary_next_number(second) == 73);
    CHECK(elx_vocabulary_describe(second, 2).rank == 0);
    for (size_t at = 0; at < bytes; at += 4) {
        CHECK(elx_vocabulary_load(second, saved, at) != ELX_OK);
        memcpy(again, saved, bytes);
        memset(again + at, 0xFF, 4);
        const bool any_value_fits = elx_vocabulary_load(first, again, bytes) == ELX_OK;
        CHECK(any_value_fits || elx_vocabulary_load(second, again, bytes) != ELX_OK);
    }
    CHECK(elx_vocabulary_save(second, again, sizeof again) == bytes);
    CHECK(memcmp(saved, again, bytes) == 0);
    free(first);
    free(second);
}

int main(void) {
    impossible_settings_have_no_size();
    a_shift_costs_its_warps();
    averaging_keeps_one_sharp_peak();
    all_terms_at_once_give_the_bits_of_one_at_a_time();
    one_offs_push_out_no_common_or_pinned_term();
    a_damaged_save_changes_nothing();
    return 0;
}
