#include "alarms/limits.h"

#include "base/maths.h"

/* The rates are those that adult bedside monitors usually start with. */
elx_limits elx_default_limits(void) {
    return (elx_limits){.fast_bpm = 120.0F, .slow_bpm = 50.0F, .sensitivity = 1.0F};
}

static bool set_bit(uint32_t *mask, uint32_t number, bool on) {
    *mask = (*mask & ~ELX_BIT(number)) | (uint32_t)on << number;
    return true;
}

static bool set_within(float *setting, elx_limit limit, float low, float high) {
    const bool is_valid = limit.subject == 0 && elx_in_range(limit.value, low, high);
    *setting = is_valid ? limit.value : *setting;
    return is_valid;
}

static bool set_bound(float *bounds, uint32_t *bounded, elx_limit limit, uint32_t channels) {
    if (limit.subject >= channels || isnan(limit.value)) {
        return false;
    }
    bounds[limit.subject] = limit.value;
    return set_bit(bounded, limit.subject, elx_is_finite(limit.value));
}

bool elx_limits_set(elx_limits *limits, elx_limit limit, uint32_t channels) {
    switch (limit.kind) {
    case ELX_LIMIT_DISABLE:
        return limit.subject < ELX_CONDITION_COUNT &&
               set_bit(&limits->disabled, limit.subject, limit.value == 1.0F);
    case ELX_LIMIT_ABOVE:
        return set_bound(limits->above, &limits->has_above, limit, channels);
    case ELX_LIMIT_BELOW:
        return set_bound(limits->below, &limits->has_below, limit, channels);
    case ELX_LIMIT_FAST_BPM:
        return set_within(&limits->fast_bpm, limit, 30.0F, 350.0F);
    case ELX_LIMIT_SLOW_BPM:
        return set_within(&limits->slow_bpm, limit, 15.0F, 200.0F);
    case ELX_LIMIT_PAUSE_S:
        return set_within(&limits->pause_s, limit, 1.0F, 60.0F);
    case ELX_LIMIT_SENSITIVITY:
        return set_within(&limits->sensitivity, limit, 0.01F, 100.0F);
    default:
        return false;
    }
}

/* `side` is 1 for an upper bound and -1 for a lower one. A channel at fault that has gone missing
 * has not been seen to recover. */
static void watch_side(const float *bounds, uint32_t bounded, float side, const float *frame,
                       elx_condition condition, uint64_t now, elx_alarms *alarms) {
    uint32_t beyond = 0;
    uint32_t missing = 0;
    for (uint32_t c = 0; bounded >> c; c++) {
        if (!frame || !elx_is_sample(frame[c])) {
            missing |= ELX_BIT(c);
        } else if (side * frame[c] > side * bounds[c]) {
            beyond |= ELX_BIT(c);
        }
    }
    if (beyond & bounded) {
        elx_alarms_hold(alarms, condition, (elx_cause){now, ELX_REASON_LEVEL, beyond & bounded});
    } else if (missing & bounded & alarms->of[condition].channels) {
        elx_alarms_doubt(alarms, condition);
    } else {
        elx_alarms_deny(alarms, condition, now, 0);
    }
}

void elx_limits_watch(const elx_limits *limits, const float *frame, uint64_t now,
                      elx_alarms *alarms) {
    watch_side(limits->above, limits->has_above, 1.0F, frame, ELX_CONDITION_ABOVE_LIMIT, now,
               alarms);
    watch_side(limits->below, limits->has_below, -1.0F, frame, ELX_CONDITION_BELOW_LIMIT, now,
               alarms);
}
