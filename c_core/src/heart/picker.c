#include "heart/picker.h"

#include <string.h>

#include "heart/curves.h"

/* A pulse's evidence is the log of its height over a threshold, and costs are in the same unit.
 * They were chosen by hand, on recordings with an ECG beside them. */
static const float pulse_level_rank = 0.6F; /* the quantile of recent heights taken for a beat's */
static const float pulse_level_share = 0.25F; /* the threshold is the floor plus this share of it */
static const float pulse_refractory_s = 0.24F;
static const float pulse_early_cost = 2.0F; /* times the square of the share by which it is early */
/* A dicrotic wave follows its pulse closely, and is less steep, though a sensor's own high-pass can
 * make it two thirds as steep. Its cost rises from nothing at the first of each pair. */
static const float dicrotic_s[] = {0.5F, 0.36F};
static const float dicrotic_steepness[] = {0.95F, 0.7F};
static const float dicrotic_cost = 1.5F;
static const float most_pulse_evidence = 1.2F;

/* An ECG's evidence is the fitted log of the odds, and its costs are in that unit. They were chosen
 * by hand, on the figures of tests/fit/fit_heart.py, which move little with any of them. */
static const float qrs_level_rank = 0.3F; /* low, since ectopic beats can be far taller */
static const float qrs_refractory_s = 0.2F;
static const float t_wave_s = 0.46F; /* a peak passed over before this was no missed beat */
static const float most_qrs_evidence = 6.0F;
static const float least_qrs_evidence = -5.0F;
static const float least_margin = -3.0F; /* the beat's own network has the last word */
static const float qrs_missed_cost = 3.0F;
static const float qrs_early_cost = 1.5F; /* in noise */
/* An interval pays this as it nears the refractory limit, if it is also this much early. */
static const float qrs_crowded_cost = 2.0F;
static const float qrs_crowded_s = 0.35F;
static const float qrs_crowded_early = 0.3F;
/* The typical interval gains this, and one that is out by this share nothing. The gain grows with
 * the floor, up to this share of the signal level: the more noise, the more the rhythm counts. */
static const float on_time_gain = 2.0F;
static const float on_time_within = 0.2F;
static const float noisy_floor = 0.2F;
/* As the signal's match with itself rises through this range, its period becomes an interval that
 * costs nothing and gains this. So a tachycardia is followed from its onset. */
static const float periodic_match[] = {0.4F, 0.85F};
static const float periodic_gain = 2.5F;

/* The rest were set by hand. */

static const float look_ahead_s = 1.5F;

/* The typical RR interval is the median of the recent ones. It starts here, and has this cap. */
static const float median_rank = 0.49F;
static const float first_rr_s = 0.8F;
static const float longest_typical_rr_s = 1.5F;
/* A peak's noise floor is the mean of those over this long before it and after it. */
static const float floor_s = 1.0F;
/* Each interval's worth of lateness costs this, which lowers the threshold where a beat is due. */
static const float missed_beat_cost = 0.65F;
static const float late_from = 1.2F;
/* The more noise, the more the rhythm counts. */
static const float noisy_early_cost = 2.5F;
/* The cost of an interval at the refractory limit. It is gone this much later. */
static const float crowded_cost = 1.5F;
static const float crowded_s = 0.1F;
/* Peaks this far above the floor are not noise, whatever the beats' height used to be. */
static const float clear_ratio = 4.0F;
static const float trusted_clear_ratio = 6.0F; /* to replace confirmed beats */
/* The beats have faded when they fall below this share of their height, and are back above it. */
static const float faded_share = 0.5F;
/* How far one confirmed beat moves the usual sharpness. */
static const float sharpness_rate = 0.2F;
/* A longer silence is counted as this long, so that months of it cannot wrap the clock. */
static const float longest_silence_s = 60.0F;
/* The silence after which the level is sought anew: after confirmed beats, and after others. */
enum { UNCONFIRMED_BEATS = 3 };
static const float lost_s = 4.0F;
static const float untrusted_lost_s = 2.5F;
/* A level below this share of the confirmed beats' has been lowered on trial. */
static const float lowered_share = 0.25F;
/* A P wave has less than these shares of a confirmed beat's height and sharpness. */
static const float p_wave_height_share = 0.3F;
static const float p_wave_sharpness_share = 0.75F;

/* Peaks make a train if their heights and their intervals agree to within these shares. */
enum { TRAIN_PEAKS = 4 };
static const float train_height = 0.2F;
static const float train_timing = 0.08F;

