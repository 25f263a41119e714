#include "signal/check.h"

#include "base/maths.h"

/* The extremes forget a spike over this many times the length that counts as clipping. */
#define MEMORY_LENGTHS 100.0F
/* Fewer equal values than this are chance, at any rate. */
#define MIN_HELD 3.0F
/* A clean ECG of upright waves rests on its minimum, and its mean lies within this share of it. */
#define HEART_REST_SHARE 0.2F
/* The rest follows the signal this many times faster than the extremes forget. */
#define REST_SPEED 8.0F

static uint32_t frames_in(float seconds, float rate_hz) {
    return seconds > 0.0F ? (uint32_t)elx_clampf(seconds * rate_hz + 0.5F, MIN_HELD, 2e9F)
                          : UINT32_MAX;
}

void elx_signal_check_init(elx_signal_check *check, elx_channel_check *channels,
                           const elx_stream *stream, float rate_hz) {
    check->channels = channels;
    check->channel_count = stream->channels;
    check->flat_frames = frames_in(stream->flat_s, rate_hz);
    check->clipped_frames = frames_in(stream->clipped_s, rate_hz);
    check->relax = 1.0F / (MEMORY_LENGTHS * (float)check->clipped_frames);
    check->rest_share = stream->profile == ELX_PROFILE_ECG ? HEART_REST_SHARE : 0.0F;
}

static void follow(elx_channel_check *channel, float value, float relax) {
    if (!channel->held) {
        *channel = (elx_channel_check){value, value, value, value, 1};
    } else if (value == channel->last) {
        channel->held += channel->held < UINT32_MAX - 1 ? 1 : 0;
    } else {
        const float shrink = relax * (channel->high - channel->low);
        channel->low = elx_minf(value, channel->low + shrink);
        channel->high = elx_maxf(value, channel->high - shrink);
        channel->last = value;
        channel->held = 1;
    }
}

static bool is_at_rail(const elx_channel_check *channel, float rest_share) {
    return channel->low < channel->high &&
           (channel->last == channel->low || channel->last == channel->high) &&
           fabsf(channel->last - channel->rest) >= rest_share * (channel->high - channel->low);
}

elx_signal_state elx_signal_check_push(elx_signal_check *check, const float *frame, uint32_t *age) {
    uint32_t held = UINT32_MAX;
    bool is_clipped = true;
    *age = 0;
    for (uint32_t c = 0; c < check->channel_count; c++) {
        if (!elx_is_sample(frame[c])) {
            return ELX_SIGNAL_GAP;
        }
        elx_channel_check *channel = &check->channels[c];
        follow(channel, frame[c], check->relax);
        held = elx_min_u32(held, channel->held);
        const bool is_held =
            channel->held >= check->flat_frames ||
            (channel->held >= check->clipped_frames && is_at_rail(channel, check->rest_share));
        if (!is_held) {
            channel->rest += REST_SPEED * check->relax * (frame[c] - channel->rest);
        }
        is_clipped &= is_held;
    }
    if (!is_clipped) {
        return ELX_SIGNAL_OK;
    }
    *age = held - 1;
    return held >= check->flat_frames ? ELX_SIGNAL_FLAT : ELX_SIGNAL_CLIPPED;
}
