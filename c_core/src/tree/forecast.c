/* What a pattern tree says of the future. */
#include "tree/nodes.h"

const elx_tree_context *elx_tree_now(const elx_tree *self) {
    return &self->now;
}

float elx_tree_roll(const elx_tree *self, elx_tree_context *ahead) {
    opinions said;
    const uint32_t order = self->config.order;
    advance(ahead, ahead->last + next_change(self, ahead, order, &said), order);
    return ahead->last;
}

void elx_tree_forecast(const elx_tree *self, size_t count, float *means, float *deviations) {
    const uint32_t order = self->config.order;
    const float *weights = weights_of(node_at(self, 0, 0));
    context ahead = self->now;
    /* One step's error, carried through the root's linear model, gives each later step's. */
    context echo = {.changes = {1.0F}, .last = 1.0F};
    float gain = 0.0F;
    for (size_t step = 0; step < count; step++) {
        means[step] = elx_tree_roll(self, &ahead);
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
