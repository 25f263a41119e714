/* A tree's forecast of many samples, one step at a time. */
#ifndef ELX_TREE_ROLLOUT_H
#define ELX_TREE_ROLLOUT_H

#include "edgelex/tree.h"

/* Everything that a forecast is made from. */
typedef struct {
    float changes[ELX_TREE_MAX_ORDER]; /* the latest first */
    float last;                        /* NaN in a gap */
    uint32_t pattern;                  /* bit 0 is the latest change */
    uint32_t known;                    /* changes since the gap, saturating */
} elx_tree_context;

const elx_tree_context *elx_tree_now(const elx_tree *tree);

/* Forecasts the sample that follows `ahead`, and moves `ahead` on to it. */
float elx_tree_roll(const elx_tree *tree, elx_tree_context *ahead);

static inline uint32_t elx_tree_roll_work(const elx_tree_config *config) {
    return (config->depth + 1) * (config->order + 1);
}

#endif
