/* A stable phase. Where a signal is quiet but for bursts, each segment is anchored a little before
 * a burst, so that a pattern always begins at the same point and a rest of any length ends it. */
#include "base/maths.h"
#include "lexicon/state.h"

/* These were set by hand, on MIT-BIH's beats and on made-up shapes. tests/measure/term_labels.py
 * judges them on another database. The first four are parts of a shortest segment. */
static const float LEAD_PART = 0.4F;   /* a segment begins this long before its burst */
static const float RADIUS_PART = 0.7F; /* a burst is the highest activity this near to it */
static const float SLOPE_PART = 0.05F;
static const float SMOOTHING_PART = 0.04F;
static const float LEAST_OF_HIGHEST = 0.03F; /* a burst's activity, beside the window's highest */
/* The mean activity is about 1.5 octaves above the quiet part's in a sine, 1.8 in white noise, and
 * 3 to 5 in an ECG. The gap between these two keeps a signal from changing sides. */
static const float ANCHOR_OCTAVES = 2.6F;
static const float FREE_OCTAVES = 2.2F;
static const float MOST_SLOPE = 1e12F; /* keeps the sums of its squares finite */

static uint32_t part_of_shortest(const elx_lexicon *lexicon, float part) {
    return elx_max_u32((uint32_t)(part * (float)lexicon->config.min_length + 0.5F), 1);
}

/* Lengths that leave no choice are a clock, which keeps the phase by itself. */
bool elx_may_anchor(const elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    return !lexicon->is_plain && !lexicon->bursts.is_ignored &&
           config->min_length >= ELX_LEAST_SHAPE &&
           4 * config->max_length >= 5 * config->min_length;
}

/* The square of the slope at each step: the sum of the next few, less that of the last few. */
static void measure_activity(const elx_lexicon *lexicon, uint32_t count, float *activity) {
    const uint32_t width = part_of_shortest(lexicon, SLOPE_PART);
    for (uint32_t i = 0; i < count; i++) {
        activity[i] = 0.0F;
    }
    for (uint32_t channel = 0; channel < lexicon->config.channels; channel++) {
        float slope = 0.0F;
        for (uint32_t i = width; i < count; i++) {
            const float newest = elx_step_at(lexicon, i)[channel];
            const float middle = elx_step_at(lexicon, i - width)[channel];
            slope += newest - middle;
            if (i >= 2 * width) {
                slope -= middle - elx_step_at(lexicon, i - 2 * width)[channel];
            }
            if (i + 1 >= 2 * width) {
                const float scaled =
                    elx_clampf(slope * lexicon->gains[channel], -MOST_SLOPE, MOST_SLOPE);
                activity[i + 1 - width] += scaled * scaled;
            }
        }
    }
}

static float mean_up_to(const float *activity, uint32_t count, float most) {
    float sum = 0.0F;
    uint32_t taken = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (activity[i] <= most) {
            sum += activity[i];
            taken++;
        }
    }
    return sum / (float)elx_max_u32(taken, 1);
}

/* Blurs the two flanks of a pulse into one burst. */
static void smooth(float *activity, uint32_t count, float width) {
    const float weight = 1.0F / (1.0F + width);
    for (uint32_t pass = 0; pass < 2; pass++) {
        for (uint32_t i = 1; i < count; i++) {
            activity[i] = activity[i - 1] + weight * (activity[i] - activity[i - 1]);
        }
        for (uint32_t i = count - 1; i-- > 0;) {
            activity[i] = activity[i + 1] + weight * (activity[i] - activity[i + 1]);
        }
    }
}

static void weigh_bursts(elx_bursts *bursts, const float *activity, uint32_t count) {
    const float mean = mean_up_to(activity, count, INFINITY);
    if (mean < FLT_MIN) {
        return;
    }
    const float quiet = elx_maxf(mean_up_to(activity, count, mean) / mean, FLT_MIN);
    const float octaves = -elx_log2f(quiet);
    bursts->windows = elx_minf(bursts->windows + 1.0F, ELX_BURST_WINDOWS);
    const float change = (elx_minf(octaves, ELX_MOST_OCTAVES) - bursts->octaves) / bursts->windows;
    bursts->octaves = elx_clampf(bursts->octaves + change, 0.0F, ELX_MOST_OCTAVES);
}

