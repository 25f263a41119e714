#include "scorer.h"

#include <math.h>
#include <string.h>

#include "arena.h"

/* Spare places behind the window, so that it is moved back only once in so many samples. */
#define SLACK 16U

/* Samples are clamped here, after the gain, so that the longest window's squares stay finite. */
#define LARGEST_SAMPLE 1e15F

/* A correlation's rounding error, for each root of the steps along its diagonal: above the largest
 * seen when ECG, pulse waves and noise are scored against themselves. */
#define ROUNDING 1.8e-7F

/* The error grows with the square of how far the norm has fallen along the diagonal. The packer
 * ends a strip before that passes this, so an exact match has seen no more. */
#define LARGEST_FALL 16.0F

#define LINE_BYTES 64U

/* What turns a window's lowest key into its score. */
typedef struct {
    float norm;       /* NaN for no score, and 0 for a flat window */
    float resolution; /* a key no larger is rounding error */
} verdict;

typedef struct {
    elx_tile *tile;
    verdict verdicts[ELX_TILE_SAMPLES];
    float differences[]; /* the tile's, after `span` earlier ones */
} workspace;

struct elx_scorer {
    elx_tables tables;
    const elx_join_kernel *kernel;
    workspace *blocks;
    float *samples;     /* `span + SLACK`; a missing sample repeats the last */
    float *differences; /* from each of `samples` to the one before */
    float *covariance;
    float inverse_window;
    float flat_energy; /* the noise floor, as a window's sum of squares */
    float rounding;
    uint32_t longest_strip;
    int32_t flat_position; /* the first, or -1 */
    uint32_t fixed_work;

    uint32_t start;   /* of the last `span` samples */
    uint32_t present; /* samples since the last missing one, up to a window */
    uint32_t missing; /* samples since the last present one, up to a window */
    float mean;
    float norm;
    float peak_norm[2]; /* of this period of `longest_strip` samples, and of the last */
    uint32_t peak_age;
    verdict latest;
    float key;
    uint32_t work;
};

static const elx_join_kernel *kernel_for(elx_isa isa) {
    switch (isa) {
#if ELX_HAS_X86
    case ELX_ISA_AVX2:
        return &elx_join_avx2;
    case ELX_ISA_AVX512:
        return &elx_join_avx512;
#elif ELX_HAS_NEON
    case ELX_ISA_NEON:
        return &elx_join_neon;
#endif
    default:
        return &elx_join_portable;
    }
}

void elx_scorer_use_kernel(elx_scorer *scorer, const elx_join_kernel *kernel) {
    scorer->kernel = kernel;
}

/* Room for `bytes` that start on a cache line, with at least a float before them. */
static void *take_lines(elx_arena *arena, size_t bytes) {
    uint8_t *part = elx_arena_take(arena, 1, bytes + LINE_BYTES);
    return part ? part + LINE_BYTES - (uintptr_t)part % LINE_BYTES : NULL;
}

static elx_scorer *lay_out(elx_arena *arena, const elx_dictionary *dictionary, bool has_blocks) {
    size_t span = elx_whole_octs(dictionary->window);
    elx_scorer *scorer = elx_arena_take(arena, 1, sizeof *scorer);
    float *history = elx_arena_take(arena, 2 * (span + SLACK), sizeof(float));
    float *covariance = take_lines(arena, dictionary->positions * sizeof(float));
    workspace *blocks = NULL;
    elx_tile *tile = NULL;
    if (has_blocks) {
        blocks = take_lines(arena, sizeof *blocks + (span + ELX_TILE_SAMPLES) * sizeof(float));
        tile = take_lines(arena,
                          sizeof *tile + (span * ELX_MAX_LANES + ELX_TILE_SAMPLES) * sizeof(float));
    }
    if (scorer) {
        *scorer = (elx_scorer){.blocks = blocks,
                               .samples = history,
                               .differences = history + span + SLACK,
                               .covariance = covariance};
    }
    if (blocks) {
        blocks->tile = tile;
    }
    return scorer;
}

size_t elx_scorer_size(const elx_dictionary *dictionary, const elx_scorer_config *config) {
    if (!dictionary || (config && (config->isa > ELX_ISA_AVX512 || config->blocks > 1))) {
        return 0;
    }
    elx_arena arena = {0};
    lay_out(&arena, dictionary, config && config->blocks);
    return arena.used;
}

