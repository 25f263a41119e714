/* Builds a pattern tree, and has it learn. */
#include <string.h>

#include "base/arena.h"
#include "simd/targets.h"
#include "tree/nodes.h"

/* Visits over which a node's record is averaged: several heartbeats' worth. */
#define LOSS_MEMORY 1024.0F
/* A change whose square is this many times the usual is learned with less weight, so that a spike
 * cannot swamp the means. A QRS complex stays below it. */
#define OUTLIER_ENERGY 1e4F
/* An outlier counts as this share of that limit, so a lasting change of gain is soon accepted. */
#define OUTLIER_SHARE 0.01F
/* A node's weights are solved again once it has had this many more visits, or about an eighth more.
 */
#define SOLVE_PERIOD 64.0F
#define SOLVE_GROWTH 0.123F
/* A young node's ridge is raised by this over its visits squared, which keeps its first few
 * samples from being fitted exactly. */
#define YOUTH_RIDGE 1.0F
/* Keeps a fading count above the denormal numbers. */
#define LEAST_COUNT 1e-15F

static elx_tree *lay_out(elx_arena *arena, const elx_tree_config *config) {
    elx_tree *self = elx_arena_take(arena, 1, sizeof *self);
    float *nodes = elx_arena_take(arena, node_floats(config), sizeof(float));
    float *products = elx_arena_take(arena, ELX_MOMENTS(config->order), sizeof(float));
    if (self) {
        memset(self, 0, arena->used);
        self->nodes = nodes;
        self->products = products;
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
    self->fade = elx_maxf(config->forgetting, 1 / MAX_MEMORY);
    self->memory = 1 / self->fade;
    self->now.last = NAN;
    return self;
}

/* Returns one over the node's visits, this one included. */
static inline float count_change(const elx_tree *self, node *at, float change) {
    const float rise = (float)(change > 0.0F);
    const float visits = at->counts[0] + at->counts[1] + 1;
    const bool is_full = visits > self->memory;
    const float kept = is_full ? 1 - self->fade : 1.0F;
    const float least = is_full ? LEAST_COUNT : 0.0F;
    at->counts[0] = at->counts[0] * kept + (1 - rise + least);
    at->counts[1] = at->counts[1] * kept + (rise + least);
    return is_full ? self->fade : 1 / visits;
}

static void learn_means(elx_tree *self, float change) {
    const bool rises = change > 0.0F;
    for (uint32_t length = 0; length < path_length(self, &self->now); length++) {
        node *at = node_at(self, self->now.pattern, length);
        count_change(self, at, change);
        at->means[rises] += (change - at->means[rises]) / at->counts[rises];
    }
}

ELX_ALWAYS_INLINE void learn_linear(elx_tree *self, float change, float weight, uint32_t order,
                                    const opinions *said) {
    float *restrict products = self->products;
    elx_moments_of(self->now.changes, change, order, products);
    const uint32_t path = path_length(self, &self->now);
    node *due = NULL;
    for (uint32_t length = 0; length < path; length++) {
        node *at = node_at(self, self->now.pattern, length);
        const float share = count_change(self, at, change);
        const float rate = weight * share;
        float *restrict moments = weights_of(at) + order;
        for (uint32_t i = 0; i < ELX_MOMENTS(order); i++) {
            moments[i] += rate * (products[i] - moments[i]);
        }
        const float loss_rate = weight * elx_maxf(share, 1 / LOSS_MEMORY);
        const float dissent = said->own[length] - said->above[length];
        at->agreement += loss_rate * (dissent * (change - said->above[length]) - at->agreement);
        at->dissent += loss_rate * (dissent * dissent - at->dissent);
        at->stale += 1;
        if ((at->stale >= SOLVE_PERIOD || at->stale * share > SOLVE_GROWTH) &&
            (!due || at->stale > due->stale)) {
            due = at;
        }
    }
    if (due) { /* One a sample, to bound the work. */
        const float visits = due->counts[0] + due->counts[1];
        elx_solve_moments(weights_of(due) + order, order, YOUTH_RIDGE / (visits * visits), products,
                          weights_of(due));
        due->trust = elx_clampf(due->agreement / (due->dissent + FLT_MIN), 0.0F, 1.0F);
        due->stale = 0.0F;
        self->last_work += solve_work(order);
    }
}

/* Updates the running figures, and returns the weight with which to learn from this sample. */
ELX_ALWAYS_INLINE float summarise(elx_tree *self, float sample, float error, uint32_t order) {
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
    const float rate = all->seen < self->memory ? 1 / all->seen : self->fade;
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

ELX_ALWAYS_INLINE float take(elx_tree *self, float sample, bool learns, uint32_t order) {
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
        } else {
            learn_means(self, change);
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
