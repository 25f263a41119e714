#include "heart/rhythm.h"

#include <string.h>

#include "heart/curves.h"

/* A run is three beats, and a pattern three repeats, by the usual convention. A pattern's period
 * is 2 beats in bigeminy and 4 in quadrigeminy. */
enum { RUN_BEATS = 3, PATTERN_REPEATS = 3, SHORTEST_PERIOD = 2, LONGEST_PERIOD = 4 };

/* The rest were set by hand. */

/* A rate alarm ends once the rate has stayed inside its limits by this factor for so many beats. */
static const float hysteresis = 1.12F;
enum { RECOVERY_BEATS = 16 };
/* A pattern ends when it has not been complete for this many of its periods. */
enum { RECOVERY_PERIODS = 4 };
/* A pause is at least this many times the shorter of the two RR intervals before it. */
static const float pause_ratio = 1.3F;
/* The RR intervals of a pattern repeat to within this share. */
static const float coupling_tolerance = 0.1F;

/* Raises `reason` when `level` reaches 1, and not again until it has `recovered`. */
static void latch(elx_rhythm *rhythm, elx_rhythm_alarm *alarm, uint32_t reason, float level,
                  bool recovered) {
    if (level >= 1.0F && !(rhythm->raised & reason)) {
        rhythm->raised |= reason;
        alarm->reasons |= reason | ELX_REASON_RHYTHM;
        alarm->score = elx_maxf(level, alarm->score);
    } else if (recovered) {
        rhythm->raised &= ~reason;
    }
}

/* The mean leaves out the longest interval, so that one pause or missed beat changes nothing. */
static void watch_rate(elx_rhythm *rhythm, const elx_heart_config *config,
                       elx_rhythm_alarm *alarm) {
    float sum_s = 0.0F;
    float longest_s = 0.0F;
    for (uint32_t i = 0; i < ELX_RHYTHM_INTERVALS; i++) {
        sum_s += rhythm->rr_s[i];
        longest_s = elx_maxf(rhythm->rr_s[i], longest_s);
    }
    const float bpm = 60.0F * (ELX_RHYTHM_INTERVALS - 1) / (sum_s - longest_s);
    const float fast = bpm / config->fast_bpm;
    const float slow = config->slow_bpm / bpm;
    const bool in_limits = elx_maxf(fast, slow) * hysteresis < 1.0F;
    rhythm->recovered_beats =
        in_limits ? elx_min_u32(rhythm->recovered_beats + 1, RECOVERY_BEATS) : 0;
    latch(rhythm, alarm, ELX_REASON_FAST, fast, rhythm->recovered_beats == RECOVERY_BEATS);
    latch(rhythm, alarm, ELX_REASON_SLOW, slow, rhythm->recovered_beats == RECOVERY_BEATS);
}

/* Whether, as of `ago` beats back, every `period`th beat was ectopic and the others were not. */
static bool has_pattern(const elx_rhythm *rhythm, uint32_t period, uint32_t ago) {
    const uint32_t mask = (1U << (period * PATTERN_REPEATS)) - 1;
    const uint32_t pattern = mask / ((1U << period) - 1); /* every period-th bit */
    return (rhythm->known_bits >> ago & mask) == mask &&
           (rhythm->ectopic_bits >> ago & mask) == pattern;
}

/* Early beats fall into patterns by chance in atrial fibrillation. So unless all the ectopic beats
 * are ventricular, the RR intervals must repeat too. */
static bool is_coupled(const elx_rhythm *rhythm, uint32_t period) {
    bool coupled = true;
    for (uint32_t i = 0; i < period; i++) {
        coupled =
            coupled && elx_is_near(rhythm->rr_s[i], rhythm->rr_s[i + period], coupling_tolerance);
    }
    const uint32_t mask = (1U << (period * PATTERN_REPEATS)) - 1;
    return coupled || (rhythm->abnormal_bits & mask) == (rhythm->ectopic_bits & mask);
}

static void watch_patterns(elx_rhythm *rhythm, elx_rhythm_alarm *alarm) {
    const uint32_t run = (1U << RUN_BEATS) - 1;
    const bool ended = (rhythm->known_bits & run) == run && !(rhythm->abnormal_bits & run);
    latch(rhythm, alarm, ELX_REASON_RUN, (rhythm->abnormal_bits & run) == run ? 1.0F : 0.0F, ended);
    for (uint32_t period = SHORTEST_PERIOD; period <= LONGEST_PERIOD; period++) {
        const uint32_t reason = (uint32_t)ELX_REASON_BIGEMINY << (period - SHORTEST_PERIOD);
        bool recent = false;
        for (uint32_t ago = 0; ago < RECOVERY_PERIODS * period && (rhythm->raised & reason);
             ago++) {
            recent = recent || has_pattern(rhythm, period, ago);
        }
        const bool present = has_pattern(rhythm, period, 0) && is_coupled(rhythm, period);
        latch(rhythm, alarm, reason, present ? 1.0F : 0.0F, !recent);
    }
}

bool elx_rhythm_is_pause(const elx_rhythm *rhythm, const elx_heart_config *config, float rr_s) {
    const float usual_s = elx_minf(rhythm->rr_s[0], rhythm->rr_s[1]);
    return rhythm->rr_count >= 2 && rr_s >= config->pause_s && rr_s >= pause_ratio * usual_s;
}

elx_rhythm_alarm elx_rhythm_push(elx_rhythm *rhythm, const elx_heart_config *config,
                                 elx_label label, float rr_s) {
    const bool abnormal = label == ELX_LABEL_ABNORMAL;
    rhythm->abnormal_bits = rhythm->abnormal_bits << 1 | abnormal;
    rhythm->ectopic_bits = rhythm->ectopic_bits << 1 | (abnormal || label == ELX_LABEL_EARLY);
    rhythm->known_bits = rhythm->known_bits << 1 | (label != ELX_LABEL_UNKNOWN);
    elx_rhythm_alarm alarm = {0, 0.0F};
    if (rr_s > 0.0F) {
        memmove(rhythm->rr_s + 1, rhythm->rr_s, (ELX_RHYTHM_INTERVALS - 1) * sizeof(float));
        rhythm->rr_s[0] = rr_s;
        rhythm->rr_count += rhythm->rr_count < ELX_RHYTHM_INTERVALS;
        if (rhythm->rr_count == ELX_RHYTHM_INTERVALS) {
            watch_rate(rhythm, config, &alarm);
        }
    }
    watch_patterns(rhythm, &alarm);
    return alarm;
}
