#include <string.h>

#include "check.h"
#include "edgelex/lexicon.h"

typedef enum { CYCLE, FLAT, NOISE, EVER_NEW, BURSTS, SHIFTING, TORN, EXTREME, KINDS } kind;

static elx_lexicon *make(const elx_lexicon_config *config) {
    const size_t bytes = elx_lexicon_size(config);
    void *memory = memset(malloc(bytes), 0xA5, bytes);
    CHECK(!elx_lexicon_init(memory, bytes - 1, config));
    CHECK(elx_lexicon_init(memory, bytes, config) == memory);
    return memory;
}

/* Two patterns of 12 and 16 frames, in the order A A B. */
static float cycle(uint32_t frame) {
    const uint32_t phase = frame % 40;
    const float part = phase < 24 ? (float)(phase % 12) / 12 : (float)(phase - 24) / 16;
    return phase < 24 ? sinf(6.2832F * part) : 3 * sinf(3.1416F * part);
}

static float value_of(kind signal, uint32_t frame, uint32_t *seed) {
    const float chance = random_value(seed);
    switch (signal) {
    case CYCLE:
        return cycle(frame) + 0.01F * chance;
    case BURSTS:
        return (frame % 13 && frame % 47 ? 0.0F : 3.0F + chance) + sinf((float)frame / 90);
    case SHIFTING:
        return sinf((float)(frame + frame / 200 * 7) * 0.42F) + (float)frame / 300;
    case FLAT:
        return 7.0F;
    case TORN:
        return chance > (frame % 900 < 300 ? 0.2F : 0.95F) ? NAN : cycle(frame) + chance;
    case EXTREME:
        return chance > 0.98F ? 3e38F : chance * (frame % 7 ? 1e-38F : 1e15F);
    default:
        return chance;
    }
}

/* Returns a digest of the segments. */
static uint64_t run_within_bounds(const elx_lexicon_config *config, kind signal, elx_isa isa) {
    const float tight[2] = {0.1F, 0.1F};
    elx_lexicon *lexicon = make(config);
    CHECK(elx_lexicon_use_isa(lexicon, isa));
    CHECK(signal != EVER_NEW || elx_lexicon_set_noise(lexicon, tight) == ELX_OK);
    const uint32_t delay = elx_lexicon_max_delay(config);
    const uint32_t frames = 1500 * config->stride;
    uint32_t seed = 1;
    uint64_t end = 0, digest = 0;
    elx_segment segment;
    for (uint32_t i = 0; i < frames; i++) {
        const float value = value_of(signal, i / config->stride, &seed);
        const float frame[2] = {value, -value};
        if (elx_lexicon_push(lexicon, frame, &segment)) {
            CHECK(segment.start >= end && segment.end > segment.start && segment.end <= i + 1);
            CHECK(signal >= TORN || segment.start == end);
            CHECK(i + 1 - segment.start < delay && isfinite(segment.cost));
            end = segment.end;
            digest = digest * 31 + end + segment.term + (uint64_t)fminf(segment.cost * 1e6F, 1e9F);
        }
        CHECK(elx_lexicon_last_work(lexicon) <= elx_lexicon_max_work(config));
    }
    CHECK(elx_lexicon_peak_work(lexicon) > 0);
    while (elx_lexicon_flush(lexicon, &segment)) {
        end = segment.end;
    }
    CHECK(signal >= TORN || end == frames);
    float forecast[2 * 2 * 50];
    if (elx_lexicon_forecast(lexicon, 50, 2, 1, forecast)) {
        CHECK(isfinite(forecast[0]) && isfinite(forecast[2 * 50 * config->channels - 1]));
    }
    free(lexicon);
    return digest;
}

static void work_and_delay_are_bounded_on_any_signal(void) {
    const elx_lexicon_config configs[] = {
        {1, 1, 8, 20, 5, 17, 60, 0.1F}, {2, 3, 6, 9, 9, 8, 0, 0.1F},
        {2, 1, 13, 17, 1, 2, 0, 0.1F},  {1, 1, 2, 2, 0, 2, 5, 0.0F},
        {1, 1, 2, 12, 1, 2, 40, 1.0F},
    };
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++) {
        for (kind signal = CYCLE; signal < KINDS; signal++) {
            CHECK(run_within_bounds(&configs[i], signal, ELX_ISA_BEST) ==
                  run_within_bounds(&configs[i], signal, ELX_ISA_PORTABLE));
        }
    }
}

