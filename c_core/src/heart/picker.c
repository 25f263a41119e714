#include "picker.h"

#include <string.h>

#include "curves.h"

static const float look_ahead_s = 1.5F;
/* A peak is even odds at this share of a beat's height, plus this multiple of the floor. */
static const float level_share = 0.19F;
static const float floor_share = 1.4F;
static const float most_evidence = 1.2F;
/* Costs of intervals, in the unit of evidence: the log of a height over its threshold. */
static const float missed_beat_cost = 0.65F;
static const float late_from = 1.2F;
static const float early_cost = 0.15F;
static const float noisy_early_cost = 3.0F;
static const float refractory_s = 0.2F;
static const float crowded_s = 0.3F;
static const float crowded_cost = 1.5F;
/* A T wave or a dicrotic wave follows its beat within this, and is lower or blunter. */
static const float echo_s = 0.46F;
static const float echo_near_s = 0.28F;
static const float blunt_cost = 0.5F;
static const float blunt_hz = 12.0F;
static const float echo_share = 0.6F;
static const float echo_cost = 1.0F;
/* Peaks this far above the floor are not noise, whatever the beats' height used to be. */
static const float clear_ratio = 4.0F;
static const float lost_s = 4.0F;
static const float level_rank = 0.3F;
static const float blunt_share = 0.75F;

static float seconds(const elx_picker *picker, uint32_t from, uint32_t to) {
    return (float)(int32_t)(to - from) / picker->rate_hz;
}

void elx_picker_init(elx_picker *picker, bool pulse, float rate_hz) {
    memset(picker, 0, sizeof *picker);
    picker->pulse = pulse;
    picker->rate_hz = rate_hz;
    picker->wait_frames = (uint32_t)(look_ahead_s * rate_hz);
    picker->interval_s = 0.8F;
}

void elx_picker_offer(elx_picker *picker, const elx_peak *peak) {
    if (picker->queued < ELX_PICKER_QUEUE) {
        picker->queue[picker->queued++] = *peak;
    }
}

bool elx_picker_due(const elx_picker *picker, uint32_t now) {
    return picker->queued > 0 && now - picker->queue[0].time >= picker->wait_frames;
}

/* The value that `share` of the first `count` values lie below. */
static float quantile(const float *values, uint32_t count, float share) {
    float sorted[ELX_PICKER_MEMORY] = {0};
    count = count < ELX_PICKER_MEMORY ? count : ELX_PICKER_MEMORY;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = i;
        for (; at > 0 && sorted[at - 1] > values[i]; at--) {
            sorted[at] = sorted[at - 1];
        }
        sorted[at] = values[i];
    }
    return sorted[(uint32_t)(share * (float)count)];
}

static float evidence(const elx_picker *picker, const elx_peak *peak) {
    const float a = level_share * picker->level;
    const float b = floor_share * peak->floor;
    const float odds = elx_ln(peak->height / (a + b)) -
                       blunt_cost * elx_ramp(peak->sharpness, blunt_hz, 0.7F * blunt_hz);
    return odds < most_evidence ? odds : most_evidence;
}

static float lateness_cost(const elx_picker *picker, float interval_s) {
    const float late = interval_s / picker->interval_s - late_from;
    return late > 0.0F ? missed_beat_cost * late : 0.0F;
}

static float step_cost(const elx_picker *picker, const elx_peak *from, const elx_peak *to) {
    const float interval_s = seconds(picker, from->time, to->time);
    if (interval_s < refractory_s) {
        return INFINITY;
    }
    float cost = lateness_cost(picker, interval_s);
    const float early = 1.0F - interval_s / picker->interval_s;
    if (early > 0.0F) {
        cost += early * early * (early_cost + noisy_early_cost * to->floor / picker->level);
    }
    if (interval_s < crowded_s) {
        cost += crowded_cost * (crowded_s - interval_s) / (crowded_s - refractory_s);
    }
    if (interval_s < echo_s) {
        const float steepness = to->height * to->sharpness / (from->height * from->sharpness);
        const float nearness = elx_ramp(interval_s, echo_s, echo_near_s);
        cost += echo_cost * nearness * elx_ramp(steepness, echo_share, 0.5F * echo_share);
    }
    return cost;
}

/* Walks the queue backwards. True if the best path starts at the oldest peak; `next` is then the
 * peak that follows it on that path, or 0. */
