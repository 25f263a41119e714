#include "edgelex/tree.h"

#include <string.h>

#include "arena.h"
#include "bytes.h"
#include "least_squares.h"
#include "maths.h"

/* Counts stop growing here, where float32 still weighs a new sample to three digits. */
#define MAX_MEMORY 16384.0F
/* Visits over which a node's record is averaged: several heartbeats' worth. */
#define LOSS_MEMORY 1024.0F
/* A change whose square is this many times the usual is learned with less weight, so that a spike
 * cannot swamp the means. A QRS complex stays below it. */
#define OUTLIER_ENERGY 1e4F
/* An outlier counts as this share of that limit, so a lasting change of gain is soon accepted. */
#define OUTLIER_SHARE 0.01F
/* A node's weights are solved again once it has had this many more visits, or an eighth more. */
#define SOLVE_PERIOD 64.0F
#define SOLVE_GROWTH 0.125F
/* A young node's ridge is raised by this over its visits squared, which keeps its first few
 * samples from being fitted exactly. */
#define YOUTH_RIDGE 1.0F
/* No forecast change exceeds this many times the largest recent one. */
#define MAX_LEAP 2.0F
#define MAX_MOMENT 1e33F

/* A node stands for the pattern of the last few changes, and holds what came next. In memory it is
 * followed by its linear model: `order` weights, then their moments. */
typedef struct {
    float counts[2]; /* of falls (and no change), and of rises */
    float means[2];  /* of those changes */
    float agreement; /* recent mean of (its forecast - its parent's) * (the truth - its parent's) */
    float dissent;   /* recent mean of (its forecast - its parent's) squared */
    float stale;     /* visits since its weights were solved */
} node;

#define NODE_FLOATS (sizeof(node) / sizeof(float))

/* Everything that a forecast is made from. */
typedef struct {
    float changes[ELX_TREE_MAX_ORDER]; /* the latest first */
    float last;                        /* NaN in a gap */
    uint32_t pattern;                  /* bit 0 is the latest change */
    uint32_t known;                    /* changes since the gap, saturating */
} context;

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
    float *nodes, *products, *scratch;
    float memory; /* the most that a node's counts add up to */
    uint32_t stride, last_work;
};

static uint32_t stride_of(uint32_t order) {
    return (uint32_t)NODE_FLOATS + order + ELX_MOMENTS(order);
}

static size_t node_floats(const elx_tree_config *config) {
    return (size_t)((1U << config->depth) - 1) * stride_of(config->order);
}

static elx_tree *lay_out(elx_arena *arena, const elx_tree_config *config) {
    elx_tree *self = elx_arena_take(arena, 1, sizeof *self);
    float *nodes = elx_arena_take(arena, node_floats(config), sizeof(float));
    float *products = elx_arena_take(arena, ELX_MOMENTS(config->order), sizeof(float));
    float *scratch = elx_arena_take(arena, ELX_MOMENTS(config->order), sizeof(float));
    if (self) {
        memset(self, 0, arena->used);
        self->nodes = nodes;
        self->products = products;
        self->scratch = scratch;
    }
    return self;
}

size_t elx_tree_size(const elx_tree_config *config) {
    elx_arena arena = {0};
    if (config && config->depth >= 1 && config->depth <= ELX_TREE_MAX_DEPTH &&
        config->order <= ELX_TREE_MAX_ORDER && elx_in_range(config->forgetting, 0.0F, 0.5F)) {
        lay_out(&arena, config);
    }
    return arena.used;
}

static uint32_t solve_work(uint32_t order) {
    return order * (order + 1) * (order + 8) / 6;
}

uint32_t elx_tree_max_work(const elx_tree_config *config) {
    return elx_tree_size(config)
               ? (config->depth + 1) * stride_of(config->order) + solve_work(config->order)
               : 0;
}

elx_tree *elx_tree_init(void *memory, size_t bytes, const elx_tree_config *config) {
    if (!elx_arena_fits(memory, bytes, elx_tree_size(config))) {
        return NULL;
    }
    elx_arena arena = {memory, 0};
    elx_tree *self = lay_out(&arena, config);
    self->config = *config;
    self->stride = stride_of(config->order);
    self->memory = 1.0F / elx_maxf(config->forgetting, 1.0F / MAX_MEMORY);
    self->now.last = NAN;
    return self;
}

/* The node for the last `length` changes of `pattern`. */
static node *node_at(const elx_tree *self, uint32_t pattern, uint32_t length) {
    const uint32_t mask = (1U << length) - 1;
    return (node *)(self->nodes + (size_t)(mask + (pattern & mask)) * self->stride);
}

static float *weights_of(node *at) {
    return (float *)at + NODE_FLOATS;
}

static uint32_t path_length(const elx_tree *self, const context *from) {
    return elx_min_u32(from->known + 1, self->config.depth);
}