static void impossible_settings_have_no_size(void) {
    const elx_lexicon_config good = elx_lexicon_defaults(1, 8, 20);
    elx_lexicon_config bad[5] = {good, good, good, good, elx_lexicon_defaults(1, 8, 8000)};
    bad[0].stride = 0;
    bad[1].min_length = 21;
    bad[2].rare_share = NAN;
    bad[3].max_terms = 1;
    for (int i = 0; i < 5; i++) {
        CHECK(!elx_lexicon_size(&bad[i]) && !elx_lexicon_max_work(&bad[i]));
        CHECK(!elx_lexicon_max_delay(&bad[i]));
    }
    elx_lexicon *lexicon = make(&good);
    float value = -1.0F;
    CHECK(elx_lexicon_set_noise(lexicon, &value) == ELX_ERROR_ARGUMENT);
    CHECK(elx_lexicon_noise(lexicon, 0) == 0.0F && !elx_lexicon_forecast(lexicon, 1, 0, 0, &value));
    free(lexicon);
}

static elx_lexicon *taught(const elx_lexicon_config *config, size_t count) {
    static float frames[2000];
    for (uint32_t i = 0; i < count; i++) {
        frames[i] = cycle(i);
    }
    elx_lexicon *lexicon = make(config);
    elx_lexicon_number_from(lexicon, 100);
    elx_segment segments[4];
    size_t written = 0;
    for (size_t at = 0; at < count;) {
        at += elx_lexicon_run(lexicon, frames + at, count - at, segments, 4, &written);
    }
    return lexicon;
}

static void the_forecast_continues_the_cycle(void) {
    const elx_lexicon_config config = elx_lexicon_defaults(1, 10, 22);
    elx_lexicon *lexicon = taught(&config, 1987);
    float forecast[120];
    CHECK(elx_lexicon_forecast(lexicon, 120, 0, 0, forecast));
    for (uint32_t i = 0; i < 120; i++) {
        CHECK_NEAR(forecast[i], cycle(1987 + i), 0.3);
    }
    free(lexicon);
}

static void a_save_is_loaded_whole_or_not_at_all(void) {
    elx_lexicon_config config = elx_lexicon_defaults(1, 10, 22), found;
    static uint8_t saved[4096], altered[4096];
    elx_lexicon *first = taught(&config, 1000);
    elx_lexicon *second = make(&config);
    const size_t bytes = elx_lexicon_save(first, saved, sizeof saved);
    CHECK(elx_lexicon_saved_config(saved, bytes, &found) == ELX_OK && found.max_length == 22);
    CHECK(elx_lexicon_load(second, saved, bytes) == ELX_OK);
    CHECK(elx_vocabulary_describe(elx_lexicon_vocabulary(second), 0).number == 100);
    for (size_t at = 0; at < bytes; at++) {
        CHECK(elx_lexicon_load(second, saved, at) != ELX_OK);
        memcpy(altered, saved, bytes);
        altered[at] ^= at % 2 ? 0xC0 : 0x41;
        float forecast[30];
        if (elx_lexicon_load(first, altered, bytes) == ELX_OK) {
            CHECK(elx_lexicon_forecast(first, 30, 1, 1, forecast));
        } else {
            CHECK(elx_lexicon_load(second, altered, bytes) != ELX_OK);
        }
    }
    CHECK(elx_lexicon_save(second, altered, sizeof altered) == bytes);
    CHECK(memcmp(saved, altered, bytes) == 0);
    free(first);
    free(second);
}

int main(void) {
    work_and_delay_are_bounded_on_any_signal();
    impossible_settings_have_no_size();
    the_forecast_continues_the_cycle();
    a_save_is_loaded_whole_or_not_at_all();
    return 0;
}