/* A tap is half a step. The window's moments take a step a sample, and the rest a few dozen. */
static uint32_t fixed_work(const elx_dictionary *dictionary) {
    uint32_t span = elx_whole_octs(dictionary->window);
    return dictionary->positions + dictionary->strips * (span / 2 + 4) + span + 24;
}

uint32_t elx_scorer_max_work(const elx_dictionary *dictionary) {
    return fixed_work(dictionary) + 2 * elx_whole_octs(dictionary->window);
}

static void survey_tables(elx_scorer *scorer) {
    const elx_tables *tables = &scorer->tables;
    for (uint32_t i = 0; i < tables->strip_count; i++) {
        if (tables->strips[i].positions > scorer->longest_strip) {
            scorer->longest_strip = tables->strips[i].positions;
        }
    }
    /* The seed's partial sums and the norm round as well. */
    scorer->rounding = ROUNDING * sqrtf((float)(scorer->longest_strip + tables->span / ELX_OCT));
    scorer->flat_position = -1;
    for (uint32_t i = tables->positions; i-- > 0;) {
        if (tables->inverse_norm[i] == 0.0F) {
            scorer->flat_position = (int32_t)i;
        }
    }
}

elx_scorer *elx_scorer_init(void *memory, size_t bytes, const elx_dictionary *dictionary,
                            const elx_scorer_config *config) {
    elx_scorer_config settings = config ? *config : (elx_scorer_config){0};
    if (!elx_arena_fits(memory, bytes, elx_scorer_size(dictionary, config)) ||
        !elx_isa_available((elx_isa)settings.isa)) {
        return NULL;
    }
    elx_arena arena = {.base = memory};
    elx_scorer *scorer = lay_out(&arena, dictionary, settings.blocks);
    scorer->tables = elx_dictionary_tables(dictionary);
    scorer->kernel = kernel_for(elx_isa_resolve(settings.isa));
    scorer->inverse_window = 1.0F / (float)dictionary->window;
    float deviation = dictionary->noise_floor * scorer->tables.gain;
    scorer->flat_energy = deviation * deviation * (float)dictionary->window;
    scorer->fixed_work = fixed_work(dictionary);
    survey_tables(scorer);
    elx_scorer_reset(scorer);
    return scorer;
}

void elx_scorer_reset(elx_scorer *scorer) {
    memset(scorer->samples, 0, 2 * (scorer->tables.span + SLACK) * sizeof(float));
    memset(scorer->covariance - 1, 0, (scorer->tables.positions + 1) * sizeof(float));
    scorer->start = scorer->present = scorer->peak_age = scorer->work = 0;
    scorer->missing = scorer->tables.window;
    scorer->mean = scorer->peak_norm[0] = scorer->peak_norm[1] = 0.0F;
    scorer->latest.norm = NAN;
}

/* The value that stands for `sample` in the history. After a whole window of missing samples the
 * history takes the new level, so that no step stands between the two. */
static inline float admit(elx_scorer *scorer, float sample) {
    const elx_tables *tables = &scorer->tables;
    float *samples = scorer->samples + scorer->start;
    if (!isfinite(sample)) {
        scorer->present = 0;
        scorer->missing += scorer->missing < tables->window;
        return samples[tables->span - 1];
    }
    float value = sample * tables->gain;
    if (fabsf(value) > LARGEST_SAMPLE) {
        value = value > 0.0F ? LARGEST_SAMPLE : -LARGEST_SAMPLE;
    }
    if (scorer->missing == tables->window) {
        for (uint32_t i = 0; i < tables->span; i++) {
            samples[i] = value;
        }
        scorer->mean = value;
        scorer->work += tables->span / 2;
    }
    scorer->missing = 0;
    scorer->present += scorer->present < tables->window;
    return value;
}

/* Appends `value`, and returns the sample that leaves the window. */
static inline float slide(elx_scorer *scorer, float value) {
    uint32_t span = scorer->tables.span;
    if (scorer->start == SLACK) {
        memmove(scorer->samples, scorer->samples + SLACK, (2 * span + SLACK) * sizeof(float));
        scorer->start = 0;
        scorer->work += span;
    }
    uint32_t end = scorer->start++ + span;
    scorer->samples[end] = value;
    scorer->differences[end] = value - scorer->samples[end - 1];
    return scorer->samples[end - scorer->tables.window];
}

