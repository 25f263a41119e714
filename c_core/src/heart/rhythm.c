#include "heart/rhythm.h"

#include <string.h>

#include "heart/curves.h"

/* A rate must come back this far inside its limits, and stay, before it raises another alarm. */
static const float recovery = 1.12F;
/* A pause is this much longer than the interval before the last. */
static const float pause_ratio = 1.3F;
/* The intervals of a pattern repeat to within this share. */
static const float coupling = 0.1F;

enum { RUN_BEATS = 3, PATTERN_REPEATS = 3, RECOVERY_BEATS = 16 };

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
        sum_s += rhythm->intervals_s[i];
        longest_s = elx_maxf(rhythm->intervals_s[i], longest_s);
    }
    const float bpm = 60.0F * (ELX_RHYTHM_INTERVALS - 1) / (sum_s - longest_s);
    const float fast = bpm / config->fast_bpm;
    const float slow = config->slow_bpm / bpm;
    const bool usual = elx_maxf(fast, slow) * recovery < 1.0F;
    rhythm->usual_beats = usual ? elx_min_u32(rhythm->usual_beats + 1, RECOVERY_BEATS) : 0;
    latch(rhythm, alarm, ELX_REASON_FAST, fast, rhythm->usual_beats == RECOVERY_BEATS);
    latch(rhythm, alarm, ELX_REASON_SLOW, slow, rhythm->usual_beats == RECOVERY_BEATS);
}

/* Every `period`th beat is ectopic and the others are not, up to `ago` beats back. */
static bool repeats(const elx_rhythm *rhythm, uint32_t period, uint32_t ago) {
    const uint32_t mask = (1U << (period * PATTERN_REPEATS)) - 1;
    const uint32_t pattern = mask / ((1U << period) - 1);
    return (rhythm->known >> ago & mask) == mask && (rhythm->ectopic >> ago & mask) == pattern;
}

/* Early beats fall into patterns by chance in atrial fibrillation, but their intervals do not. */
static bool is_coupled(const elx_rhythm *rhythm, uint32_t period) {
    bool coupled = true;
    for (uint32_t i = 0; i < period; i++) {
        coupled = coupled &&
                  elx_is_near(rhythm->intervals_s[i], rhythm->intervals_s[i + period], coupling);
    }
    const uint32_t mask = (1U << (period * PATTERN_REPEATS)) - 1;
    return coupled || (rhythm->abnormal & mask) == (rhythm->ectopic & mask);
}

static void watch_patterns(elx_rhythm *rhythm, elx_rhythm_alarm *alarm) {
    const uint32_t run = (1U << RUN_BEATS) - 1;
    const bool ended = (rhythm->known & run) == run && !(rhythm->abnormal & run);
    latch(rhythm, alarm, ELX_REASON_RUN, (rhythm->abnormal & run) == run ? 1.0F : 0.0F, ended);
    for (uint32_t period = 2; period <= 4; period++) {
        const uint32_t reason = (uint32_t)ELX_REASON_BIGEMINY << (period - 2);
        bool recent = false;
        for (uint32_t ago = 0; ago < 4 * period && (rhythm->raised & reason); ago++) {
            recent = recent || repeats(rhythm, period, ago);
        }
        latch(rhythm, alarm, reason,
              repeats(rhythm, period, 0) && is_coupled(rhythm, period) ? 1.0F : 0.0F, !recent);
    }
}

bool elx_rhythm_is_pause(const elx_rhythm *rhythm, const elx_heart_config *config,
                         float interval_s) {
    const float usual_s = elx_minf(rhythm->intervals_s[0], rhythm->intervals_s[1]);
    return rhythm->intervals >= 2 && interval_s >= config->pause_s &&
           interval_s >= pause_ratio * usual_s;
}

elx_rhythm_alarm elx_rhythm_push(elx_rhythm *rhythm, const elx_heart_config *config,
                                 elx_label label, float interval_s) {
    const bool abnormal = label == ELX_LABEL_ABNORMAL;
    rhythm->abnormal = rhythm->abnormal << 1 | abnormal;
    rhythm->ectopic = rhythm->ectopic << 1 | (abnormal || label == ELX_LABEL_EARLY);
    rhythm->known = rhythm->known << 1 | (label != ELX_LABEL_UNKNOWN);
    elx_rhythm_alarm alarm = {0, 0.0F};
    if (interval_s > 0.0F) {
        memmove(rhythm->intervals_s + 1, rhythm->intervals_s,
                (ELX_RHYTHM_INTERVALS - 1) * sizeof(float));
        rhythm->intervals_s[0] = interval_s;
        rhythm->intervals += rhythm->intervals < ELX_RHYTHM_INTERVALS;
        if (rhythm->intervals == ELX_RHYTHM_INTERVALS) {
            watch_rate(rhythm, config, &alarm);
        }
    }
    watch_patterns(rhythm, &alarm);
    return alarm;
}
