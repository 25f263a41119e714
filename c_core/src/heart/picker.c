#include "heart/picker.h"

#include <string.h>

#include "heart/curves.h"

/* Evidence is the log of a peak's height over its threshold, and costs are in the same unit. The
 * constants were chosen by hand: an ECG's on the 22 DS1 records of MIT-BIH, a pulse wave's on
 * recordings with an ECG beside them. */
struct elx_picker_rules {
    float level_rank;    /* the quantile of recent heights that is taken for a beat's */
    float level_share;   /* the threshold is this share of that height... */
    float floor_share;   /* ...plus this multiple of the floor */
    float blunt_cost;    /* for a peak as blunt as a P or T wave */
    float early_cost;    /* times the square of the share by which a beat is early */
    float familiar_gain; /* for a peak like the recent beats */
    float refractory_s;
    /* A secondary wave (T or dicrotic) follows its beat closely, and is less steep. Its cost rises
     * from nothing at the first of each pair to `secondary_cost` at the second. */
    float secondary_s, secondary_near_s;
    float secondary_share, secondary_low_share;
    float secondary_cost;
};

/* An ECG's ectopic beats can be far smaller or taller than its normal ones and come at any time. */
static const struct elx_picker_rules ecg_rules = {.level_rank = 0.3F,
                                                  .level_share = 0.19F,
                                                  .floor_share = 1.4F,
                                                  .blunt_cost = 0.5F,
                                                  .early_cost = 0.15F,
                                                  .familiar_gain = 0.3F,
                                                  .refractory_s = 0.2F,
                                                  .secondary_s = 0.46F,
                                                  .secondary_near_s = 0.28F,
                                                  .secondary_share = 0.6F,
                                                  .secondary_low_share = 0.3F,
                                                  .secondary_cost = 1.0F};

/* A pulse wave has less detail to go by, and leans on the rhythm. A sensor's own high-pass can
 * make the dicrotic wave two thirds as steep as the pulse. */
static const struct elx_picker_rules pulse_rules = {.level_rank = 0.6F,
                                                    .level_share = 0.25F,
                                                    .floor_share = 1.0F,
                                                    .blunt_cost = 0.0F,
                                                    .early_cost = 2.0F,
                                                    .familiar_gain = 0.0F,
                                                    .refractory_s = 0.24F,
                                                    .secondary_s = 0.5F,
                                                    .secondary_near_s = 0.36F,
                                                    .secondary_share = 0.95F,
                                                    .secondary_low_share = 0.7F,
                                                    .secondary_cost = 1.5F};

static const float look_ahead_s = 1.5F;
static const float most_evidence = 1.2F;
/* The typical RR interval is the median of the recent ones. It starts here, and has this cap. */
static const float median_rank = 0.49F;
static const float first_rr_s = 0.8F;
static const float longest_typical_rr_s = 1.5F;
/* A peak's noise floor is the mean of those over this long before it and after it. */
static const float floor_s = 1.0F;
/* A familiar peak has about this height over the signal level, which is a low quantile. It counts
 * fully within the first of each pair of tolerances, and not at all beyond the second. */
static const float familiar_height = 1.2F;
static const float height_tolerance[] = {0.3F, 0.55F};
static const float sharpness_tolerance[] = {0.08F, 0.2F};
/* A peak below this frequency may be a P or T wave, unless it has this share of a beat's height. */
static const float blunt_hz = 12.0F;
static const float wholly_blunt_share = 0.7F; /* of that frequency */
static const float wide_share = 0.6F;
/* Even then it is a T wave within this many seconds of a beat, times the root of the interval. */
static const float t_wave_s = 0.39F;
/* So it is a little later too, at this weight, with under this share of its beat's sharpness. */
static const float t_wave_weight = 3.0F;
static const float t_wave_share = 0.5F;
static const float sure_t_wave_share = 0.375F;
/* A peak casts a T wave as its height goes from the first to the second of these: over that of the
 * wave, and over the signal level. */
static const float parent_over_wave[] = {0.4F, 0.7F};
static const float parent_over_level[] = {1.0F, 1.5F};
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
    picker->rules = pulse ? &pulse_rules : &ecg_rules;
    picker->rate_hz = rate_hz;
    picker->look_ahead_frames = (uint32_t)(look_ahead_s * rate_hz);
    picker->typical_rr_s = first_rr_s;
}