static inline float resolution(elx_scorer *scorer, float norm) {
    if (++scorer->peak_age >= scorer->longest_strip) {
        scorer->peak_norm[1] = scorer->peak_norm[0];
        scorer->peak_norm[0] = 0.0F;
        scorer->peak_age = 0;
    }
    float *peaks = scorer->peak_norm;
    peaks[0] = norm > peaks[0] ? norm : peaks[0];
    float peak = peaks[0] > peaks[1] ? peaks[0] : peaks[1];
    float fall = peak < LARGEST_FALL * norm ? peak / norm : LARGEST_FALL;
    return scorer->rounding * fall * fall * norm;
}

/* Takes a sample into the window, and measures the window afresh. Squares are taken about the last
 * mean. If that was far out they cancel, and are taken again about the newest sample. */
static inline elx_query observe(elx_scorer *scorer, float sample) {
    const elx_tables *tables = &scorer->tables;
    scorer->work = scorer->fixed_work;
    float entering = admit(scorer, sample);
    float leaving = slide(scorer, entering);
    const float *samples = scorer->samples + scorer->start;
    float pivot = scorer->mean;
    elx_moments moments = scorer->kernel->moments(samples, tables->span, tables->window, pivot);
    float shift = moments.sum * scorer->inverse_window;
    if (2.0F * shift * moments.sum > moments.squares) {
        pivot = entering;
        moments = scorer->kernel->moments(samples, tables->span, tables->window, pivot);
        shift = moments.sum * scorer->inverse_window;
        scorer->work += tables->span;
    }
    float energy = moments.squares - shift * moments.sum;
    float rise = entering - leaving;
    scorer->mean = pivot + shift;
    scorer->norm = energy > 0.0F ? sqrtf(energy) : 0.0F;
    scorer->latest.resolution = resolution(scorer, scorer->norm);
    scorer->latest.norm = scorer->present < tables->window ? NAN
                          : energy > scorer->flat_energy   ? scorer->norm
                                                           : 0.0F;
    float from_means = ((entering - pivot) - shift) + ((leaving - pivot) - shift);
    return (elx_query){0.5F * rise, from_means + rise * scorer->inverse_window, scorer->norm};
}

/* A flat window is sqrt(window) from any shape, as far as a correlation of a half. */
static inline bool flat_is_nearest(const elx_scorer *scorer, verdict window, float key) {
    return scorer->flat_position >= 0 && (window.norm == 0.0F || 2.0F * key > window.norm);
}

static inline float score(const elx_scorer *scorer, verdict window, float key) {
    float length = (float)scorer->tables.window;
    if (isnan(window.norm)) {
        return NAN;
    }
    if (window.norm == 0.0F) {
        return scorer->flat_position >= 0 ? 0.0F : sqrtf(length);
    }
    if (flat_is_nearest(scorer, window, key)) {
        return sqrtf(length);
    }
    if (key <= window.resolution) {
        return 0.0F;
    }
    float uncorrelated = key / window.norm;
    return sqrtf(2.0F * length * (uncorrelated < 2.0F ? uncorrelated : 2.0F));
}

float elx_scorer_push(elx_scorer *scorer, float sample) {
    elx_query query = observe(scorer, sample);
    scorer->key = scorer->kernel->step(&scorer->tables, scorer->differences + scorer->start, &query,
                                       scorer->covariance);
    return score(scorer, scorer->latest, scorer->key);
}

static elx_match match_at(const elx_scorer *scorer, uint32_t position) {
    uint32_t first = 0;
    uint32_t strip = elx_strip_at(&scorer->tables, position, &first);
    return (elx_match){(int32_t)scorer->tables.strips[strip].element, (int32_t)position};
}

/* Settles the matches that the keys do not decide. Every shape is equally far from flat. */
static bool match_by_rule(const elx_scorer *scorer, verdict window, float key, elx_match *match) {
    if (isnan(window.norm)) {
        *match = (elx_match){-1, -1};
    } else if (flat_is_nearest(scorer, window, key)) {
        *match = match_at(scorer, (uint32_t)scorer->flat_position);
    } else if (window.norm == 0.0F) {
        *match = (elx_match){0, 0};
    } else {
        return false;
    }
    return true;
}

