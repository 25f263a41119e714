#include "forecast/blend.h"

#include <string.h>

#include "base/maths.h"

/* These were set by hand. */
enum { MEMORY_TRIALS = 96, LEAST_TRIALS = 4 };
/* A share starts with the evidence of so many errors' variance. */
static const float prior_evidence = 12.0F;
static const float prior_shares[ELX_PARTS] = {[ELX_PART_TERMS] = 1.0F, [ELX_PART_MISFIT] = 0.6F};
/* An error counts for at most so many deviations, and a trial's evidence for so many variances, so
 * that a spike is soon forgotten. */
static const float outlier = 5.0F;
static const float most_evidence = 1e3F;
static const float least_apart = 1e-3F;
/* A variance that so many errors in a row fall this far below is out of date, and is cut by this
 * at each further one. The shares start again too. Means alone would take an hour to forget a burst
 * of huge values. */
enum { CALM_TRIALS = 4 };
static const float calm_share = 0.01F;
static const float calm_cut = 0.25F;
/* The band is widened by 1 + this / trials, since a variance from few errors is often too low. */
static const float doubt_trials = 3.0F;
/* The levels whose errors are followed, their normal deviates, and the step in log2. */
static const float tail_levels[ELX_TAILS] = {0.5F, 0.95F};
static const float tail_deviates[ELX_TAILS] = {0.6745F, 1.96F};
static const float tail_step = 0.06F;
static const float most_tail = 3.0F;

/* The tree's share starts at 1, and falls to 0 at its reach. */
static void forget_shares(elx_blend *blend, uint32_t knot) {
    float *shares = blend->mixes[knot].shares;
    memcpy(shares, prior_shares, sizeof prior_shares);
    memset(blend->evidence[knot], 0, sizeof blend->evidence[knot]);
    const float way = blend->octaves * (float)knot / ELX_TREE_OCTAVES;
    shares[ELX_PART_TREE] = elx_maxf(1.0F - way * way, 0.0F);
}

void elx_blend_init(elx_blend *blend, uint32_t reach) {
    blend->octaves = elx_log2f((float)reach) / (ELX_KNOTS - 1);
    for (uint32_t knot = 0; knot < ELX_KNOTS; knot++) {
        forget_shares(blend, knot);
    }
}

uint32_t elx_blend_knot(const elx_blend *blend, uint32_t knot) {
    return (uint32_t)(elx_exp2f(blend->octaves * (float)knot) + 0.5F);
}

/* The terms are taken from the level, the tree from there, and the drift is added to the rest. */
static float mean_of_terms(const float *shares, const float *said) {
    return shares[ELX_PART_TERMS] * said[ELX_PART_TERMS] +
           shares[ELX_PART_MISFIT] * said[ELX_PART_MISFIT];
}

static float mean_of(const float *shares, const float *said) {
    const float terms = mean_of_terms(shares, said);
    return terms + shares[ELX_PART_TREE] * (said[ELX_PART_TREE] - terms) +
           shares[ELX_PART_DRIFT] * said[ELX_PART_DRIFT];
}

float elx_mix_mean(const elx_mix *mix, const elx_opinions *opinions) {
    return mean_of(mix->shares, opinions->said);
}

float elx_mix_variance(const elx_mix *mix, const elx_opinions *opinions) {
    const float share = mix->shares[ELX_PART_TERMS] * (1.0F - mix->shares[ELX_PART_TREE]);
    return mix->variance + share * share * opinions->spread;
}

/* One step of recursive least squares, weighted by the error's variance at the time, after which
 * the shares are brought between 0 and 1. The terms and their misfit often cancel, so those two are
 * solved together. */