/* The paper's Estimate: the mean change in the likelier direction, at the deepest node that has
 * one. Its line 13 subtracts a mean that is already negative; adding is right. */
static float likelier_change(const elx_tree *self, const context *from) {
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
        const float trust = elx_clampf(at->agreement / (at->dissent + FLT_MIN), 0.0F, 1.0F);
        mixed += trust * (change - mixed);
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

/* Returns the node's visits, this one included. */
static inline float count_change(node *at, float change, float memory) {
    const float visits = at->counts[0] + at->counts[1];
    if (visits + 1 > memory) {
        const float kept = (memory - 1) / visits;
        at->counts[0] = elx_maxf(at->counts[0] * kept, 1e-9F);
        at->counts[1] = elx_maxf(at->counts[1] * kept, 1e-9F);
    }
    const bool rises = change > 0.0F;
    at->counts[rises] += 1;
    at->means[rises] += (change - at->means[rises]) / at->counts[rises];
    return elx_minf(visits + 1, memory);
}

static inline void learn_linear(elx_tree *self, float change, float weight, uint32_t order,
                                const opinions *said) {
    float *restrict products = self->products;
    elx_moments_of(self->now.changes, change, order, products);
    const uint32_t path = path_length(self, &self->now);
    node *due = NULL;
    for (uint32_t length = 0; length < path; length++) {
        node *at = node_at(self, self->now.pattern, length);
        const float visits = count_change(at, change, self->memory);
        const float rate = weight / visits;
        float *restrict moments = weights_of(at) + order;
        for (uint32_t i = 0; i < ELX_MOMENTS(order); i++) {
            moments[i] += rate * (products[i] - moments[i]);
        }
        const float loss_rate = elx_maxf(rate, weight / LOSS_MEMORY);
        const float dissent = said->own[length] - said->above[length];
        at->agreement += loss_rate * (dissent * (change - said->above[length]) - at->agreement);
        at->dissent += loss_rate * (dissent * dissent - at->dissent);
        at->stale += 1;
        if (at->stale >= elx_minf(SOLVE_PERIOD, SOLVE_GROWTH * visits) &&
            (!due || at->stale > due->stale)) {
            due = at;
        }
    }
    if (due) { /* One a sample, to bound the work. */
        const float visits = due->counts[0] + due->counts[1];
        elx_solve_moments(weights_of(due) + order, order, YOUTH_RIDGE / (visits * visits),
                          self->scratch, weights_of(due));
        due->stale = 0.0F;
        self->last_work += solve_work(order);
    }
}

/* Updates the running figures, and returns the weight with which to learn from this sample. */
static inline float summarise(elx_tree *self, float sample, float error, uint32_t order) {
    summary *all = &self->all;
    const float change = sample - self->now.last;
    float energy = change * change;
    for (uint32_t i = 0; i < order; i++) {
        energy += self->now.changes[i] * self->now.changes[i];
    }
    const float ceiling = OUTLIER_ENERGY * all->energy;
    const bool is_outlier = energy > ceiling && ceiling > 0.0F;
    const float weight = is_outlier ? (ceiling / energy) * (ceiling / energy) : 1.0F;
    all->seen = elx_minf(all->seen + 1, self->memory);
    const float rate = 1 / all->seen;
    const float fast_rate = elx_maxf(rate, 1 / LOSS_MEMORY);
    const float offset = sample - all->mean;
    all->mean += rate * offset;
    all->variance += rate * (offset * (sample - all->mean) - all->variance);
    all->error += fast_rate * (weight * error * error - all->error);
    if (energy == 0.0F) {
        return 0.0F; /* A flat line says nothing of the weights, and would wash them out. */
    }
    all->energy += fast_rate * ((is_outlier ? OUTLIER_SHARE * ceiling : energy) - all->energy);
    all->leap = elx_maxf(fabsf(change), all->leap * (1 - 1 / MAX_MEMORY));
    return weight;
}

static ELX_ALWAYS_INLINE float take(elx_tree *self, float sample, bool learns, uint32_t order) {
    opinions said;
    const float last = self->now.last;
    const float expected = next_change(self, &self->now, order, &said);
    sample = elx_is_sample(sample) ? sample : NAN;
    const float change = sample - last;
    self->last_work = (self->config.depth + 1) * self->stride;
    if (learns && !isnan(change)) {
        const float weight = summarise(self, sample, change - expected, order);
        if (order) {
            learn_linear(self, change, weight, order, &said);
        }
        for (uint32_t length = 0; !order && length < path_length(self, &self->now); length++) {
            count_change(node_at(self, self->now.pattern, length), change, self->memory);
        }
    }
    advance(&self->now, sample, order);
    return last + expected;
}

static float take_any(elx_tree *self, float sample, bool learns) {
#ifndef __OPTIMIZE_SIZE__
    /* The orders that training chooses get loops of a known length, which unroll. */
    if (self->config.order == 4) {
        return take(self, sample, learns, 4);
    }
    if (self->config.order == 8) {
        return take(self, sample, learns, 8);
    }
#endif
    return take(self, sample, learns, self->config.order);
}

float elx_tree_push(elx_tree *self, float sample) {
    return take_any(self, sample, true);
}

float elx_tree_follow(elx_tree *self, float sample) {
    return take_any(self, sample, false);
}

void elx_tree_run(elx_tree *self, const float *samples, size_t count, float *forecasts) {
    for (size_t i = 0; i < count; i++) {
        forecasts[i] = elx_tree_push(self, samples[i]);
    }
}

uint32_t elx_tree_last_work(const elx_tree *self) {
    return self->last_work;
}

void elx_tree_forecast(const elx_tree *self, size_t count, float *means, float *deviations) {
    const uint32_t order = self->config.order;
    const float *weights = weights_of(node_at(self, 0, 0));
    context ahead = self->now;
    /* One step's error, carried through the root's linear model, gives each later step's. */
    context echo = {.changes = {1.0F}, .last = 1.0F};
    float gain = 0.0F;
    for (size_t step = 0; step < count; step++) {
        opinions said;
        means[step] = ahead.last + next_change(self, &ahead, order, &said);
        advance(&ahead, means[step], order);
        if (!deviations) {
            continue;
        }
        gain = elx_minf(gain + echo.last * echo.last, ELX_MAX_SAMPLE);
        float change = 0.0F;
        for (uint32_t i = 0; i < order; i++) {
            change += weights[i] * echo.changes[i];
        }
        advance(&echo, elx_clampf(echo.last + change, -1e6F, 1e6F), order);
        /* Far ahead, the truth is no further off than any other value of the series would be. */
        const float offset = means[step] - self->all.mean;
        const float ceiling = elx_maxf(self->all.variance + offset * offset, self->all.error);
        deviations[step] = isnan(offset) ? NAN : sqrtf(elx_minf(gain * self->all.error, ceiling));
    }
}

float elx_tree_probability(const elx_tree *self, uint32_t pattern, uint32_t length) {
    if (length < 1 || length > self->config.depth || self->all.seen == 0.0F) {
        return NAN;
    }
    float probability = 1.0F;
    for (uint32_t known = 0; known < length; known++) {
        const node *at = node_at(self, pattern >> (length - known), known);
        const float count = at->counts[pattern >> (length - known - 1) & 1U];
        probability *= count > 0.0F ? count / (at->counts[0] + at->counts[1]) : 0.0F;
    }
    return probability;
}

size_t elx_tree_save(const elx_tree *self, void *out, size_t capacity) {
    elx_writer writer = {out, capacity, 0};
    elx_write_u32(&writer, self->config.depth);
    elx_write_u32(&writer, self->config.order);
    elx_write(&writer, &self->all, sizeof self->all);
    elx_write(&writer, self->nodes, node_floats(&self->config) * sizeof(float));
    return writer.used;
}

static bool reads_within(elx_reader *reader, uint32_t count, float low, float high) {
    bool is_within = true;
    for (uint32_t i = 0; i < count; i++) {
        is_within &= elx_in_range(elx_read_f32(reader), low, high);
    }
    return is_within;
}

/* Whether the summary and the nodes hold only values that learning could have left. */
static bool is_sound(const elx_tree *self, elx_reader reader) {
    const float max_change = 2 * ELX_MAX_SAMPLE;
    bool is_within =
        reads_within(&reader, 1, 0.0F, MAX_MEMORY) && reads_within(&reader, 1, 0.0F, MAX_MOMENT) &&
        reads_within(&reader, 1, 0.0F, max_change) && reads_within(&reader, 1, 0.0F, MAX_MOMENT) &&
        reads_within(&reader, 1, -max_change, max_change) &&
        reads_within(&reader, 1, -MAX_MOMENT, MAX_MOMENT);
    for (uint32_t i = 1; is_within && i < 1U << self->config.depth; i++) {
        is_within = reads_within(&reader, 2, 0.0F, 2 * MAX_MEMORY) &&
                    reads_within(&reader, self->stride - 2, -MAX_MOMENT, MAX_MOMENT);
    }
    return is_within && !reader.failed && !reader.left;
}

elx_status elx_tree_load(elx_tree *self, const void *data, size_t bytes) {
    elx_reader reader = {data, bytes, false};
    const uint32_t depth = elx_read_u32(&reader);
    const uint32_t order = elx_read_u32(&reader);
    if (!reader.failed && (depth != self->config.depth || order != self->config.order)) {
        return ELX_ERROR_MISMATCH;
    }
    if (!is_sound(self, reader)) {
        return ELX_ERROR_CONTENT;
    }
    memcpy(&self->all, elx_read_span(&reader, sizeof self->all), sizeof self->all);
    elx_read_floats(&reader, self->nodes, node_floats(&self->config));
    return ELX_OK;
}
