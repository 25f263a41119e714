/* The pattern tree (Sabeti, Song and Hero): forecasts a series from the pattern of its latest
 * rises and falls. docs/tree.md gives the method. */
#ifndef EDGELEX_TREE_H
#define EDGELEX_TREE_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_TREE_MAX_DEPTH 12
#define ELX_TREE_MAX_ORDER 16

typedef struct elx_tree elx_tree;

typedef struct {
    uint32_t depth;   /* 1..MAX_DEPTH changes in a pattern, the predicted one included */
    uint32_t order;   /* 1..MAX_ORDER past changes in each node's linear model; 0 is the paper's
                         form, which predicts the mean change */
    float forgetting; /* 0..0.5: the weight that a node's past loses at each visit */
} elx_tree_config;

/* Returns 0 for a configuration out of range. */
size_t elx_tree_size(const elx_tree_config *config);

/* The work of every elx_tree_push() is at most this. */
uint32_t elx_tree_max_work(const elx_tree_config *config);

/* Returns NULL if the memory is short or misaligned, or the size is 0. */
elx_tree *elx_tree_init(void *memory, size_t bytes, const elx_tree_config *config);

/* Learns from `sample`. Returns the forecast of it that was made before, or NaN at the start and
 * just after a gap. A value that is not finite, or beyond 1e15, is a gap. */
float elx_tree_push(elx_tree *tree, float sample);

/* Like elx_tree_push(), but learns nothing: for stretches of bad signal. */
float elx_tree_follow(elx_tree *tree, float sample);

/* elx_tree_push() on each of `count` samples. */
void elx_tree_run(elx_tree *tree, const float *samples, size_t count, float *forecasts);

/* The work counted at the latest push. */
uint32_t elx_tree_last_work(const elx_tree *tree);

/* Forecasts the next `count` samples and the standard deviation of each one's error: NaN while
 * there is no last sample. `deviations` may be NULL. Work: about one push a step. */
void elx_tree_forecast(const elx_tree *tree, size_t count, float *means, float *deviations);

/* How often the last `length` (1..depth) changes form `pattern`, whose bit 0 is the latest change
 * and is 1 for a rise. NaN for a length out of range or before any change was seen. */
float elx_tree_probability(const elx_tree *tree, uint32_t pattern, uint32_t length);

/* Writes what was learned to `out` if it fits in `capacity`. Returns its length either way. */
size_t elx_tree_save(const elx_tree *tree, void *out, size_t capacity);

/* Restores what a tree of the same depth and order saved. On failure the tree is unchanged. */
elx_status elx_tree_load(elx_tree *tree, const void *data, size_t bytes);

ELX_END_DECLS

#endif