static void learn_shares(elx_mix *mix, float *evidence, const float *said, float truth) {
    float *shares = mix->shares;
    const float terms = mean_of_terms(shares, said);
    const float slopes[ELX_PARTS] = {said[ELX_PART_TERMS], said[ELX_PART_MISFIT],
                                     said[ELX_PART_TREE] - terms, said[ELX_PART_DRIFT]};
    const float error = truth - mean_of(shares, said);
    const float residuals[ELX_PARTS] = {truth - terms, truth - terms, error, error};
    float variance = elx_maxf(mix->variance, error * error / outlier) + FLT_MIN;
    for (uint32_t part = 0; part < ELX_PARTS; part++) {
        variance = elx_maxf(variance, slopes[part] * slopes[part] / most_evidence);
    }
    float weights[ELX_PARTS];
    float steps[ELX_PARTS];
    for (uint32_t part = 0; part < ELX_PARTS; part++) {
        const float slope = slopes[part] / variance;
        evidence[part] += slope * slopes[part] - evidence[part] / MEMORY_TRIALS;
        weights[part] = evidence[part] + prior_evidence;
        steps[part] = slope * residuals[part] / weights[part];
    }
    float *both = &evidence[ELX_PARTS];
    *both += slopes[0] / variance * slopes[1] - *both / MEMORY_TRIALS;
    const float leans[] = {*both / weights[0], *both / weights[1]};
    const float apart = elx_maxf(1.0F - leans[0] * leans[1], least_apart);
    const float first = (steps[0] - leans[0] * steps[1]) / apart;
    steps[1] = (steps[1] - leans[1] * steps[0]) / apart;
    steps[0] = first;
    for (uint32_t part = 0; part < ELX_PARTS; part++) {
        shares[part] = elx_clampf(shares[part] + steps[part], 0.0F, 1.0F);
    }
}

static void learn_tails(elx_blend *blend, float squared_error, float variance) {
    for (uint32_t i = 0; i < ELX_TAILS; i++) {
        const float width = tail_deviates[i] * elx_exp2f(blend->tails[i]);
        const float missed = squared_error > width * width * variance ? 1.0F : 0.0F;
        const float moved = blend->tails[i] + tail_step * (missed - (1.0F - tail_levels[i]));
        blend->tails[i] = elx_clampf(moved, -most_tail, most_tail);
    }
}

static void note_calm(elx_blend *blend, uint32_t knot, float squared_error) {
    elx_mix *mix = &blend->mixes[knot];
    uint8_t *calm = &blend->calm[knot];
    const bool is_calm = squared_error < calm_share * mix->variance;
    *calm = (uint8_t)(is_calm ? elx_min_u32(*calm + 1U, CALM_TRIALS) : 0U);
    if (*calm == CALM_TRIALS) {
        mix->variance *= calm_cut;
        forget_shares(blend, knot);
    }
}

void elx_blend_learn(elx_blend *blend, uint32_t knot, const elx_opinions *opinions, float truth) {
    elx_mix *mix = &blend->mixes[knot];
    const float error = truth - elx_mix_mean(mix, opinions);
    const float variance = elx_mix_variance(mix, opinions);
    float squared = error * error;
    if (elx_blend_is_calibrated(blend) && mix->variance > 0.0F) {
        learn_tails(blend, squared, variance);
        /* The spread takes its part of the error, and tells nothing of the rest for that part. */
        const float own = mix->variance / variance;
        squared = elx_minf(squared, outlier * outlier * variance) * own * own +
                  (1.0F - own) * mix->variance;
    }
    const float rate = elx_maxf(1.0F / (float)(blend->trials + 1U), 3.0F / MEMORY_TRIALS);
    mix->variance += rate * (squared - mix->variance);
    note_calm(blend, knot, error * error);
    if (knot > 0) { /* The next sample is the tree's alone. */
        learn_shares(mix, blend->evidence[knot], opinions->said, truth);
    }
    if (knot == ELX_KNOTS - 1 && blend->trials < MEMORY_TRIALS) {
        blend->trials++;
    }
}

