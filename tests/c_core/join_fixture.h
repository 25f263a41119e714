/* A packer and a direct join in doubles, written from docs/dictionary.md, for the join's tests. */
#ifndef JOIN_FIXTURE_H
#define JOIN_FIXTURE_H

#include <string.h>

#include "check.h"
#include "edgelex/internal/self_join.h"
#include "edgelex/scorer.h"

#define STREAM 900U
#define MOST_ELEMENTS 80U

/* Each element is one strip, cut from `source`. */
typedef struct {
    uint32_t window, elements;
    uint32_t start[MOST_ELEMENTS], positions[MOST_ELEMENTS];
    float source[STREAM];
    uint32_t *words;
    size_t bytes;
    elx_dictionary view;
} fixture;

static inline double mean_of(const float *x, uint32_t window) {
    double sum = 0;
    for (uint32_t i = 0; i < window; i++) {
        sum += x[i];
    }
    return sum / window;
}

static inline double covariance_of(const float *a, const float *b, uint32_t window) {
    double mean_a = mean_of(a, window), mean_b = mean_of(b, window), sum = 0;
    for (uint32_t i = 0; i < window; i++) {
        sum += (a[i] - mean_a) * (b[i] - mean_b);
    }
    return sum;
}

static inline double distance_between(const float *a, const float *b, uint32_t window) {
    double energy_a = covariance_of(a, a, window), energy_b = covariance_of(b, b, window);
    if (energy_a == 0 || energy_b == 0) {
        return energy_a == energy_b ? 0 : sqrt(window);
    }
    return sqrt(
        fmax(0, 2.0 * window * (1 - covariance_of(a, b, window) / sqrt(energy_a * energy_b))));
}

static inline void fill_signal(float *x, uint32_t count, uint32_t seed) {
    float level = 0;
    for (uint32_t i = 0; i < count; i++) {
        x[i] = level = 0.8F * level + random_value(&seed);
    }
}

static inline void pack_strip(const float *x, uint32_t window, uint32_t positions, float *taps_end,
                              float *change, uint32_t stride) {
    double sum = 0;
    for (uint32_t i = window - 1; i > 0; i--) {
        sum += x[i] - mean_of(x, window);
        *--taps_end = (float)sum;
    }
    for (uint32_t j = 0; j < positions; j++) {
        double energy = covariance_of(x + j, x + j, window);
        change[2 * stride + j] = energy > 0 ? (float)(1 / sqrt(energy)) : 0;
        if (j > 0) {
            double entering = x[j + window - 1], leaving = x[j - 1];
            change[j] = (float)((entering - leaving) / 2);
            change[stride + j] =
                (float)(entering - mean_of(x + j, window) + leaving - mean_of(x + j - 1, window));
        }
    }
}

static inline void pack_fixture(fixture *f) {
    uint32_t positions = 0;
    for (uint32_t e = 0; e < f->elements; e++) {
        positions += f->positions[e];
    }
    uint32_t span = (f->window + 7) / 8 * 8, stride = (positions + 7) / 8 * 8;
    f->bytes = 4 * (8 + f->elements * (span + 4) + 3 * stride);
    f->words = calloc(1, f->bytes);
    uint32_t counts[] = {1, f->window, f->elements, positions, f->elements};
    float scales[] = {0, -1, 1};
    memcpy(f->words, counts, sizeof counts);
    memcpy(f->words + 5, scales, sizeof scales);
    float *taps = (float *)f->words + 8, *change = taps + f->elements * span;
    uint32_t *record = f->words + 8 + f->elements * span + 3 * stride;
    for (uint32_t e = 0; e < f->elements; change += f->positions[e++], record += 4) {
        const float *x = f->source + f->start[e];
        pack_strip(x, f->window, f->positions[e], taps + (e + 1) * span, change, stride);
        float units[] = {(float)mean_of(x, f->window), (float)(1 / sqrt(f->window))};
        record[0] = f->positions[e];
        record[1] = e;
        memcpy(record + 2, units, sizeof units);
    }
    CHECK(elx_dictionary_open(&f->view, f->words, f->bytes) == ELX_OK);
}

/* Elements of 1 to `longest` positions. Free `words` afterwards. */
static inline void make_fixture(fixture *f, uint32_t window, uint32_t elements, uint32_t longest) {
    *f = (fixture){.window = window, .elements = elements};
    fill_signal(f->source, STREAM, window);
    for (uint32_t e = 0; e < elements; e++) {
        f->start[e] = e * 97 % (STREAM - window - longest);
        f->positions[e] = longest - e * 5 % longest;
    }
    pack_fixture(f);
}

static inline const float *window_at(const fixture *f, uint32_t position) {
    uint32_t e = 0;
    while (position >= f->positions[e]) {
        position -= f->positions[e++];
    }
    return f->source + f->start[e] + position;
}

