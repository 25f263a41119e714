/* The baseline. A term is lifted to the level of the steps that it is matched with, by as much as
 * the baseline has lately moved, and after a match the whole vocabulary follows. A baseline that
 * has not been seen to move is held still, so that a level can be part of a pattern. */
#include "base/maths.h"
#include "lexicon/state.h"

/* These were chosen on made-up shapes with and without a wandering baseline. Levels are in units
 * of 1 / gain. Each match gives the drift this much of its mean error. */
static const float DRIFT_WEIGHT = 0.25F;
static const float LEAST_DRIFT = 0.45F; /* noise and a poor fit give this much */
static const float WANDER_MARGIN = 10.0F;
static const float WANDER_FADE = 0.95F;
static const float WANDER_DROP = 0.01F; /* brings the fading to an end */
/* A burst tells its pattern at any level, so an anchored term may always be lifted. */
static const float ANCHORED_WANDER = 20.0F;
/* After this many births in a row, the baseline may be running away faster than any term fits. */
enum { LOST_BIRTHS = 6 };
static const float WANDER_WHEN_LOST = 2.0F;
/* Neighbouring errors are far from independent, so their bits overstate a fit beside its label. */
static const float LABEL_WEIGHT = 7.5F;

static float most_lift(const elx_lexicon *lexicon, uint32_t channel) {
    const float least = lexicon->bursts.is_anchored ? ANCHORED_WANDER : 0.0F;
    return (least + lexicon->baselines[channel].wander) / lexicon->gains[channel];
}

static float lift_of(const elx_lexicon *lexicon, uint32_t slot, uint32_t channel,
                     const float *frames, size_t value_step, uint32_t length) {
    const size_t channels = lexicon->config.channels;
    const float *values = lexicon->vocabulary->values + slot;
    const float most = most_lift(lexicon, channel);
    float sum = 0.0F;
    for (size_t i = channel; most > 0.0F && i < length * channels; i += channels) {
        sum += frames[i * value_step] - values[i * lexicon->config.max_terms];
    }
    return elx_clampf(sum / (float)length, -most, most);
}

void elx_lift_terms(elx_lexicon *lexicon, const float *frames, size_t value_step, uint32_t count) {
    const elx_lexicon_config *config = &lexicon->config;
    for (uint32_t slot = 0; slot < lexicon->vocabulary->count; slot++) {
        const uint32_t length = elx_min_u32(lexicon->vocabulary->slots[slot].length, count);
        for (uint32_t channel = 0; channel < config->channels; channel++) {
            lexicon->lifts[channel * config->max_terms + slot] =
                lift_of(lexicon, slot, channel, frames, value_step, length);
        }
        lexicon->work += length * config->channels;
    }
}

float elx_lift_now(const elx_lexicon *lexicon, uint32_t slot, uint32_t channel) {
    const uint32_t length = lexicon->vocabulary->slots[slot].length;
    if (lexicon->clear < length) {
        return 0.0F;
    }
    const float *steps = elx_step_at(lexicon, lexicon->clear - length);
    return lift_of(lexicon, slot, channel, steps, 1, length);
}

float elx_lift_price(const elx_lexicon *lexicon, uint32_t slot) {
    const elx_lexicon_config *config = &lexicon->config;
    float wander = 0.0F;
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        wander = elx_maxf(wander, lexicon->baselines[channel].wander);
    }
    if (wander == 0.0F || lexicon->anchored_length) {
        return 0.0F;
    }
    const elx_slot *term = &lexicon->vocabulary->slots[slot];
    const float odds = (lexicon->vocabulary->total_weight + 1.0F) / (term->weight + 1.0F);
    const float label = elx_log2f(odds * (float)(config->max_length - config->min_length + 1));
    return LABEL_WEIGHT * elx_log2f(1.0F + wander) * label /
           (float)(term->length * config->channels);
}

static void move_term(elx_vocabulary *vocabulary, uint32_t slot, uint32_t channel, float move) {
    const size_t slots = vocabulary->config.slots;
    float *value = vocabulary->values + channel * slots + slot;
    for (size_t i = 0; i < vocabulary->slots[slot].length; i++) {
        const size_t place = i * vocabulary->config.mdtw.channels * slots;
        value[place] = elx_clampf(value[place] + move, -ELX_MAX_SAMPLE, ELX_MAX_SAMPLE);
    }
}

static void learn_drift(elx_baseline *baseline, float error) {
    const float drift = baseline->drift + DRIFT_WEIGHT * (error - baseline->drift);
    baseline->drift = elx_clampf(drift, -ELX_MOST_WANDER, ELX_MOST_WANDER);
    const float kept = elx_maxf(WANDER_FADE * baseline->wander - WANDER_DROP, 0.0F);
    const float seen = WANDER_MARGIN * (fabsf(baseline->drift) - LEAST_DRIFT);
    baseline->wander = elx_clampf(seen, kept, ELX_MOST_WANDER);
}

void elx_follow_level(elx_lexicon *lexicon, const elx_band *band, uint32_t length) {
    elx_vocabulary *vocabulary = lexicon->vocabulary;
    const uint32_t channels = lexicon->config.channels;
    const uint32_t used = lexicon->choice.slot;
    float errors[ELX_MAX_CHANNELS];
    elx_band_mean_error(band, vocabulary->moves, elx_step_at(lexicon, lexicon->skip),
                        vocabulary->values + used, length, errors);
    /* The rest of the error is the term's own, by the weight that the segment has in it. */
    const uint32_t count =
        elx_min_u32(vocabulary->slots[used].count, vocabulary->config.average_cap);
    const float shared = (float)count / (float)(count + 1);
    for (uint32_t channel = 0; channel < channels; channel++) {
        learn_drift(&lexicon->baselines[channel], errors[channel] * lexicon->gains[channel]);
        const float most = most_lift(lexicon, channel);
        const float move = elx_clampf(errors[channel], -most, most);
        for (uint32_t slot = 0; most > 0.0F && slot < vocabulary->count; slot++) {
            move_term(vocabulary, slot, channel, slot == used ? move : shared * move);
        }
    }
    lexicon->work += (vocabulary->count + 2) * lexicon->config.max_length * channels;
}

void elx_doubt_level(elx_lexicon *lexicon) {
    for (uint32_t age = 0; age < LOST_BIRTHS; age++) {
        if (!elx_was_birth(lexicon, age)) {
            return;
        }
    }
    for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
        float *wander = &lexicon->baselines[channel].wander;
        *wander = elx_minf(2.0F * *wander + WANDER_WHEN_LOST, ELX_MOST_WANDER);
    }
}