elx_mix elx_blend_at(const elx_blend *blend, float ahead) {
    const float place = elx_maxf(elx_log2f(ahead), 0.0F) / blend->octaves;
    const uint32_t knot = elx_min_u32((uint32_t)place, ELX_KNOTS - 2);
    const float way = place - (float)knot;
    const elx_mix *near = &blend->mixes[knot];
    const elx_mix *far = near + 1;
    elx_mix mix;
    for (uint32_t part = 0; part < ELX_PARTS; part++) {
        mix.shares[part] =
            near->shares[part] + elx_minf(way, 1.0F) * (far->shares[part] - near->shares[part]);
    }
    /* Past the last knot the variance grows as it did before, though no faster than a walk's. */
    const float growth = elx_log2f(far->variance) - elx_log2f(near->variance);
    const float onward = way < 1.0F ? growth : elx_clampf(growth, 0.0F, blend->octaves);
    mix.variance = far->variance * elx_exp2f(onward * (way - 1.0F));
    return mix;
}

bool elx_blend_is_calibrated(const elx_blend *blend) {
    return blend->trials >= LEAST_TRIALS;
}

bool elx_blend_is_settled(const elx_blend *blend) {
    return blend->trials == MEMORY_TRIALS;
}

float elx_blend_width(const elx_blend *blend, float level) {
    /* Tukey's lambda distribution is within 1% of the normal one up to a level of 0.999. */
    const float upper = elx_exp2f(0.14F * elx_log2f(0.5F + 0.5F * level));
    const float deviate = 4.91F * (upper - elx_exp2f(0.14F * elx_log2f(0.5F - 0.5F * level)));
    if (!elx_blend_is_calibrated(blend)) {
        return deviate;
    }
    const float way = (deviate - tail_deviates[0]) / (tail_deviates[1] - tail_deviates[0]);
    const float heavier = elx_maxf(blend->tails[1] - blend->tails[0], -1.0F);
    const float tail = blend->tails[1] + (way < 1.0F ? heavier : elx_maxf(heavier, 0.0F)) *
                                             (elx_maxf(way, 0.0F) - 1.0F);
    return deviate * elx_exp2f(tail) * (1.0F + doubt_trials / (float)blend->trials);
}

void elx_blend_save(const elx_blend *blend, elx_writer *writer) {
    elx_write_u32(writer, blend->trials);
    elx_write(writer, blend->mixes, sizeof blend->mixes);
    elx_write(writer, blend->evidence, sizeof blend->evidence);
    elx_write(writer, blend->tails, sizeof blend->tails);
}

static bool read_within(elx_reader *reader, float *values, uint32_t count, float low, float high) {
    bool is_sound = true;
    for (uint32_t i = 0; i < count; i++) {
        values[i] = elx_read_f32(reader);
        is_sound = is_sound && elx_in_range(values[i], low, high);
    }
    return is_sound;
}

bool elx_blend_load(elx_blend *blend, elx_reader *reader) {
    const uint32_t trials = elx_read_u32(reader);
    blend->trials = (uint16_t)trials;
    bool is_sound = trials <= MEMORY_TRIALS;
    for (uint32_t knot = 0; knot < ELX_KNOTS; knot++) {
        is_sound = is_sound && read_within(reader, blend->mixes[knot].shares, ELX_PARTS, 0, 1) &&
                   read_within(reader, &blend->mixes[knot].variance, 1, 0, FLT_MAX);
    }
    for (uint32_t knot = 0; knot < ELX_KNOTS; knot++) {
        is_sound = is_sound && read_within(reader, blend->evidence[knot], ELX_PARTS, 0, FLT_MAX) &&
                   read_within(reader, &blend->evidence[knot][ELX_PARTS], 1, -FLT_MAX, FLT_MAX);
    }
    return is_sound && read_within(reader, blend->tails, ELX_TAILS, -most_tail, most_tail) &&
           !reader->failed;
}