elx_match elx_scorer_match(const elx_scorer *scorer) {
    elx_match match;
    if (match_by_rule(scorer, scorer->latest, scorer->key, &match)) {
        return match;
    }
    return match_at(scorer, scorer->kernel->find(&scorer->tables, scorer->covariance, scorer->norm,
                                                 scorer->key));
}

static void fill_tile(elx_scorer *scorer, const float *samples, size_t rows) {
    workspace *blocks = scorer->blocks;
    elx_tile *tile = blocks->tile;
    size_t lanes = scorer->kernel->lanes;
    size_t span = scorer->tables.span;
    memcpy(blocks->differences, scorer->differences + scorer->start, span * sizeof(float));
    for (size_t lane = 0, t = 0; lane < lanes; lane++) {
        for (size_t i = lane; i < rows * lanes; i += lanes, t++) {
            elx_query query = observe(scorer, samples[t]);
            tile->change[i] = query.change;
            tile->offset[i] = query.offset;
            tile->norm[i] = query.norm;
            blocks->verdicts[t] = scorer->latest;
            blocks->differences[span + t] = scorer->differences[scorer->start + span - 1];
        }
        for (size_t row = 0; row < rows + span - 1; row++) {
            tile->differences[row * lanes + lane] = blocks->differences[lane * rows + row + 1];
        }
    }
}

static void run_tile(elx_scorer *scorer, const float *samples, size_t rows, float *scores,
                     int32_t *elements) {
    elx_tile *tile = scorer->blocks->tile;
    size_t lanes = scorer->kernel->lanes;
    fill_tile(scorer, samples, rows);
    scorer->kernel->tile(&scorer->tables, tile, (uint32_t)rows, elements, scorer->covariance);
    for (size_t lane = 0, t = 0; lane < lanes; lane++) {
        for (size_t i = lane; i < rows * lanes; i += lanes, t++) {
            verdict window = scorer->blocks->verdicts[t];
            scores[t] = score(scorer, window, tile->key[i]);
            if (elements) {
                elx_match match = {.element = tile->element[i]};
                match_by_rule(scorer, window, tile->key[i], &match);
                elements[t] = match.element;
            }
        }
    }
    scorer->key = tile->key[rows * lanes - 1];
}

void elx_scorer_run(elx_scorer *scorer, const float *samples, size_t count, float *scores,
                    int32_t *elements) {
    size_t lanes = scorer->kernel->lanes;
    size_t shortest = ELX_TILE_ROWS * lanes;
    size_t done = 0;
    while (scorer->blocks && scorer->kernel->tile && count - done >= shortest) {
        size_t length = count - done < ELX_TILE_SAMPLES ? (count - done) / shortest * shortest
                                                        : ELX_TILE_SAMPLES;
        run_tile(scorer, samples + done, length / lanes, scores + done,
                 elements ? elements + done : NULL);
        done += length;
    }
    for (; done < count; done++) {
        scores[done] = elx_scorer_push(scorer, samples[done]);
        if (elements) {
            elements[done] = elx_scorer_match(scorer).element;
        }
    }
}

uint32_t elx_scorer_work(const elx_scorer *scorer) {
    return scorer->work;
}

float elx_scorer_mean(const elx_scorer *scorer) {
    return isnan(scorer->latest.norm) ? NAN : scorer->mean / scorer->tables.gain;
}

float elx_scorer_deviation(const elx_scorer *scorer) {
    return isnan(scorer->latest.norm)
               ? NAN
               : scorer->norm * sqrtf(scorer->inverse_window) / scorer->tables.gain;
}

bool elx_scorer_window(const elx_scorer *scorer, float *out) {
    float norm = scorer->latest.norm;
    if (isnan(norm)) {
        return false;
    }
    uint32_t window = scorer->tables.window;
    const float *samples = scorer->samples + scorer->start + scorer->tables.span - window;
    float scale = norm > 0.0F ? sqrtf((float)window) / norm : 0.0F;
    for (uint32_t i = 0; i < window; i++) {
        out[i] = (samples[i] - scorer->mean) * scale;
    }
    return true;
}