static inline double direct_score(const fixture *f, const float *window) {
    double nearest = INFINITY;
    for (uint32_t position = 0; position < f->view.positions; position++) {
        nearest = fmin(nearest, distance_between(window, window_at(f, position), f->window));
    }
    return nearest;
}

/* In memory of exactly its size, so that the sanitizer sees any overrun. Free it afterwards. */
static inline elx_scorer *new_scorer(const fixture *f, elx_isa isa, uint32_t blocks) {
    elx_scorer_config config = {isa, blocks};
    size_t size = elx_scorer_size(&f->view, &config);
    void *memory = memset(malloc(size), 0xFF, size);
    elx_scorer *scorer = elx_scorer_init(memory, size, &f->view, &config);
    CHECK(scorer == memory);
    return scorer;
}

/* {window, elements, most positions}: fewer positions than lanes, every remainder of the kernels'
 * groups, and tables beyond the first-level cache. */
static const uint32_t shapes[][3] = {{3, 1, 1},   {8, 2, 3},    {9, 3, 7},
                                     {16, 5, 17}, {25, 13, 20}, {31, 71, 64}};

/* Checks that `scorer`, fed in uneven blocks, gives the bits that `single` gives sample by sample.
 */
static inline void check_same_bits(elx_scorer *scorer, elx_scorer *single) {
    static float stream[STREAM], scores[STREAM];
    static int32_t elements[STREAM];
    fill_signal(stream, STREAM, 5);
    stream[200] = NAN;
    stream[420] = 1e7F;
    memset(stream + 600, 0, 50 * sizeof(float));
    const uint32_t cuts[] = {0, 1, 49, 56, 56, 440, 543, 900};
    for (uint32_t c = 1; c < sizeof cuts / sizeof *cuts; c++) {
        uint32_t at = cuts[c - 1];
        elx_scorer_run(scorer, stream + at, cuts[c] - at, scores + at, elements + at);
        for (; at < cuts[c]; at++) {
            float score = elx_scorer_push(single, stream[at]);
            CHECK(isnan(score) ? isnan(scores[at]) : score == scores[at]);
            CHECK(elx_scorer_match(single).element == elements[at]);
        }
        CHECK(elx_scorer_match(scorer).position == elx_scorer_match(single).position);
    }
}

/* Checks one group of lags of a self-join kernel, on tables laid out for `lanes`. */
static inline void check_self_join(void (*kernel)(const elx_self_join *, uint32_t, uint32_t,
                                                  float *),
                                   elx_isa isa, uint32_t lanes) {
    enum { WINDOW = 4, ROWS = 52, LAG = 3, HEIGHT = ROWS + LAG + ELX_SELF_JOIN_LAGS, SIZE = 1100 };
    static float x[STREAM], samples[SIZE], mean[SIZE], change[SIZE], offset[SIZE], inverse[SIZE];
    static float keys[SIZE];
    uint32_t run[HEIGHT];
    fill_signal(x, STREAM, 9);
    for (uint32_t i = 0; i < (HEIGHT + WINDOW) * lanes; i++) {
        const float *w = x + 1 + i % lanes * ROWS + i / lanes;
        samples[i] = *w;
        mean[i] = (float)mean_of(w, WINDOW);
        change[i] = (w[WINDOW - 1] - w[-1]) / 2;
        offset[i] = (float)(w[WINDOW - 1] - mean[i] + w[-1] - mean_of(w - 1, WINDOW));
        inverse[i] = i / lanes == 30 ? NAN : (float)(1 / sqrt(covariance_of(w, w, WINDOW)));
        keys[i] = INFINITY;
    }
    for (uint32_t row = 0; row < HEIGHT; row++) {
        run[row] = row < 20 ? 20 - row : HEIGHT;
    }
    kernel(&(elx_self_join){samples, mean, change, offset, inverse, run, ROWS, WINDOW, isa}, LAG, 1,
           keys);
    for (uint32_t i = 0; i < HEIGHT * lanes; i++) {
        int row = (int)(i / lanes);
        const float *lane = x + 1 + i % lanes * ROWS;
        double expected = INFINITY;
        for (int other = 0; other < HEIGHT; other++) {
            int lag = abs(other - row);
            if (lag >= LAG && lag < LAG + ELX_SELF_JOIN_LAGS && (row < ROWS || other < ROWS) &&
                row != 30 && other != 30) {
                double distance = distance_between(lane + row, lane + other, WINDOW);
                expected = fmin(expected, 1 + distance * distance / (2 * WINDOW));
            }
        }
        CHECK(isinf(expected) ? isinf(keys[i]) : fabs(keys[i] - expected) < 1e-3);
    }
}

#endif
