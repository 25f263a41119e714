/* The forecast (the paper's section 6.6): finds how far the stream is into its latest term, goes on
 * by a back-off Markov model of the terms, and lays their waveforms end to end. */
#include <string.h>

#include "base/maths.h"
#include "lexicon/state.h"

/* Neighbouring errors are far from independent, so their bits overstate the evidence against what
 * the Markov model expects. */
static const float PRIOR_WEIGHT = 4.0F;

/* A duration is unsure by this part of itself, beyond the spread seen so far. */
static const float LEAST_JITTER = 0.02F;
/* A rhythm that is slow now tends to stay slow: the correlation of successive durations. */
static const float PERSISTENCE = 0.7F;

/* The state of one random course. */
typedef struct {
    uint32_t seed;
    float pace; /* of the latest duration, in deviations */
} chance;

static void enter(elx_position *at, uint32_t slot) {
    memmove(at->context + 1, at->context, ELX_MAX_ORDER - 1);
    at->context[0] = (uint8_t)slot;
}

uint32_t elx_shared_order(const elx_lexicon *lexicon, const elx_position *at, uint32_t age,
                          uint32_t most) {
    uint32_t order = 0;
    while (order < most && age + order + 1 < ELX_HISTORY && at->context[order] != ELX_NO_SLOT &&
           at->context[order] == elx_history_at(lexicon, age + order + 1)) {
        order++;
    }
    return order;
}

/* What has followed the longest context, of at most `most` terms, that was seen before. */
static void count_followers(const elx_lexicon *lexicon, const elx_position *at, uint32_t most,
                            elx_followers *seen) {
    *seen = (elx_followers){0};
    for (uint32_t age = 0; age < ELX_HISTORY; age++) {
        const uint8_t slot = elx_history_at(lexicon, age);
        if (slot == ELX_NO_SLOT) {
            continue;
        }
        const uint32_t order = elx_shared_order(lexicon, at, age, most);
        if (order > seen->order) {
            *seen = (elx_followers){.order = order};
        }
        if (order == seen->order) {
            seen->counts[slot]++;
            seen->total++;
        }
    }
}

static uint32_t random_bits(uint32_t *state) {
    *state = *state * 747796405U + 2891336453U;
    const uint32_t word = ((*state >> ((*state >> 28) + 4)) ^ *state) * 277803737U;
    return (word >> 22) ^ word;
}

/* Nearly normal: the sum of four bytes has mean 510 and deviation 147.8. */
static float random_deviate(uint32_t *state) {
    const uint32_t bits = random_bits(state);
    const uint32_t sum = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24);
    return ((float)sum - 510.0F) / 147.8F;
}

static uint32_t likeliest_slot(const elx_lexicon *lexicon, const elx_followers *seen) {
    const elx_slot *terms = lexicon->vocabulary->slots;
    uint32_t best = 0;
    for (uint32_t slot = 1; slot < lexicon->vocabulary->count; slot++) {
        if (seen->counts[slot] > seen->counts[best] ||
            (seen->counts[slot] == seen->counts[best] && terms[slot].rank < terms[best].rank)) {
            best = slot;
        }
    }
    return best;
}

/* `random` is NULL for the likeliest. */
static uint32_t next_slot(const elx_lexicon *lexicon, const elx_position *at, chance *random) {
    elx_followers seen;
    count_followers(lexicon, at, ELX_MAX_ORDER, &seen);
    /* A term that has come only once is not expected again for having once followed this. */
    while (!random && !lexicon->is_plain && seen.order > 0 &&
           lexicon->vocabulary->slots[likeliest_slot(lexicon, &seen)].count == 1) {
        count_followers(lexicon, at, seen.order - 1, &seen);
    }
    if (!random || seen.total == 0) {
        return likeliest_slot(lexicon, &seen);
    }
    /* A context seen only a few times may yet be followed by something else. */
    while (seen.order > 0 && random_bits(&random->seed) % (seen.total + 2) < 2) {
        count_followers(lexicon, at, seen.order - 1, &seen);
    }
    uint32_t slot = 0;
    for (uint32_t left = random_bits(&random->seed) % seen.total; left >= seen.counts[slot];
         slot++) {
        left -= seen.counts[slot];
    }
    return slot;
}

/* Tries one term on `count` steps: whole on the first of them, or begun on them all. */
static void read_with(elx_lexicon *lexicon, uint32_t slot, uint32_t first, uint32_t count,
                      float prior_bits, elx_term_reading *best) {
    elx_band band;
    elx_vocabulary_start(lexicon->vocabulary, slot, &band, lexicon->forecast_cells);
    band.row.gain = lexicon->gains;
    const uint32_t longest = elx_min_u32(band.term_length + band.width, lexicon->config.max_length);
    for (uint32_t steps = 1; steps <= elx_min_u32(count, longest); steps++) {
        elx_band_next(&band, elx_step_at(lexicon, first + steps - 1));
        const float least = elx_warp_lane(&band.row, 0);
        if ((least + prior_bits) / (float)elx_min_u32(count, longest) >= best->cost) {
            return;
        }
        if (steps < count && steps < lexicon->config.min_length) {
            continue;
        }
        const float bits = steps == count ? least : elx_band_cost(&band, band.term_length, 0);
        const float cost = (bits + prior_bits) / (float)steps;
        if (cost < best->cost) {
            const uint32_t term_steps =
                steps == count ? elx_band_best_prefix(&band) : band.term_length;
            *best = (elx_term_reading){cost, slot, steps, term_steps};
        }
    }
}

