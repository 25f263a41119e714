/* A pattern tree's insides, and its forecast of one change. */
#ifndef ELX_TREE_NODES_H
#define ELX_TREE_NODES_H

#include "base/maths.h"
#include "tree/least_squares.h"
#include "tree/rollout.h"

/* Counts stop growing here, where float32 still weighs a new sample to three digits. */
#define MAX_MEMORY 16384.0F
/* No forecast change exceeds this many times the largest recent one. */
#define MAX_LEAP 2.0F

/* A node stands for the pattern of the last few changes, and holds what came next. In memory it is
 * followed by its linear model: `order` weights, then their moments. */
typedef struct {
    float counts[2]; /* of falls (and no change), and of rises */
    float means[2];  /* of those changes, in the paper's form */
    float agreement; /* recent mean of (its forecast - its parent's) * (the truth - its parent's) */
    float dissent;   /* recent mean of (its forecast - its parent's) squared */
    float trust;     /* their ratio, within 0 and 1, when its weights were solved */
    float stale;     /* visits since its weights were solved */
} node;

#define NODE_FLOATS (sizeof(node) / sizeof(float))

typedef elx_tree_context context;

/* Running figures of the whole series. */
typedef struct {
    float seen;
    float energy; /* mean squared change, outliers capped */
    float leap;   /* largest recent change */
    float error;  /* mean squared error of the forecasts */
    float mean, variance;
} summary;

struct elx_tree {
    elx_tree_config config;
    context now;
    summary all;
    float *nodes;
    float *products; /* of the latest sample, and then the solver's scratch */
    float fade;      /* 1 / memory */
    float memory;    /* the most that a node's counts add up to */
    uint32_t stride, last_work;
};

static inline uint32_t stride_of(uint32_t order) {
    return (uint32_t)NODE_FLOATS + order + ELX_MOMENTS(order);
}

static inline size_t node_floats(const elx_tree_config *config) {
    return (size_t)((1U << config->depth) - 1) * stride_of(config->order);
}

/* The node for the last `length` changes of `pattern`. */
static inline node *node_at(const elx_tree *self, uint32_t pattern, uint32_t length) {
    const uint32_t mask = (1U << length) - 1;
    return (node *)(self->nodes + (size_t)(mask + (pattern & mask)) * self->stride);
}

static inline float *weights_of(node *at) {
    return (float *)at + NODE_FLOATS;
}

static inline uint32_t path_length(const elx_tree *self, const context *from) {
    return elx_min_u32(from->known + 1, self->config.depth);
}

/* The paper's Estimate: the mean change in the likelier direction, at the deepest node that has
 * one. Its line 13 subtracts a mean that is already negative; adding is right. */
static inline float likelier_change(const elx_tree *self, const context *from) {
    for (uint32_t length = path_length(self, from); length-- > 0;) {
        const node *at = node_at(self, from->pattern, length);
        if (at->counts[0] != at->counts[1]) {
            return at->means[at->counts[1] > at->counts[0]];
        }
    }
    return 0.0F;
}

/* What each node on the path said, and the mix of those above it. */
typedef struct {
    float own[ELX_TREE_MAX_DEPTH];
    float above[ELX_TREE_MAX_DEPTH];
} opinions;

/* From "no change" at the top, each node moves the forecast towards its own by the share that
 * would have given the least recent loss. */
static inline float mixed_change(const elx_tree *self, const context *from, uint32_t order,
                                 opinions *said) {
    const float limit = MAX_LEAP * self->all.leap;
    const uint32_t path = path_length(self, from);
    float mixed = 0.0F;
    for (uint32_t length = 0; length < path; length++) {
        node *at = node_at(self, from->pattern, length);
        float change = 0.0F;
        for (uint32_t i = 0; i < order; i++) {
            change += weights_of(at)[i] * from->changes[i];
        }
        said->above[length] = mixed;
        said->own[length] = change = elx_clampf(change, -limit, limit);
        mixed += at->trust * (change - mixed);
    }
    return mixed;
}

static inline float next_change(const elx_tree *self, const context *from, uint32_t order,
                                opinions *said) {
    return order ? mixed_change(self, from, order, said) : likelier_change(self, from);
}

static inline void advance(context *now, float sample, uint32_t order) {
    const float change = sample - now->last;
    if (isnan(change)) {
        *now = (context){.last = sample};
        return;
    }
    for (uint32_t i = order; i-- > 1;) {
        now->changes[i] = now->changes[i - 1];
    }
    now->changes[0] = change;
    now->pattern = now->pattern << 1 | (change > 0.0F);
    now->known = elx_min_u32(now->known + 1, ELX_TREE_MAX_DEPTH);
    now->last = sample;
}

#endif
