/* The streaming join: how far is the latest window from the nearest window of a dictionary?
 * (Yeh et al., "Error-bounded Approximate Time Series Joins Using Compact Dictionary
 * Representations of Time Series".)
 *
 * A score is a z-normalised Euclidean distance, from 0 to 2 sqrt(window). A flat window normalises
 * to zeros, so it is 0 from another flat window and sqrt(window) from any shape. A distance that
 * float32 cannot tell from 0 is 0. A sample that is not finite is missing, and only the windows
 * that hold it go unscored. Rounding error lives no longer than one strip of the dictionary (at
 * most 64 samples or one window and a sample, whichever is more), even after an enormous spike.
 *
 * Scores have the same bits for any split of the stream into calls, and on every processor that
 * has a fused multiply-add. The scorer learns nothing, so it has nothing to save. */
#ifndef EDGELEX_SCORER_H
#define EDGELEX_SCORER_H

#include "edgelex/dictionary.h"
#include "edgelex/isa.h"

ELX_BEGIN_DECLS

typedef struct elx_scorer elx_scorer;

/* All zeros, or NULL, is the default. */
typedef struct {
    uint32_t isa;    /* elx_isa */
    uint32_t blocks; /* 1 spends 20 KiB and 68 bytes a window sample to speed up elx_scorer_run() */
} elx_scorer_config;

/* The dictionary's nearest window. Both fields are -1 when there is no score. */
typedef struct {
    int32_t element;
    int32_t position;
} elx_match;

/* Bytes of RAM for an opened dictionary, whose tables stay where they are: 4 a position, 8 a strip,
 * 8 a window sample, and about 450. Returns 0 if a field of `config` is out of range. */
size_t elx_scorer_size(const elx_dictionary *dictionary, const elx_scorer_config *config);

/* The bound on one sample's work: a step a position, half a window a strip, and three windows. */
uint32_t elx_scorer_max_work(const elx_dictionary *dictionary);

/* Returns NULL if the memory is short or misaligned, the size is 0, or this processor lacks the
 * instruction set. The view is copied. Work: linear in the dictionary's positions. */
elx_scorer *elx_scorer_init(void *memory, size_t bytes, const elx_dictionary *dictionary,
                            const elx_scorer_config *config);

/* Forgets the stream. Work: at most elx_scorer_max_work(). */
void elx_scorer_reset(elx_scorer *scorer);

/* Scores the window that ends at `sample`. Returns NaN while the window is not full or holds a
 * missing sample. Work: at most elx_scorer_max_work(). */
float elx_scorer_push(elx_scorer *scorer, float sample);

/* Pushes `count` samples and writes their scores. `elements` is NULL, or receives the element that
 * each window matched (-1 for none). `scores` may be `samples`. */
void elx_scorer_run(elx_scorer *scorer, const float *samples, size_t count, float *scores,
                    int32_t *elements);

/* The work counted at the latest sample. */
uint32_t elx_scorer_work(const elx_scorer *scorer);

/* What the latest window matched. Work: up to a step a position and a step a strip. */
elx_match elx_scorer_match(const elx_scorer *scorer);

/* The smallest root-mean-square difference between the latest window and a dictionary window when
 * only their means are removed, in the signal's units. Unlike the score it sees amplitude. NaN when
 * there is no score. Work: a step a position and a step a strip. */
float elx_scorer_residual(const elx_scorer *scorer);

/* The mean and the standard deviation of the latest window, or NaN when it has no score. */
float elx_scorer_mean(const elx_scorer *scorer);
float elx_scorer_deviation(const elx_scorer *scorer);

/* Writes the latest window, z-normalised, to `out`, which has `window` places. Returns false, and
 * writes nothing, when it has no score. Work: `window`. */
bool elx_scorer_window(const elx_scorer *scorer, float *out);

ELX_END_DECLS

#endif
