#include <float.h>

#include "edgelex/internal/timing.h"
#include "join_fixture.h"

/* The portable kernel as a Cortex-M4 builds it, with a fused multiply-add. */
#define ELX_FUSE
#include "simd/vector_portable.h"

#include "dictionary/join_step.h"
#include "dictionary/scorer.h"

static const elx_join_kernel fused = {LANES,     join_moments,   join_plant, join_step,
                                      join_find, join_correlate, NULL};

static fixture f;
static float stream[STREAM];

static void scores_equal_the_direct_join(elx_isa isa, const uint32_t *shape) {
    make_fixture(&f, shape[0], shape[1], shape[2]);
    elx_scorer *scorer = new_scorer(&f, isa, 0);
    fill_signal(stream, STREAM, 77);
    for (uint32_t t = 0; t < 150; t++) {
        float score = elx_scorer_push(scorer, stream[t]);
        CHECK(isnan(score) == (t + 1 < f.window));
        if (!isnan(score) && t % 7 == 0) {
            const float *window = stream + t + 1 - f.window;
            const float *match = window_at(&f, (uint32_t)elx_scorer_match(scorer).position);
            CHECK_NEAR(score, direct_score(&f, window), 0.01);
            CHECK_NEAR(score, distance_between(window, match, f.window), 0.01);
        }
    }
    free(scorer);
    free(f.words);
}

static void every_path_gives_the_firmwares_bits(elx_isa isa, const uint32_t *shape) {
    make_fixture(&f, shape[0], shape[1], shape[2]);
    elx_scorer *scorer = new_scorer(&f, isa, 1);
    elx_scorer *single = new_scorer(&f, ELX_ISA_PORTABLE, 0);
    if (isa != ELX_ISA_PORTABLE) {
        single->kernel = &fused;
    }
    check_same_bits(scorer, single);
    free(scorer);
    free(single);
    free(f.words);
}

static void the_match_can_be_compared_with_the_window(void) {
    make_fixture(&f, 10, 3, 30);
    elx_scorer *scorer = new_scorer(&f, ELX_ISA_BEST, 0);
    float own[10], theirs[10];
    CHECK(!elx_scorer_window(scorer, own) && elx_scorer_match(scorer).element == -1);
    CHECK(isnan(elx_scorer_mean(scorer)) && isnan(elx_scorer_deviation(scorer)));
    CHECK(isnan(elx_scorer_residual(scorer)));
    fill_signal(stream, STREAM, 3);
    for (uint32_t t = 0; t < 200; t++) {
        float score = elx_scorer_push(scorer, stream[t]);
        if (!elx_scorer_window(scorer, own)) {
            continue;
        }
        const float *window = stream + t - 9;
        uint32_t position = (uint32_t)elx_scorer_match(scorer).position;
        CHECK(elx_dictionary_window(&f.view, position, theirs));
        double squares = 0, residual = INFINITY, energy = covariance_of(window, window, 10);
        for (int i = 0; i < 10; i++) {
            squares += (own[i] - theirs[i]) * (own[i] - theirs[i]);
        }
        for (uint32_t j = 0; j < f.view.positions; j++) {
            const float *other = window_at(&f, j);
            double other_energy = covariance_of(other, other, 10);
            residual = fmin(residual, energy + other_energy - 2 * covariance_of(window, other, 10));
            CHECK_NEAR(elx_dictionary_deviation(&f.view, j), sqrt(other_energy / 10), 1e-4);
        }
        CHECK_NEAR(sqrt(squares), score, 1e-3);
        CHECK_NEAR(elx_scorer_residual(scorer), sqrt(residual / 10), 1e-4);
        CHECK_NEAR(elx_scorer_mean(scorer), mean_of(window, 10), 1e-5);
        CHECK_NEAR(elx_scorer_deviation(scorer), sqrt(energy / 10), 1e-5);
    }
    CHECK(!elx_dictionary_window(&f.view, f.view.positions, theirs));
    CHECK(isnan(elx_dictionary_deviation(&f.view, f.view.positions)));
    free(scorer);
    free(f.words);
}

static void flat_matches_flat_and_caps_every_score(void) {
    make_fixture(&f, 30, 2, 5);
    free(f.words);
    memset(f.source + f.start[1], 0, 40 * sizeof(float));
    pack_fixture(&f);
    elx_scorer *scorer = new_scorer(&f, ELX_ISA_BEST, 0);
    fill_signal(stream, STREAM, 4);
    for (uint32_t t = 0; t < 200; t++) {
        float score = elx_scorer_push(scorer, t < 100 ? stream[t] : 7.0F);
        CHECK(t < 29 || score <= sqrtf(30.0F));
        CHECK(t < 129 || (score == 0.0F && elx_scorer_match(scorer).element == 1));
    }
    CHECK(elx_scorer_residual(scorer) == 0.0F);
    free(scorer);
    free(f.words);
}