/* Terms that fit are left in their phase: anchoring starts only at first, or after two births. */
static void choose_anchoring(elx_lexicon *lexicon) {
    elx_bursts *bursts = &lexicon->bursts;
    const bool may_start =
        lexicon->vocabulary->count == 0 || (elx_was_birth(lexicon, 0) && elx_was_birth(lexicon, 1));
    bursts->is_anchored = bursts->is_anchored ? bursts->octaves > FREE_OCTAVES
                                              : may_start && bursts->octaves > ANCHOR_OCTAVES;
}

/* A pulse has two flanks, and noise decides which is the higher. Their centre does not jump. */
static uint32_t centre_of(const float *activity, uint32_t count, uint32_t peak, uint32_t radius) {
    const uint32_t first = peak - elx_min_u32(peak, radius);
    float total = 0.0F;
    float moment = 0.0F;
    for (uint32_t i = first; i < count && i <= peak + radius; i++) {
        const float weight = activity[i] / activity[peak];
        total += weight;
        moment += weight * (float)(i - first);
    }
    return first + (uint32_t)(moment / total + 0.5F);
}

/* The centre of the first burst from `from` on: a step whose activity is above `least`, and the
 * highest within `radius`. Returns `count` if there is none. */
static uint32_t next_burst(const float *activity, uint32_t count, uint32_t from, uint32_t radius,
                           float least) {
    uint32_t peak = from;
    while (peak < count) {
        for (uint32_t i = peak + 1; i < count && i <= peak + radius; i++) {
            peak = activity[i] > activity[peak] ? i : peak;
        }
        bool is_burst = activity[peak] > least;
        for (uint32_t i = peak - elx_min_u32(peak, radius); i < peak; i++) {
            is_burst = is_burst && activity[i] < activity[peak];
        }
        if (is_burst) {
            return centre_of(activity, count, peak, radius);
        }
        peak += radius + 1;
    }
    return count;
}

void elx_find_onset(elx_lexicon *lexicon) {
    const elx_lexicon_config *config = &lexicon->config;
    const uint32_t wanted = elx_steps_wanted(lexicon);
    const uint32_t count = elx_min_u32(lexicon->clear, wanted);
    float *activity = lexicon->cells;
    measure_activity(lexicon, count, activity);
    lexicon->work += count * (config->channels + ELX_ANCHOR_PASSES);
    if (count == wanted) {
        weigh_bursts(&lexicon->bursts, activity, count);
        choose_anchoring(lexicon);
    }
    if (!lexicon->bursts.is_anchored || wanted == config->max_length) {
        return;
    }
    smooth(activity, count, SMOOTHING_PART * (float)config->min_length);
    float least = 0.0F;
    for (uint32_t i = 0; i < count; i++) {
        least = elx_maxf(least, LEAST_OF_HIGHEST * activity[i]);
    }
    const uint32_t lead = part_of_shortest(lexicon, LEAD_PART);
    const uint32_t radius = part_of_shortest(lexicon, RADIUS_PART);
    uint32_t burst = next_burst(activity, count, 0, radius, least);
    uint32_t skip = 0;
    /* The segment's own burst comes late if the last segment could not reach it. */
    if (burst < elx_min_u32(config->min_length + lead, count)) {
        skip = burst - elx_min_u32(burst, lead);
        burst = next_burst(activity, count, skip + lead + config->min_length, radius, least);
    }
    const uint32_t onset = burst - elx_min_u32(burst, lead);
    const uint32_t end = elx_max_u32(onset, skip + config->min_length);
    if (end > count || (burst + radius >= count && count < wanted)) {
        return; /* the stream ends before the pattern is seen to */
    }
    lexicon->skip = skip;
    lexicon->window = elx_min_u32(end - skip, config->max_length);
    lexicon->anchored_length =
        elx_min_u32(elx_max_u32(onset, config->min_length), config->max_length);
}
