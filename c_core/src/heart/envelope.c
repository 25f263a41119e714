#include "heart/envelope.h"

#include <string.h>

#include "heart/curves.h"

/* The constants were set by hand, an ECG's on the 22 DS1 records of MIT-BIH. */

/* A QRS complex has its energy between these; P and T waves lie below, muscle noise above. */
static const float qrs_low_hz = 10.0F;
static const float qrs_high_hz = 25.0F;
/* A pulse wave is found by its upstroke, the steepest part of what lies below this. */
static const float pulse_high_hz = 6.0F;
/* The moving sum joins the lobes of one complex into one hump. */
static const float moving_sum_s = 0.08F;
static const float smoothing_s = 0.02F;
/* Maxima closer than this belong to one wave. */
static const float hold_s = 0.14F;
static const float floor_s = 1.0F;
/* A pulse wave's polarity is judged over this long, and changes only on this much skew. */
static const float polarity_s = 20.0F;
static const float polarity_margin = 0.3F;
static const float level_skew_weight = 2.0F;
/* At first it is judged over this long, and its mean and variance follow so many times as fast. */
static const float first_polarity_s = 2.0F;
static const float moments_speed = 6.0F;
static const float slowest_moments_hz = 0.7F;
/* Deviations from the mean count up to this, in the skew and in a pulse's crest. */
static const float most_deviations = 2.5F;
static const float lowest_crest = -1.0F;
static const float highest_crest = 3.0F;
/* The group delay of the filters, in their pass band. */
static const float qrs_delay_s = 0.02F;
static const float pulse_delay_s = 0.03F;
static const float blocks_per_s = 30.0F;
/* A lead's noise level follows at this rate a block, and no block counts for more than so many
 * times the level. A lead is as clear as any once its noise is under this share of its beats. */
static const float noise_rate = 0.1F;
static const float most_noise_step = 3.0F;
static const float clear_noise_share = 0.1F;
/* A lead with less noise than this share of its beats has come off. */
static const float dead_noise_share = 1e-3F;
/* A lead's beat height follows at this rate, or faster when it is out by a change of gain. */
static const float height_rate = 0.125F;
static const float gain_change_rate = 0.5F;
static const float gain_change = 8.0F;
/* Added to the filters' input with alternating sign, it keeps silence out of the subnormals. */
static const float dither = 1e-25F;
static const float root_2 = 1.41421356F;

/* A Butterworth section. */
static elx_envelope_filter design(float corner_hz, float rate_hz, bool high_pass) {
    const float k = elx_tan_turns(0.5F * corner_hz / rate_hz);
    const float scale = 1.0F / (1.0F + root_2 * k + k * k);
    return (elx_envelope_filter){high_pass ? scale : k * k * scale, 2.0F * (k * k - 1.0F) * scale,
                                 (1.0F - root_2 * k + k * k) * scale};
}

static float filter(const elx_envelope_filter *f, float middle, float *state, float value) {
    const float in = f->gain * value;
    const float out = in + state[0];
    state[0] = middle * in + state[1] - f->a1 * out;
    state[1] = in - f->a2 * out;
    return out;
}

void elx_envelope_init(elx_envelope *envelope, bool pulse, uint32_t leads, float rate_hz) {
    memset(envelope, 0, sizeof *envelope);
    envelope->pulse = pulse;
    envelope->leads = leads;
    envelope->rate_hz = rate_hz;
    envelope->skew_rate = 1.0F / first_polarity_s / rate_hz;
    envelope->high_pass = design(qrs_low_hz, rate_hz, true);
    envelope->low_pass = design(pulse ? pulse_high_hz : qrs_high_hz, rate_hz, false);
    envelope->taps = (uint32_t)(moving_sum_s * rate_hz + 0.5F);
    envelope->smoothing = 1.0F / (1.0F + smoothing_s * rate_hz);
    envelope->block_frames = (uint32_t)(rate_hz / blocks_per_s + 0.5F);
    envelope->hold_frames = (uint32_t)(hold_s * rate_hz);
    const float filter_delay_s = pulse ? pulse_delay_s : qrs_delay_s;
    envelope->delay_frames =
        (uint32_t)((filter_delay_s + smoothing_s + 0.5F * moving_sum_s) * rate_hz);
    for (uint32_t c = 0; c < leads; c++) {
        envelope->lead[c].weight = envelope->lead[c].share = 1.0F / (float)leads;
        envelope->lead[c].gain = envelope->lead[c].polarity = 1.0F;
        /* Most sensors show a pulse upright, so that is the guess until a few have passed. */
        envelope->lead[c].level_skew.skew = 1.0F;
    }
}