static bool oldest_is_on_best_path(const elx_picker *picker, uint32_t horizon, uint32_t *next) {
    float worth[ELX_PICKER_QUEUE];
    float best = -lateness_cost(picker, seconds(picker, picker->last.time, horizon));
    bool oldest = false;
    for (uint32_t i = picker->queued; i-- > 0;) {
        const elx_peak *peak = &picker->queue[i];
        worth[i] = evidence(picker, peak);
        if (worth[i] < -late_from * missed_beat_cost) {
            worth[i] = -INFINITY;
            continue;
        }
        float onward = -lateness_cost(picker, seconds(picker, peak->time, horizon));
        *next = 0;
        for (uint32_t j = i + 1; j < picker->queued; j++) {
            if (worth[j] > onward) {
                const float through = worth[j] - step_cost(picker, peak, &picker->queue[j]);
                *next = through > onward ? j : *next;
                onward = through > onward ? through : onward;
            }
        }
        worth[i] += onward;
        const float entry =
            picker->has_last
                ? step_cost(picker, &picker->last, peak)
                : lateness_cost(picker, seconds(picker, picker->last.time, peak->time));
        if (worth[i] - entry > best) {
            best = worth[i] - entry;
            oldest = i == 0;
        }
    }
    return oldest;
}

/* With no beats to go by, the tallest waiting peak sets the level. Beats that were trusted give
 * way only after the silence has been reported, and not to the blunt P waves of a standstill. */
static void find_level(elx_picker *picker, uint32_t now) {
    const bool trusted = picker->trust > 0.5F;
    const float silence_s = seconds(picker, picker->last.time, now);
    if (picker->beats > 0 && silence_s < (trusted ? lost_s : 2.5F)) {
        return;
    }
    const elx_peak *tallest = &picker->queue[0];
    for (uint32_t i = 1; i < picker->queued; i++) {
        tallest = picker->queue[i].height > tallest->height ? &picker->queue[i] : tallest;
    }
    const bool clear = tallest->height > (trusted ? 1.5F : 1.0F) * clear_ratio * tallest->floor;
    const bool blunt = trusted && tallest->sharpness < blunt_share * picker->sharpness;
    if (picker->beats == 0 || (clear && !blunt && tallest->height < 0.5F * picker->level)) {
        picker->level = tallest->height;
        picker->beats = 0;
        picker->has_last = false;
    }
}

static void remember(elx_picker *picker, const elx_picked *beat) {
    const elx_peak *peak = &beat->peak;
    picker->heights[picker->beats % ELX_PICKER_MEMORY] = peak->height;
    picker->beats += picker->beats < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
    picker->level = quantile(picker->heights, picker->beats, level_rank);
    if (beat->before_s > 0.0F) {
        picker->intervals_s[picker->intervals % ELX_PICKER_MEMORY] = beat->before_s;
        picker->intervals +=
            picker->intervals < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
        const float typical_s = quantile(picker->intervals_s, picker->intervals, 0.49F);
        picker->interval_s = typical_s < 1.5F ? typical_s : 1.5F;
    }
    const float clear = peak->height > clear_ratio * peak->floor ? 1.0F : 0.0F;
    picker->trust += 0.2F * (clear - picker->trust);
    picker->sharpness += 0.2F * (peak->sharpness - picker->sharpness);
    picker->last = *peak;
    picker->has_last = true;
    picker->skipped = 0.0F;
}

bool elx_picker_decide(elx_picker *picker, const elx_envelope *envelope, uint32_t now,
                       elx_picked *beat) {
    elx_peak *oldest = &picker->queue[0];
    /* A silence of days must not wrap the clock. */
    const uint32_t longest = (uint32_t)(60.0F * picker->rate_hz);
    if ((int32_t)(oldest->time - picker->last.time) > (int32_t)longest) {
        picker->last.time = oldest->time - longest;
    }
    find_level(picker, now);
    const float after_s = seconds(picker, oldest->time, now) - 1.0F;
    const float later = elx_envelope_floor(envelope, after_s > 0.0F ? after_s : 0.0F, 1.0F);
    oldest->floor = 0.5F * (oldest->floor + later);

    uint32_t next = 0;
    const uint32_t horizon = now - envelope->hold_frames - envelope->delay_frames;
    const bool is_beat = evidence(picker, oldest) >= -late_from * missed_beat_cost &&
                         oldest_is_on_best_path(picker, horizon, &next);
    if (is_beat) {
        beat->peak = *oldest;
        beat->before_s = picker->has_last ? seconds(picker, picker->last.time, oldest->time) : 0.0F;
        beat->after_s = next > 0 ? seconds(picker, oldest->time, picker->queue[next].time) : 0.0F;
        beat->level = picker->level;
        beat->skipped = picker->skipped;
        remember(picker, beat);
    } else if (seconds(picker, picker->last.time, oldest->time) > echo_s) {
        picker->skipped = elx_maxf(oldest->height / picker->level, picker->skipped);
    }
    picker->queued--;
    memmove(picker->queue, picker->queue + 1, picker->queued * sizeof *picker->queue);
    return is_beat;
}
