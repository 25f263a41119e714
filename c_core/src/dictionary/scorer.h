/* The scorer's state, and the steps that its one-sample and block paths share. */
#ifndef ELX_DICTIONARY_SCORER_H
#define ELX_DICTIONARY_SCORER_H

#include <math.h>
#include <string.h>

#include "dictionary/join.h"
#include "edgelex/scorer.h"

/* Spare places behind the window, so that it is moved back only once in so many samples. */
#define SLACK 16U

/* Samples are clamped here, after the gain, so that the longest window's squares stay finite. */
#define LARGEST_SAMPLE 1e15F

/* The error grows with the square of how far the norm has fallen along the diagonal. The packer
 * ends a strip before that passes this, so an exact match has seen no more. */
#define LARGEST_FALL 16.0F

/* The pivot follows the mean only once their distance is one part in this many of the squares, so
 * that a sample seldom waits for the result of the one before. */
#define DRIFT 8.0F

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
    float *differences; /* from each of `samples` to the one before, and then a zero */
    elx_diagonals diagonals;
    float inverse_window;
    float flat_energy; /* the noise floor, as a window's sum of squares */
    float rounding;
    uint32_t longest_strip;
    int32_t flat_position; /* the first, or -1 */
    uint32_t fixed_work;

    uint32_t start;   /* of the last `span` samples */
    uint32_t present; /* samples since the last missing one, up to a window */
    uint32_t missing; /* samples since the last present one, up to a window */
    float pivot;
    float mean;
    float norm;
    float peak_norm[2]; /* of this period of `longest_strip` samples, and of the last */
    uint32_t peak_age;
    verdict latest;
    float key;
    uint32_t work;
};

/* Settles the matches that the keys do not decide. Every shape is equally far from flat. */
bool elx_match_by_rule(const elx_scorer *scorer, verdict window, float key, elx_match *match);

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
        scorer->pivot = value;
        scorer->work += tables->span / 2;
    }
    scorer->missing = 0;
    scorer->present += scorer->present < tables->window;
    return value;
}

/* Appends a sample to the history, and returns its difference from the last. */
static inline float append(elx_scorer *scorer, float sample) {
    uint32_t span = scorer->tables.span;
    scorer->work = scorer->fixed_work;
    float value = admit(scorer, sample);
    if (scorer->start == SLACK) {
        memmove(scorer->samples, scorer->samples + SLACK, (2 * span + SLACK) * sizeof(float));
        scorer->start = 0;
        scorer->work += span;
    }
    uint32_t end = scorer->start++ + span;
    scorer->samples[end] = value;
    scorer->differences[end] = value - scorer->samples[end - 1];
    scorer->differences[end + 1] = 0.0F;
    return scorer->differences[end];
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

/* The newest sample is added apart: a vector load of it would wait for its store to finish. */
static inline elx_moments moments_about(const elx_scorer *scorer, float pivot, float newest) {
    elx_moments moments = scorer->kernel->moments(
        scorer->samples + scorer->start - 1, scorer->tables.span, scorer->tables.window - 1, pivot);
    moments.sum += newest - pivot;
    moments.squares += (newest - pivot) * (newest - pivot);
    return moments;
}

/* Measures the window afresh. Squares are taken about a recent
 * mean. If that was far out they cancel, and are taken again about the newest sample. */
ELX_ALWAYS_INLINE elx_query measure(elx_scorer *scorer) {
    const elx_tables *tables = &scorer->tables;
    const float *newest = scorer->samples + scorer->start + tables->span - 1;
    float entering = *newest;
    float leaving = *(newest - tables->window);
    float pivot = scorer->pivot;
    elx_moments moments = moments_about(scorer, pivot, entering);
    float shift = moments.sum * scorer->inverse_window;
    if (DRIFT * shift * moments.sum > moments.squares) {
        if (2.0F * shift * moments.sum > moments.squares) {
            pivot = entering;
            moments = moments_about(scorer, pivot, entering);
            shift = moments.sum * scorer->inverse_window;
            scorer->work += tables->span;
        }
        scorer->pivot = pivot + shift;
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

#endif