float elx_envelope_polarity(const elx_envelope *envelope, uint32_t lead) {
    return envelope->lead[lead].polarity;
}

/* Each value is scaled by the recent deviation, or one jolt of the sensor would decide for long. */
static float follow_skew(const elx_envelope *envelope, elx_skew *moments, float value) {
    const float rate =
        elx_maxf(slowest_moments_hz / envelope->rate_hz, moments_speed * envelope->skew_rate);
    elx_follow(&moments->mean, value, rate);
    const float off = value - moments->mean;
    elx_follow(&moments->variance, off * off + 1e-35F, rate);
    const float z = elx_within(off / sqrtf(moments->variance), most_deviations);
    elx_follow(&moments->skew, z * z * z + dither, envelope->skew_rate);
    return moments->skew;
}

/* A pulse is a brief hump that rises faster than it falls. A sensor's own high-pass can undo
 * either sign of that, so both are asked. */
static float upstroke(const elx_envelope *envelope, elx_envelope_lead *lead, float level,
                      float slope) {
    const float skew = follow_skew(envelope, &lead->slope_skew, slope) +
                       level_skew_weight * follow_skew(envelope, &lead->level_skew, level);
    if (lead->polarity * skew < -polarity_margin) {
        lead->polarity = -lead->polarity;
    }
    return elx_maxf(lead->polarity * slope, dither);
}

static void follow_lead(const elx_envelope *envelope, elx_envelope_lead *lead, float value) {
    const float high_pass =
        envelope->pulse ? value : filter(&envelope->high_pass, -2.0F, lead->high_pass, value);
    const float band = filter(&envelope->low_pass, 2.0F, lead->low_pass, high_pass);
    const float slope = band - lead->band;
    const float magnitude =
        envelope->pulse ? upstroke(envelope, lead, band, slope) : fabsf(band) + dither;
    lead->band = band;
    lead->magnitude += envelope->smoothing * (magnitude - lead->magnitude);
    lead->slope_magnitude += envelope->smoothing * (fabsf(slope) + dither - lead->slope_magnitude);
}

/* Each lead counts by its beats' height over the square of its noise, as in maximal-ratio
 * combining, and the weights are scaled so that a beat keeps its height when they move. */
static void weigh_leads(elx_envelope *envelope) {
    float clarity[ELX_HEART_MAX_LEADS];
    float total = 0.0F;
    float height = 0.0F;
    for (uint32_t c = 0; c < envelope->leads; c++) {
        elx_envelope_lead *lead = &envelope->lead[c];
        const float capped = elx_minf(lead->magnitude, most_noise_step * lead->noise_level);
        lead->noise_level = lead->noise_level > 1e-4F * lead->magnitude
                                ? lead->noise_level + noise_rate * (capped - lead->noise_level)
                                : lead->magnitude;
        const float ratio = lead->beat_height /
                            (lead->noise_level + clear_noise_share * lead->beat_height + dither);
        clarity[c] =
            lead->noise_level > dead_noise_share * lead->beat_height ? ratio * ratio : 0.0F;
        total += clarity[c];
        height += lead->beat_height;
    }
    for (uint32_t c = 0; c < envelope->leads && total > 1e-6F; c++) {
        elx_envelope_lead *lead = &envelope->lead[c];
        lead->gain = 0.5F * height / (lead->beat_height + 1e-6F * height);
        lead->share = clarity[c] / total;
        lead->weight = lead->share * lead->gain;
    }
}

void elx_envelope_note_beat(elx_envelope *envelope, const elx_peak *beat) {
    for (uint32_t c = 0; c < envelope->leads; c++) {
        float *typical = &envelope->lead[c].beat_height;
        const float height = beat->lead_height[c];
        const bool far = height > gain_change * *typical || gain_change * height < *typical;
        *typical += (far ? gain_change_rate : height_rate) * (height - *typical);
    }
}