static void any_value_is_survived_within_the_work_bound(void) {
    const float odd[] = {NAN, INFINITY, -FLT_MAX, FLT_MAX, 1e-42F, 0.0F, 1e20F};
    make_fixture(&f, 12, 6, 9);
    elx_scorer *scorer = new_scorer(&f, ELX_ISA_BEST, 0);
    uint32_t seed = 1, peak = 0;
    for (uint32_t t = 0; t < 20000; t++) {
        float sample = t / 40 % 3 ? random_value(&seed) : odd[t / (1 + t / 120 % 17) % 7];
        float score = elx_scorer_push(scorer, sample);
        CHECK(isnan(score) || (score >= 0.0F && score <= 2 * sqrtf(12.0F)));
        peak = elx_scorer_work(scorer) > peak ? elx_scorer_work(scorer) : peak;
    }
    CHECK(peak == elx_scorer_max_work(&f.view));
    elx_scorer *fresh = new_scorer(&f, ELX_ISA_BEST, 0);
    elx_scorer_reset(scorer);
    check_same_bits(scorer, fresh);
    free(fresh);
    free(scorer);
    free(f.words);
}

static void bad_memory_and_settings_are_refused(void) {
    static uint64_t memory[512];
    make_fixture(&f, 8, 2, 3);
    size_t size = elx_scorer_size(&f.view, NULL);
    CHECK(elx_scorer_size(NULL, NULL) == 0);
    CHECK(elx_scorer_size(&f.view, &(elx_scorer_config){5, 0}) == 0);
    CHECK(elx_scorer_size(&f.view, &(elx_scorer_config){0, 2}) == 0);
    CHECK(!elx_scorer_init(memory, size - 1, &f.view, NULL));
    CHECK(!elx_scorer_init((char *)memory + 4, size, &f.view, NULL));
    uint32_t absent = elx_isa_available(ELX_ISA_NEON) ? ELX_ISA_AVX2 : ELX_ISA_NEON;
    CHECK(!elx_scorer_init(memory, size, &f.view, &(elx_scorer_config){absent, 0}));
    CHECK(elx_scorer_init(memory, size, &f.view, NULL));
    free(f.words);
}

static void a_damaged_dictionary_is_refused_or_harmless(void) {
    const uint32_t damage[] = {0, 1, 2, 70, 0x7F7FFFFF, 0x7FC00000, 0xBF800000, 0xFFFFFFFF};
    make_fixture(&f, 9, 3, 7);
    elx_dictionary view;
    CHECK(elx_dictionary_open(&view, NULL, 0) == ELX_ERROR_ARGUMENT);
    CHECK(elx_dictionary_open(&view, (char *)f.words + 1, 40) == ELX_ERROR_ARGUMENT);
    CHECK(elx_dictionary_open(&view, f.words, f.bytes + 4) == ELX_ERROR_CONTENT);
    for (size_t bytes = 0; bytes < f.bytes; bytes++) {
        CHECK(elx_dictionary_open(&view, f.words, bytes) == ELX_ERROR_TRUNCATED);
    }
    for (size_t i = 0; i < f.bytes / 4 * 8; i++) {
        uint32_t intact = f.words[i / 8];
        f.words[i / 8] = damage[i % 8];
        elx_status status = elx_dictionary_open(&f.view, f.words, f.bytes);
        CHECK(status != ELX_OK || i % 8 != 5);
        CHECK((status == ELX_ERROR_VERSION) == (i >= 2 && i < 8));
        if (status == ELX_OK) {
            float scores[60];
            elx_scorer *scorer = new_scorer(&f, ELX_ISA_BEST, 1);
            elx_scorer_run(scorer, f.source, 60, scores, NULL);
            CHECK(scores[59] >= 0.0F && elx_scorer_match(scorer).element < 3);
            free(scorer);
        }
        f.words[i / 8] = intact;
    }
    free(f.words);
}

static void the_timed_loops_do_their_work(elx_isa isa) {
    CHECK(elx_fma_burst(isa, 10) == 120 * elx_isa_lanes(isa));
    make_fixture(&f, 16, 2, 9);
    elx_scorer *scorer = new_scorer(&f, isa, 0);
    elx_scorer_push_each(scorer, f.source, 30, stream);
    CHECK(isnan(stream[14]) && stream[15] == 0.0F && stream[29] > 0.5F);
    free(scorer);
    free(f.words);
}

int main(void) {
    for (elx_isa isa = ELX_ISA_PORTABLE; isa <= ELX_ISA_AVX512; isa++) {
        if (!elx_isa_available(isa)) {
            continue;
        }
        for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
            scores_equal_the_direct_join(isa, shapes[i]);
            every_path_gives_the_firmwares_bits(isa, shapes[i]);
        }
        check_self_join(elx_self_join_lags, isa, elx_isa_lanes(isa));
        the_timed_loops_do_their_work(isa);
    }
    the_match_can_be_compared_with_the_window();
    flat_matches_flat_and_caps_every_score();
    any_value_is_survived_within_the_work_bound();
    bad_memory_and_settings_are_refused();
    a_damaged_dictionary_is_refused_or_harmless();
    return 0;
}