void elx_picker_offer(elx_picker *picker, const elx_peak *peak) {
    if (picker->queued < ELX_PICKER_QUEUE) {
        picker->queue[picker->queued++] = *peak;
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

static float blunt_cost(const elx_picker *picker, const elx_peak *peak) {
    return picker->rules->blunt_cost *
           elx_ramp(peak->sharpness, blunt_hz, wholly_blunt_share * blunt_hz);
}

static float smallness(const elx_picker *picker, const elx_peak *peak) {
    return elx_ramp(peak->height / picker->signal_level, wide_share, 0.5F * wide_share);
}

/* 1 for a peak of the recent beats' height and sharpness, which a spike beside it seldom has. */
static float familiarity(const elx_picker *picker, const elx_peak *peak) {
    if (picker->confirmed_sharpness <= 0.0F) {
        return 0.0F;
    }
    const float height_error = fabsf(peak->height / picker->signal_level - familiar_height);
    const float sharpness_error = fabsf(peak->sharpness / picker->confirmed_sharpness - 1.0F);
    return elx_ramp(height_error, height_tolerance[1], height_tolerance[0]) *
           elx_ramp(sharpness_error, sharpness_tolerance[1], sharpness_tolerance[0]);
}

static float evidence(const elx_picker *picker, const elx_peak *peak) {
    const struct elx_picker_rules *rules = picker->rules;
    const float threshold =
        rules->level_share * picker->signal_level + rules->floor_share * peak->noise_floor;
    const float odds =
        elx_ln(peak->height / threshold) - blunt_cost(picker, peak) * smallness(picker, peak);
    return elx_minf(odds, most_evidence) + rules->familiar_gain * familiarity(picker, peak);
}

static float lateness_cost(const elx_picker *picker, float interval_s) {
    const float late = interval_s / picker->typical_rr_s - late_from;
    return late > 0.0F ? missed_beat_cost * late : 0.0F;
}

/* A tall, blunt peak may be a ventricular beat, and pays only if it lies where a T wave would. */
static float t_wave_cost(const elx_picker *picker, const elx_peak *from, const elx_peak *to,
                         float interval_s) {
    const float in_place = interval_s < t_wave_s * sqrtf(picker->typical_rr_s) ? 1.0F : 0.0F;
    const float blunter =
        elx_ramp(to->sharpness / from->sharpness, t_wave_share, sure_t_wave_share);
    return blunt_cost(picker, to) * (1.0F - smallness(picker, to)) *
           (in_place + t_wave_weight * blunter);
}

/* The T wave of a huge complex can be taller than the complex, and nearer to when a beat is due.
 * It must not win by having the path leave the complex out. */
static float skipped_parent_cost(const elx_picker *picker, const elx_peak *before,
                                 const elx_peak *peak) {
    if (seconds(picker, before->time, peak->time) >= picker->rules->secondary_near_s) {
        return 0.0F;
    }
    return blunt_cost(picker, peak) *
           elx_ramp(before->height / peak->height, parent_over_wave[0], parent_over_wave[1]) *
           elx_ramp(before->height / picker->signal_level, parent_over_level[0],
                    parent_over_level[1]);
}

static float step_cost(const elx_picker *picker, const elx_peak *from, const elx_peak *to) {
    const struct elx_picker_rules *rules = picker->rules;
    const float interval_s = seconds(picker, from->time, to->time);
    if (interval_s < rules->refractory_s) {
        return INFINITY;
    }
    const float early = 1.0F - interval_s / picker->typical_rr_s;
    float cost = lateness_cost(picker, interval_s);
    if (early > 0.0F) {
        cost += early * early *
                (rules->early_cost + noisy_early_cost * to->noise_floor / picker->signal_level);
    }
    if (interval_s < rules->secondary_s) {
        const float steepness = to->height / from->height * to->sharpness / from->sharpness;
        cost += t_wave_cost(picker, from, to, interval_s);
        cost += crowded_cost * elx_ramp(interval_s - rules->refractory_s, crowded_s, 0.0F);
        cost += rules->secondary_cost *
                elx_ramp(interval_s, rules->secondary_s, rules->secondary_near_s) *
                elx_ramp(steepness, rules->secondary_share, rules->secondary_low_share);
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
        worth[i] -= i > 0 ? skipped_parent_cost(picker, &picker->queue[i - 1], peak) : 0.0F;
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

/* A fast rhythm of wide beats leaves no quiet between them, so its floor is that of noise. Unlike
 * noise, its peaks are alike and evenly spaced. Returns the second of such a train, or 0. */
static uint32_t train_follower(const elx_picker *picker) {
    const elx_peak *first = &picker->queue[0];
    const bool is_clear =
        seconds(picker, picker->last.time, first->time) >= picker->rules->refractory_s;
    if (!is_clear || first->height < picker->rules->level_share * picker->signal_level) {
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
        if (period_s < picker->rules->refractory_s ||
            !elx_is_near(interval_s, period_s, train_timing) ||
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
    const bool blunt = picker->rules->blunt_cost > 0.0F &&
                       tallest->height < p_wave_height_share * picker->confirmed_height &&
                       tallest->sharpness < p_wave_sharpness_share * picker->confirmed_sharpness;
    const bool faded =
        lost && clear && !blunt && tallest->height < faded_share * picker->signal_level;
    const bool returned = lowered && tallest->height > faded_share * picker->confirmed_height;
    if (picker->height_count == 0 || faded || returned) {
        picker->signal_level = returned ? picker->confirmed_height : tallest->height;
        picker->height_count = 0;
        picker->has_last = false;
    }
}

static void remember(elx_picker *picker, const elx_picked *beat) {
    const elx_peak *peak = &beat->peak;
    picker->heights[picker->height_count % ELX_PICKER_MEMORY] = peak->height;
    picker->height_count +=
        picker->height_count < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
    picker->signal_level =
        quantile(picker->heights, picker->height_count, picker->rules->level_rank);
    if (beat->rr_before_s > 0.0F) {
        picker->rr_s[picker->rr_count % ELX_PICKER_MEMORY] = beat->rr_before_s;
        picker->rr_count +=
            picker->rr_count < 2 * ELX_PICKER_MEMORY - 1 ? 1 : 1U - ELX_PICKER_MEMORY;
        const float typical_s = quantile(picker->rr_s, picker->rr_count, median_rank);
        picker->typical_rr_s = elx_minf(typical_s, longest_typical_rr_s);
    }
    picker->unconfirmed_beats += picker->unconfirmed_beats < UNCONFIRMED_BEATS;
    picker->before_last = picker->last;
    picker->last = *peak;
    picker->has_last = true;
    picker->skipped_height_ratio = 0.0F;
}

void elx_picker_confirm(elx_picker *picker) {
    const float rate = picker->confirmed_height > 0.0F ? sharpness_rate : 1.0F;
    elx_follow(&picker->confirmed_sharpness, picker->last.sharpness, rate);
    picker->confirmed_height = picker->signal_level;
    picker->unconfirmed_beats = 0;
}

void elx_picker_retract(elx_picker *picker) {
    picker->last = picker->before_last;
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
    const float after_s = seconds(picker, oldest->time, now) - floor_s;
    const float later = elx_envelope_floor(envelope, after_s > 0.0F ? after_s : 0.0F, floor_s);
    const float higher = elx_maxf(oldest->noise_floor, later);
    oldest->noise_floor = 0.5F * (oldest->noise_floor + later);
    beat->noise_floor = 0.5F * (oldest->noise_floor + higher);

    uint32_t next = train_follower(picker);
    const uint32_t horizon = now - envelope->hold_frames - envelope->delay_frames;
    const bool is_beat = next > 0 || (evidence(picker, oldest) >= -late_from * missed_beat_cost &&
                                      oldest_is_on_best_path(picker, horizon, &next));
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
        remember(picker, beat);
    } else if (seconds(picker, picker->last.time, oldest->time) > picker->rules->secondary_s) {
        picker->skipped_height_ratio =
            elx_maxf(oldest->height / picker->signal_level, picker->skipped_height_ratio);
    }
    picker->queued--;
    memmove(picker->queue, picker->queue + 1, picker->queued * sizeof *picker->queue);
    return is_beat;
}