static float seconds(const elx_picker *picker, uint32_t from, uint32_t to) {
    return (float)(int32_t)(to - from) / picker->rate_hz;
}

void elx_picker_init(elx_picker *picker, bool pulse, float rate_hz) {
    memset(picker, 0, sizeof *picker);
    picker->pulse = pulse;
    picker->rate_hz = rate_hz;
    picker->look_ahead_frames = (uint32_t)(look_ahead_s * rate_hz);
    picker->typical_rr_s = first_rr_s;
}

void elx_picker_offer(elx_picker *picker, const elx_peak *peak) {
    if (picker->queued < ELX_PICKER_QUEUE) {
        picker->queue[picker->queued++] = *peak;
        picker->weighed += picker->pulse;
    }
}

bool elx_picker_due(const elx_picker *picker, uint32_t now) {
    return picker->queued > 0 && now - picker->queue[0].time >= picker->look_ahead_frames;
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

/* What a path gains by taking a peak, or minus infinity if none would. */
static float evidence(const elx_picker *picker, const elx_peak *peak) {
    if (!picker->pulse) {
        const float odds = peak->qrs.evidence;
        return odds < least_qrs_evidence ? -INFINITY : elx_minf(odds, most_qrs_evidence);
    }
    const float threshold = pulse_level_share * picker->signal_level + peak->noise_floor;
    const float odds = elx_minf(elx_ln(peak->height / threshold), most_pulse_evidence);
    return odds < -late_from * missed_beat_cost ? -INFINITY : odds;
}

static float lateness_cost(const elx_picker *picker, float interval_s) {
    const float late = interval_s / picker->typical_rr_s - late_from;
    return late > 0.0F ? (picker->pulse ? missed_beat_cost : qrs_missed_cost) * late : 0.0F;
}

static float pulse_step_cost(const elx_picker *picker, const elx_peak *from, const elx_peak *to,
                             float interval_s) {
    const float early = 1.0F - interval_s / picker->typical_rr_s;
    float cost = lateness_cost(picker, interval_s);
    if (early > 0.0F) {
        cost += early * early *
                (pulse_early_cost + noisy_early_cost * to->noise_floor / picker->signal_level);
    }
    if (interval_s < dicrotic_s[0]) {
        const float steepness = to->height / from->height * to->sharpness / from->sharpness;
        cost += crowded_cost * elx_ramp(interval_s - pulse_refractory_s, crowded_s, 0.0F);
        cost += dicrotic_cost * elx_ramp(interval_s, dicrotic_s[0], dicrotic_s[1]) *
                elx_ramp(steepness, dicrotic_steepness[0], dicrotic_steepness[1]);
    }
    return cost;
}

static float qrs_step_cost(const elx_picker *picker, const elx_peak *to, float interval_s) {
    const float early = 1.0F - interval_s / picker->typical_rr_s;
    const float noisy = elx_ramp(to->noise_floor / picker->signal_level, 0.0F, noisy_floor);
    float cost = lateness_cost(picker, interval_s) -
                 on_time_gain * noisy * elx_ramp(fabsf(early), on_time_within, 0.0F);
    if (early > 0.0F) {
        cost += qrs_early_cost * noisy * early * early +
                qrs_crowded_cost * elx_ramp(interval_s, qrs_crowded_s, qrs_refractory_s) *
                    elx_ramp(early, 0.0F, qrs_crowded_early);
    }
    if (elx_is_near(interval_s, to->period_s, on_time_within)) {
        cost -= (cost + periodic_gain) *
                elx_ramp(to->period_match, periodic_match[0], periodic_match[1]);
    }
    return cost;
}

static float step_cost(const elx_picker *picker, const elx_peak *from, const elx_peak *to) {
    const float interval_s = seconds(picker, from->time, to->time);
    if (interval_s < (picker->pulse ? pulse_refractory_s : qrs_refractory_s)) {
        return INFINITY;
    }
    return picker->pulse ? pulse_step_cost(picker, from, to, interval_s)
                         : qrs_step_cost(picker, to, interval_s);
}

bool elx_picker_is_likely(const elx_picker *picker, const elx_peak *last, const elx_peak *peak) {
    const float late = lateness_cost(picker, seconds(picker, last->time, peak->time));
    return evidence(picker, peak) > step_cost(picker, last, peak) - late;
}

/* Walks the queue backwards. Returns by how much the best path that starts at the oldest peak beats
 * all others. `next` is the peak that follows it on that path, or 0. */
static float margin_of_oldest(const elx_picker *picker, uint32_t horizon, uint32_t *next) {
    float worth[ELX_PICKER_QUEUE];
    float best = -lateness_cost(picker, seconds(picker, picker->last.time, horizon));
    const bool is_hopeless = evidence(picker, picker->queue) == -INFINITY;
    for (uint32_t i = picker->queued; !is_hopeless && i-- > 0;) {
        const elx_peak *peak = &picker->queue[i];
        worth[i] = evidence(picker, peak);
        if (worth[i] == -INFINITY) {
            continue;
        }
        float onward = -lateness_cost(picker, seconds(picker, peak->time, horizon));
        *next = 0;
        for (uint32_t j = i + 1; j < picker->queued; j++) {
            if (worth[j] > -INFINITY) {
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
        if (i == 0) {
            return worth[0] - entry - best;
        }
        best = elx_maxf(worth[i] - entry, best);
    }
    return -INFINITY;
}

/* A fast pulse leaves no quiet between its waves, so its floor is that of noise. Unlike
 * noise, its peaks are alike and evenly spaced. Returns the second of such a train, or 0. */
static uint32_t train_follower(const elx_picker *picker) {
    const elx_peak *first = &picker->queue[0];
    const bool is_clear = seconds(picker, picker->last.time, first->time) >= pulse_refractory_s;
    if (!is_clear || first->height < pulse_level_share * picker->signal_level) {
        return 0;
    }
    uint32_t second = 0;
    uint32_t latest = 0;
    uint32_t length = 1;
    for (uint32_t i = 1; i < picker->queued; i++) {
        const elx_peak *peak = &picker->queue[i];
        if (peak->height < (1.0F - train_height) * first->height) {
            continue;
        }
        second = second ? second : i;
        const float period_s = seconds(picker, first->time, picker->queue[second].time);
        const float interval_s = seconds(picker, picker->queue[latest].time, peak->time);
        if (period_s < pulse_refractory_s || !elx_is_near(interval_s, period_s, train_timing) ||
            !elx_is_near(peak->height, first->height, train_height) ||
            !elx_is_near(peak->sharpness, first->sharpness, train_height)) {
            break;
        }
        latest = i;
        length++;
    }
    return length >= TRAIN_PEAKS ? second : 0;
}

/* With no beats to go by, the tallest waiting peak sets the level. Beats that were trusted give
 * way only after the silence has been reported, and not to the blunt P waves of a standstill. If
 * they come back before the faint ones are confirmed, it was only a long pause. */
static void find_level(elx_picker *picker, uint32_t now) {
    const bool trusted =
        picker->confirmed_height > 0.0F && picker->unconfirmed_beats < UNCONFIRMED_BEATS;
    const float silence_s = seconds(picker, picker->last.time, now);
    const bool lost =
        picker->height_count == 0 || silence_s >= (trusted ? lost_s : untrusted_lost_s);
    const bool lowered = picker->signal_level < lowered_share * picker->confirmed_height;
    if (!lost && !lowered) {
        return;
    }
    const elx_peak *tallest = &picker->queue[0];
    for (uint32_t i = 1; i < picker->queued; i++) {
        tallest = picker->queue[i].height > tallest->height ? &picker->queue[i] : tallest;
    }
    const bool clear =
        tallest->height > (trusted ? trusted_clear_ratio : clear_ratio) * tallest->noise_floor;
    const bool blunt = !picker->pulse &&
                       tallest->height < p_wave_height_share * picker->confirmed_height &&
                       tallest->sharpness < p_wave_sharpness_share * picker->confirmed_sharpness;
    const bool faded =
        lost && clear && !blunt && tallest->height < faded_share * picker->signal_level;
    const bool returned = lowered && tallest->height > faded_share * picker->confirmed_height;
    if (picker->height_count == 0 || faded || returned) {
        const float level = returned ? picker->confirmed_height : tallest->height;
        if (!picker->pulse && !elx_is_near(picker->signal_level, level, faded_share)) {
            picker->weighed = 0;
        }
        picker->signal_level = level;
        picker->height_count = 0;
        picker->has_last = false;
    }
}

static void remember(elx_picker *picker, const elx_picked *beat) {
    const elx_peak *peak = &beat->peak;
    picker->heights[picker->height_count % ELX_PICKER_MEMORY] = peak->height;
    picker->height_count +=
        picker->height_count < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
    picker->signal_level = quantile(picker->heights, picker->height_count,
                                    picker->pulse ? pulse_level_rank : qrs_level_rank);
    if (beat->rr_before_s > 0.0F) {
        picker->rr_s[picker->rr_count % ELX_PICKER_MEMORY] = beat->rr_before_s;
        picker->rr_count +=
            picker->rr_count < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
        const float typical_s = quantile(picker->rr_s, picker->rr_count, median_rank);
        picker->typical_rr_s = elx_minf(typical_s, longest_typical_rr_s);
    }
    picker->unconfirmed_beats += picker->unconfirmed_beats < UNCONFIRMED_BEATS;

    picker->last = *peak;
    picker->has_last = true;
    picker->skipped_height_ratio = picker->clutter = 0.0F;
}

void elx_picker_confirm(elx_picker *picker) {
    const float rate = picker->confirmed_height > 0.0F ? sharpness_rate : 1.0F;
    elx_follow(&picker->confirmed_sharpness, picker->last.sharpness, rate);
    picker->confirmed_height = picker->signal_level;
    picker->unconfirmed_beats = 0;
}

static void pass_over(elx_picker *picker, const elx_peak *peak) {
    const float wave_s = picker->pulse ? dicrotic_s[0] : t_wave_s;
    const float ratio = peak->height / picker->signal_level;
    picker->clutter = elx_maxf(ratio, picker->clutter);
    if (seconds(picker, picker->last.time, peak->time) > wave_s) {
        picker->skipped_height_ratio = elx_maxf(ratio, picker->skipped_height_ratio);
    }
}

void elx_picker_settle(elx_picker *picker, const elx_picked *beat, bool is_beat) {
    if (is_beat) {
        remember(picker, beat);
    } else {
        pass_over(picker, &beat->peak);
    }
}

bool elx_picker_decide(elx_picker *picker, const elx_envelope *envelope, uint32_t now,
                       elx_picked *beat) {
    elx_peak *oldest = &picker->queue[0];
    /* The first peak may lie just before time 0. */
    const uint32_t longest = (uint32_t)(longest_silence_s * picker->rate_hz);
    if (oldest->time - picker->last.time + longest > 2 * longest) {
        picker->last.time = oldest->time - longest;
    }
    find_level(picker, now);
    if (picker->weighed < picker->queued) {
        return false; /* The level has moved, and with it every peak's evidence. */
    }
    const float after_s = seconds(picker, oldest->time, now) - floor_s;
    const float later = elx_envelope_floor(envelope, after_s > 0.0F ? after_s : 0.0F, floor_s);
    const float higher = elx_maxf(oldest->noise_floor, later);
    oldest->noise_floor = 0.5F * (oldest->noise_floor + later);
    beat->noise_floor = 0.5F * (oldest->noise_floor + higher);

    uint32_t next = picker->pulse ? train_follower(picker) : 0;
    const uint32_t horizon = now - envelope->hold_frames - envelope->delay_frames;
    beat->margin = next > 0 ? INFINITY : margin_of_oldest(picker, horizon, &next);
    const bool is_beat = beat->margin > (picker->pulse ? 0.0F : least_margin);
    if (is_beat) {
        beat->peak = *oldest;
        beat->rr_before_s =
            picker->has_last ? seconds(picker, picker->last.time, oldest->time) : 0.0F;
        beat->rr_after_s =
            next > 0 ? seconds(picker, oldest->time, picker->queue[next].time) : 0.0F;
        beat->signal_level = picker->signal_level;
        beat->next_height_ratio =
            next > 0 ? picker->queue[next].height / picker->signal_level : 0.0F;
        beat->skipped_height_ratio = picker->skipped_height_ratio;
        beat->next_evidence = next > 0 ? picker->queue[next].qrs.evidence : 0.0F;
        beat->period_match = elx_maxf(picker->queue[next].period_match, oldest->period_match);
        beat->clutter = picker->clutter;
        for (uint32_t i = 1; i < (next ? next : picker->queued); i++) {
            beat->clutter = elx_maxf(picker->queue[i].height / picker->signal_level, beat->clutter);
        }
    } else {
        pass_over(picker, oldest);
    }
    picker->weighed--;
    picker->queued--;
    memmove(picker->queue, picker->queue + 1, picker->queued * sizeof *picker->queue);
    return is_beat;
}
