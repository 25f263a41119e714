#include "dictionary/scorer.h"

#include <math.h>
#include <string.h>

#include "base/arena.h"

/* A correlation's rounding error, for each root of the steps along its diagonal: above the largest
 * seen when ECG, pulse waves and noise are scored against themselves. */
#define ROUNDING 1.8e-7F

#define LINE_BYTES 64U

const elx_join_kernel *elx_join_kernel_for(uint32_t isa, bool has_blocks) {
    /* A few 512-bit steps among scalar work cost an EPYC five times what 256-bit ones do. */
    if (isa == ELX_ISA_BEST && !has_blocks && elx_isa_best() == ELX_ISA_AVX512) {
        isa = ELX_ISA_AVX2;
    }
    switch (elx_isa_resolve(isa)) {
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

/* Room for `bytes` that start on a cache line, with at least a float before them. */
static void *take_lines(elx_arena *arena, size_t bytes) {
    uint8_t *part = elx_arena_take(arena, 1, bytes + LINE_BYTES);
    return part ? part + LINE_BYTES - (uintptr_t)part % LINE_BYTES : NULL;
}

static elx_scorer *lay_out(elx_arena *arena, const elx_dictionary *dictionary, bool has_blocks) {
    size_t span = elx_whole_octs(dictionary->window);
    elx_scorer *scorer = elx_arena_take(arena, 1, sizeof *scorer);
    float *history = elx_arena_take(arena, 2 * (span + SLACK) + 1, sizeof(float));
    float *seeds = elx_arena_take(arena, 2 * (size_t)dictionary->strips, sizeof(float));
    float *covariance = take_lines(arena, (dictionary->positions + ELX_MAX_LANES) * sizeof(float));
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
                               .diagonals = {covariance, seeds, seeds + dictionary->strips}};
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
    return dictionary->positions + dictionary->strips * (span / 2 + 6) + span + 24;
}

uint32_t elx_scorer_max_work(const elx_dictionary *dictionary) {
    return fixed_work(dictionary) + 2 * elx_whole_octs(dictionary->window);
}

static void survey_tables(elx_scorer *scorer) {
    const elx_tables *tables = &scorer->tables;
    for (uint32_t i = 0; i < tables->strip_count; i++) {
        scorer->diagonals.last_taps[i] = tables->taps[(size_t)(i + 1) * tables->span - 1];
        if (tables->strips[i].positions > scorer->longest_strip) {
            scorer->longest_strip = tables->strips[i].positions;
        }
    }
    /* The seed's partial sums and the norm round as well. */
    uint32_t steps = scorer->longest_strip + tables->span / ELX_OCT;
    scorer->rounding = ROUNDING * sqrtf((float)steps);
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
    scorer->kernel = elx_join_kernel_for(settings.isa, settings.blocks);
    scorer->inverse_window = 1.0F / (float)dictionary->window;
    float deviation = dictionary->noise_floor * scorer->tables.gain;
    scorer->flat_energy = deviation * deviation * (float)dictionary->window;
    scorer->fixed_work = fixed_work(dictionary);
    survey_tables(scorer);
    elx_scorer_reset(scorer);
    return scorer;
}

void elx_scorer_reset(elx_scorer *scorer) {
    memset(scorer->samples, 0, (2 * (scorer->tables.span + SLACK) + 1) * sizeof(float));
    memset(scorer->diagonals.seeds, 0, scorer->tables.strip_count * sizeof(float));
    memset(scorer->diagonals.covariance - 1, 0,
           (scorer->tables.positions + 1 + ELX_MAX_LANES) * sizeof(float));
    scorer->start = scorer->present = scorer->peak_age = scorer->work = 0;
    scorer->missing = scorer->tables.window;
    scorer->pivot = scorer->peak_norm[0] = scorer->peak_norm[1] = 0.0F;
    scorer->latest.norm = NAN;
}

float elx_scorer_push(elx_scorer *scorer, float sample) {
    scorer->kernel->plant(&scorer->tables, &scorer->diagonals, append(scorer, sample));
    elx_query query = measure(scorer);
    scorer->key =
        scorer->kernel->step(&scorer->tables, &scorer->diagonals,
                             scorer->differences + scorer->start, &query, scorer->start % 2);
    return score(scorer, scorer->latest, scorer->key);
}

static elx_match match_at(const elx_scorer *scorer, uint32_t position) {
    uint32_t first = 0;
    uint32_t strip = elx_strip_at(&scorer->tables, position, &first);
    return (elx_match){(int32_t)scorer->tables.strips[strip].element, (int32_t)position};
}

bool elx_match_by_rule(const elx_scorer *scorer, verdict window, float key, elx_match *match) {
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
    if (elx_match_by_rule(scorer, scorer->latest, scorer->key, &match)) {
        return match;
    }
    return match_at(scorer, scorer->kernel->find(&scorer->tables, scorer->diagonals.covariance,
                                                 scorer->norm, scorer->key));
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

float elx_scorer_residual(const elx_scorer *scorer) {
    const elx_tables *tables = &scorer->tables;
    if (isnan(scorer->latest.norm)) {
        return NAN;
    }
    float root = sqrtf((float)tables->window);
    float lowest = INFINITY; /* of the squared distance, less the stream's own squares */
    for (uint32_t strip = 0, at = 0; strip < tables->strip_count; strip++) {
        float unit = tables->strips[strip].scale * tables->gain * root;
        for (uint32_t end = at + tables->strips[strip].positions; at < end; at++) {
            float inverse = tables->inverse_norm[at];
            float norm = inverse > 0.0F ? unit / inverse : 0.0F;
            float excess = norm * (norm - 2.0F * scorer->diagonals.covariance[at] * inverse);
            lowest = excess < lowest ? excess : lowest;
        }
    }
    float squares = scorer->norm * scorer->norm + lowest;
    return squares > 0.0F ? sqrtf(squares) / root / tables->gain : 0.0F;
}