void elx_locator_begin(const elx_lexicon *lexicon, elx_locator *locator) {
    locator->at = (elx_position){.slot = ELX_NO_SLOT};
    for (uint32_t age = 0; age < ELX_MAX_ORDER; age++) {
        locator->at.context[age] = elx_history_at(lexicon, age);
    }
    locator->start = lexicon->start;
    locator->first = locator->tried = 0;
    locator->end = lexicon->clear;
}

bool elx_locator_is_stale(const elx_lexicon *lexicon, const elx_locator *locator) {
    return locator->start != lexicon->start || locator->end > lexicon->clear;
}

uint32_t elx_locator_work(const elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    const uint32_t columns = elx_min_u32(2 * config->band + 1, config->max_length);
    return elx_max_u32(config->max_length * columns * config->channels, ELX_HISTORY * 2);
}

/* Counts the followers, tries one term, or takes the best that was tried. */
bool elx_locator_step(elx_lexicon *lexicon, elx_locator *locator) {
    elx_position *at = &locator->at;
    elx_term_reading *best = &locator->best;
    const uint32_t slot = locator->tried++ - 1;
    if (locator->first == locator->end) {
        at->late =
            (float)((lexicon->held - locator->first) * lexicon->config.stride + lexicon->gathered);
        return true;
    }
    if (slot == UINT32_MAX) {
        count_followers(lexicon, at, ELX_MAX_ORDER, &locator->seen);
        *best = (elx_term_reading){.cost = INFINITY, .slot = ELX_NO_SLOT};
    } else if (slot < lexicon->vocabulary->count) {
        const elx_followers *seen = &locator->seen;
        const float likelihood = ((float)seen->counts[slot] + 0.1F) / ((float)seen->total + 1.0F);
        if (lexicon->phase != ELX_PHASE_LOOK_AHEAD || slot != lexicon->choice.slot) { /* unborn */
            read_with(lexicon, slot, locator->first, locator->end - locator->first,
                      -PRIOR_WEIGHT * elx_log2f(likelihood), best);
        }
    } else if (best->slot == ELX_NO_SLOT) {
        locator->end = locator->first;
    } else {
        locator->first += best->steps;
        locator->tried = 0;
        enter(at, best->slot);
        at->slot = best->slot;
        at->done = (float)best->term_steps / (float)lexicon->vocabulary->slots[best->slot].length;
    }
    return false;
}

void elx_locator_run(elx_lexicon *lexicon, elx_locator *locator) {
    elx_locator_begin(lexicon, locator);
    while (!elx_locator_step(lexicon, locator)) {
    }
    if (lexicon->has_ended) {
        locator->at = lexicon->ending;
    }
}

elx_position elx_lexicon_locate(elx_lexicon *lexicon) {
    elx_locator locator;
    elx_locator_run(lexicon, &locator);
    return locator.at;
}

static float frames_for(const elx_lexicon *lexicon, uint32_t slot, chance *random) {
    const elx_duration *duration = &lexicon->durations[slot];
    float steps = duration->mean;
    if (random) {
        const float jitter = LEAST_JITTER * steps;
        random->pace = PERSISTENCE * random->pace +
                       sqrtf(1.0F - PERSISTENCE * PERSISTENCE) * random_deviate(&random->seed);
        steps += sqrtf(duration->variance + jitter * jitter) * random->pace;
    }
    const elx_lexicon_config *config = &lexicon->config;
    return elx_clampf(steps, 1.0F, (float)config->max_length) * (float)config->stride;
}

float elx_term_value(const elx_vocabulary *vocabulary, uint32_t slot, uint32_t channel,
                     float done) {
    const size_t slots = vocabulary->config.slots;
    const size_t stride = slots * vocabulary->config.mdtw.channels;
    const uint32_t length = vocabulary->slots[slot].length;
    const float place = elx_clampf(done * (float)length - 0.5F, 0.0F, (float)(length - 1));
    const uint32_t before = (uint32_t)place;
    const uint32_t after = elx_min_u32(before + 1, length - 1);
    const float *values = vocabulary->values + channel * slots + slot;
    const float low = values[before * stride];
    return low + (values[after * stride] - low) * (place - (float)before);
}

static void write_course(const elx_lexicon *lexicon, elx_position at, chance *random, size_t count,
                         float *frames) {
    float duration = at.slot == ELX_NO_SLOT ? 0.0F : frames_for(lexicon, at.slot, random);
    float elapsed = at.done * duration + at.late + 0.5F;
    for (size_t i = 0; i < count; i++) {
        while (elapsed >= duration) {
            elapsed -= duration;
            at.slot = next_slot(lexicon, &at, random);
            enter(&at, at.slot);
            duration = frames_for(lexicon, at.slot, random);
        }
        for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
            *frames++ = elx_term_value(lexicon->vocabulary, at.slot, channel, elapsed / duration);
        }
        elapsed += 1.0F;
    }
}

bool elx_lexicon_forecast(elx_lexicon *lexicon, size_t count, uint32_t draws, uint32_t seed,
                          float *frames) {
    if (lexicon->vocabulary->count == 0) {
        return false;
    }
    const elx_position at = elx_lexicon_locate(lexicon);
    chance random = {.seed = seed};
    for (size_t draw = 0; draw < elx_max_u32(draws, 1); draw++) {
        random.pace = random_deviate(&random.seed);
        write_course(lexicon, at, draws ? &random : NULL, count,
                     frames + draw * count * lexicon->config.channels);
    }
    const uint32_t channels = lexicon->config.channels;
    for (uint32_t channel = 0; at.slot != ELX_NO_SLOT && channel < channels; channel++) {
        const float lift = elx_lift_now(lexicon, at.slot, channel);
        for (size_t i = 0; i < elx_max_u32(draws, 1) * count; i++) {
            frames[i * channels + channel] += lift;
        }
    }
    return true;
}