float elx_envelope_floor(const elx_envelope *envelope, float age_s, float length_s) {
    uint32_t last = (uint32_t)((age_s + length_s) * blocks_per_s);
    last = last < envelope->blocks_filled ? last : envelope->blocks_filled;
    const uint32_t length = (uint32_t)(length_s * blocks_per_s);
    const uint32_t first = last > length ? last - length : 0;
    /* The mean of what lies below the mean: the beats drop out, and no sorting is needed. */
    float limit = INFINITY;
    for (int pass = 0; pass < 2; pass++) {
        float sum = 0.0F;
        float count = 0.0F;
        for (uint32_t age = first; age < last; age++) {
            const float block =
                envelope->blocks[(envelope->block_count - 1 - age) % ELX_ENVELOPE_BLOCKS];
            const float counts = block <= limit ? 1.0F : 0.0F;
            sum += counts * block;
            count += counts;
        }
        limit = count > 0.0F ? sum / count : limit;
    }
    return last > first ? limit : 0.0F;
}

static void keep_history(elx_envelope *envelope, float value) {
    if (++envelope->block_phase < envelope->block_frames) {
        return;
    }
    envelope->block_phase = 0;
    const float slower =
        envelope->skew_rate / (1.0F + envelope->skew_rate * (float)envelope->block_frames);
    envelope->skew_rate = elx_maxf(slower, 1.0F / (polarity_s * envelope->rate_hz));
    envelope->blocks[envelope->block_count++ % ELX_ENVELOPE_BLOCKS] = value;
    envelope->blocks_filled += envelope->blocks_filled < ELX_ENVELOPE_BLOCKS;
    if (envelope->leads > 1) {
        weigh_leads(envelope);
    }
}

bool elx_envelope_flush(elx_envelope *envelope, uint32_t now, elx_peak *peak) {
    if (!envelope->has_candidate) {
        return false;
    }
    envelope->has_candidate = false;
    *peak = envelope->candidate;
    peak->noise_floor = elx_envelope_floor(envelope, 0.0F, floor_s);
    /* The dither makes peaks of its own, and a signal that ends on a rise has not peaked. */
    return peak->height > 1e5F * dither && now - envelope->delay_frames != peak->time;
}

/* Every second tap will do: the smoothing has left nothing to alias. */
static float hump(const elx_envelope *envelope, const float *recent, uint32_t now) {
    float sum = 0.0F;
    for (uint32_t age = 0; age < envelope->taps; age += 2) {
        sum += recent[(now - age) % ELX_ENVELOPE_TAPS];
    }
    return sum;
}

/* A dicrotic wave can rise as steeply as its pulse, but from a trough, and so not as high. */
static float crest(const elx_envelope *envelope) {
    float sum = 0.0F;
    for (uint32_t c = 0; c < envelope->leads; c++) {
        const elx_envelope_lead *lead = &envelope->lead[c];
        const float above = lead->polarity * (lead->band - lead->level_skew.mean);
        sum += 2.0F +
               elx_clampf(above / sqrtf(lead->level_skew.variance), lowest_crest, highest_crest);
    }
    return sum;
}

static void hold(elx_envelope *envelope, float value, uint32_t now) {
    elx_peak *candidate = &envelope->candidate;
    for (uint32_t c = 0; c < envelope->leads; c++) {
        candidate->lead_height[c] = envelope->lead[c].magnitude;
    }
    candidate->time = now - envelope->delay_frames;
    candidate->height = value;
    const float hz_per_change = envelope->rate_hz / (2.0F * ELX_PI);
    candidate->sharpness =
        envelope->pulse ? crest(envelope)
                        : hump(envelope, envelope->slope_magnitudes, now) / value * hz_per_change;
    envelope->has_candidate = true;
}

bool elx_envelope_push(elx_envelope *envelope, const float *frame, uint32_t now, elx_peak *peak) {
    float magnitude = 0.0F;
    float slope_magnitude = 0.0F;
    for (uint32_t c = 0; c < envelope->leads; c++) {
        elx_envelope_lead *lead = &envelope->lead[c];
        follow_lead(envelope, lead, frame[c] + ((now & 4U) != 0 ? dither : -dither));
        magnitude += lead->weight * lead->magnitude;
        slope_magnitude += lead->weight * lead->slope_magnitude;
    }
    envelope->magnitudes[now % ELX_ENVELOPE_TAPS] = magnitude;
    envelope->slope_magnitudes[now % ELX_ENVELOPE_TAPS] = slope_magnitude;
    const float value = hump(envelope, envelope->magnitudes, now);
    keep_history(envelope, value);

    const bool rising = value > envelope->last;
    envelope->last = value;
    if (rising && (!envelope->has_candidate || value > envelope->candidate.height)) {
        hold(envelope, value, now);
        return false;
    }
    const uint32_t held = now - envelope->delay_frames - envelope->candidate.time;
    return envelope->has_candidate && held >= envelope->hold_frames &&
           elx_envelope_flush(envelope, now, peak);
}
