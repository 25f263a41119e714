#include "heart/quality.h"

#include "heart/curves.h"

enum { MAX_AGE = 1 << 24 }; /* a float holds every count up to this */

/* Leaves half a second for the filters and the caller, within the four that an alarm may take. */
static const float asystole_s = 3.4F;

/* The constants for an ECG were chosen by hand on the 22 DS1 records of MIT-BIH. */

enum {
    NOISY_COUNT = 3,     /* at this noise count the signal is noisy, until the count is back at 0 */
    MAX_NOISE_COUNT = 5, /* at this, an implausible beat is not even reported */
    CLEAN_BEATS =
        5, /* after this many plausible beats in a row, a new shape is accepted more easily */
    RECOVERY_BEATS = 12, /* for this many after noise, a new shape is taken for more noise */
    SETTLED_BEATS = 12,  /* a heart is known after this many clean normal beats */
    KNOWN_BEATS = 3      /* a term of this many beats is known: it is no accident */
};

/* A peak is activity if it has this share of the reliable beats' height. That height may be at
 * most so many times the last beat's, and grows by at most this factor a beat. */
static const float activity_share = 0.19F;
static const float max_height_over_beat = 2.0F;
static const float max_height_growth = 1.05F;
/* A peak with less evidence than this, and so many times its floor, is neither a beat nor noise
 * that could hide one. It is a P wave or a pacing spike. */
static const float lone_wave_evidence = -1.0F;
static const float lone_wave_ratio = 4.0F;
/* In noise, a beat of a known shape is labelled from this log of the odds that it is real: the
 * second, until the heart is known. */
static const float surely_real = 2.0F;
static const float surely_real_stranger = 5.0F;
/* No beat in noise is learned from on less evidence than this, either way. */
static const float too_close_to_call = 0.5F;
/* Activity lasts this long after a peak. So much of it with no beat is noise. */
static const float activity_hold_s = 1.0F;
static const float beatless_activity_s = 3.5F;

/* Noise seldom comes this close to a known term, or to the beat before. */
static const float known_term_distance = 0.35F;
static const float repeat_distance = 0.12F;
static const float seed_distance = 0.25F;
/* A narrow complex recurs if it comes even this close. */
static const float loose_repeat_distance = 0.6F;

/* No heartbeat is this many times the signal level. */
static const float max_height_ratio = 12.0F;

/* A flutter's waves are neither this sharp nor this near the normal amplitude. */
static const float narrow_qrs_hz = 15.0F;
static const float usual_log_amplitude = 0.5F;

/* The constants for a pulse wave were set by hand, with no labelled pulses to go by. */

/* Any smooth hump resembles a pulse, so a pulse must be close to a known term, closer still to the
 * pulse before, or loosely like either and on time to within this share. */
static const float pulse_known_distance = 0.08F;
static const float pulse_repeat_distance = 0.04F;
static const float pulse_loose_distance = 0.3F;
static const float pulse_interval_tolerance = 0.18F;
/* A lone odd pulse is no larger than this. The next has about this height over the signal level,
 * and their two intervals sum to two usual ones, to within these shares. */
static const float odd_pulse_log_amplitude = 1.5F;
static const float next_pulse_height = 1.2F;
static const float next_pulse_tolerance = 0.4F;
static const float pulse_pair_tolerance = 0.09F;

void elx_quality_init(elx_quality *quality, bool pulse, float rate_hz) {
    *quality = (elx_quality){.pulse = pulse, .rate_hz = rate_hz};
}

static void enter_state(elx_quality *quality, elx_signal_state state, uint32_t age) {
    if (state != quality->state) {
        quality->state = state;
        quality->state_age = age;
    }
}

void elx_quality_tick(elx_quality *quality, bool missing) {
    quality->state_age += quality->state_age < MAX_AGE;
    quality->noise_age += quality->noise_age < MAX_AGE;
    quality->activity_age += quality->activity_age < MAX_AGE;
    if (missing) {
        quality->activity_age = quality->beatless_frames = 0;
        return;
    }
    const float quiet_frames = (float)quality->activity_age;
    if (quiet_frames >= asystole_s * quality->rate_hz) {
        quality->beatless_frames = 0;
        /* Or the first twitch of a long pause would be accepted, and set the height of a beat. */
        if (quality->state != ELX_SIGNAL_NO_BEAT) {
            quality->clean_beats /= 2;
        }
        enter_state(quality, ELX_SIGNAL_NO_BEAT, 0);
    } else if (quiet_frames < activity_hold_s * quality->rate_hz) {
        quality->beatless_frames++;
        if ((float)quality->beatless_frames >= beatless_activity_s * quality->rate_hz) {
            enter_state(quality, ELX_SIGNAL_NOISY, quality->beatless_frames);
            quality->noise_count = elx_max_u32(quality->noise_count, NOISY_COUNT);
            quality->beatless_frames = quality->clean_beats = 0;
        }
    }
}

void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age) {
    const bool is_lone_wave = !quality->pulse && peak->qrs.evidence < lone_wave_evidence &&
                              peak->height > lone_wave_ratio * peak->noise_floor;
    if (peak->height > activity_share * quality->beat_height && !is_lone_wave) {
        quality->activity_age = elx_min_u32(age, quality->activity_age);
    }
}

/* The beat's distance from its best term if that is a known one, or else infinity. */
static float distance_to_known(const elx_terms *terms, const elx_beat *beat) {
    const uint32_t slot = beat->match.slot;
    return slot != ELX_NO_SLOT && terms->stats[slot].beats >= KNOWN_BEATS ? beat->match.to_best
                                                                          : INFINITY;
}

/* An odd pulse is plausible when it is alone: the pulses before it were clean, and the next comes
 * at its usual height and in step with them. Movement spoils several, and their timing. */
static bool is_plausible_pulse(const elx_quality *quality, const elx_terms *terms,
                               const elx_beat *beat) {
    const elx_picked *picked = &beat->picked;
    const float usual_s = quality->last_rr_s;
    const float known = distance_to_known(terms, beat);
    const float nearest = elx_minf(known, beat->match.to_previous);
    const bool on_time =
        elx_is_near(picked->rr_before_s, usual_s, pulse_interval_tolerance) ||
        elx_is_near(picked->rr_before_s, picked->rr_after_s, pulse_interval_tolerance);
    if (known < pulse_known_distance || beat->match.to_previous < pulse_repeat_distance ||
        (on_time && nearest < pulse_loose_distance)) {
        return true;
    }
    const bool next_is_usual =
        elx_is_near(picked->next_height_ratio, next_pulse_height, next_pulse_tolerance);
    const bool in_step =
        elx_is_near(picked->rr_before_s + picked->rr_after_s, 2.0F * usual_s, pulse_pair_tolerance);
    return quality->clean_beats >= CLEAN_BEATS &&
           beat->traits.log_amplitude < odd_pulse_log_amplitude && next_is_usual && in_step;
}

static void count_noise(elx_quality *quality, bool plausible, uint32_t age) {
    if (quality->noise_count == 0) {
        quality->noise_age = age;
    }
    if (plausible) {
        quality->noise_count -= quality->noise_count > 0;
        quality->clean_beats = elx_min_u32(quality->clean_beats + 1, CLEAN_BEATS);

    } else {
        quality->noise_count += quality->noise_count < MAX_NOISE_COUNT;
        quality->clean_beats = 0;
    }
}

bool elx_quality_is_seed(const elx_terms *terms, const elx_beat *beat) {
    return terms->stats[terms->normal].beats < SETTLED_BEATS && beat->picked.margin > 0.0F &&
           !beat->damaged && elx_minf(beat->match.to_previous, beat->match.to_best) < seed_distance;
}

bool elx_quality_is_conducted(const elx_terms *terms, const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    const bool usual = terms->stats[terms->normal].beats >= KNOWN_BEATS &&
                       match->to_normal < repeat_distance &&
                       fabsf(beat->traits.log_amplitude) < usual_log_amplitude;
    return usual ||
           (beat->picked.peak.sharpness > narrow_qrs_hz &&
            elx_minf(distance_to_known(terms, beat), match->to_previous) < loose_repeat_distance);
}

bool elx_quality_is_clean(const elx_quality *quality) {
    return quality->clean_beats == CLEAN_BEATS && quality->recovery_beats == 0;
}

/* The height rises slowly, since a jolt can pass for a beat and the real ones would then seem
 * faint. */
static void follow_height(elx_quality *quality, const elx_picked *picked) {
    const float height = elx_minf(picked->signal_level, max_height_over_beat * picked->peak.height);
    quality->beat_height = quality->beat_height > 0.0F
                               ? elx_minf(height, max_height_growth * quality->beat_height)
                               : height;
}

/* Noise begins at NOISY_COUNT and ends at 0. It is dated from the first implausible beat. */
static void update_state(elx_quality *quality, bool plausible, uint32_t age) {
    const uint32_t noisy_from = quality->state == ELX_SIGNAL_NOISY ? 1 : NOISY_COUNT;
    if (quality->noise_count >= noisy_from) {
        enter_state(quality, ELX_SIGNAL_NOISY,
                    quality->state == ELX_SIGNAL_OK ? quality->noise_age : age);
    } else if (plausible) {
        enter_state(quality, ELX_SIGNAL_OK, age);
    }
}

static bool is_too_tall(const elx_beat *beat) {
    return beat->picked.peak.height > max_height_ratio * beat->picked.signal_level;
}

/* Whether a beat in noise may be learned from. Noise founds no term unless it passes for a
 * ventricular beat, and a heart that is not known yet must show itself beyond doubt, twice
 * running. */
static bool is_sure_in_noise(const elx_quality *quality, const elx_terms *terms,
                             const elx_sinus *sinus, const elx_beat *beat) {
    const bool is_known = quality->proven_beats == SETTLED_BEATS;
    const bool recurs =
        elx_terms_match(terms, sinus, beat) || beat->match.to_previous < repeat_distance;
    if (fabsf(beat->traits.evidence) < too_close_to_call) {
        return false;
    }
    const float real = beat->odds[ELX_ODDS_REAL];
    if (!is_known) {
        return recurs && real > surely_real_stranger && beat->picked.next_evidence > surely_real;
    }
    return (recurs && real > surely_real) || beat->traits.evidence > 0.0F;
}

static elx_beat_grade judge_qrs(elx_quality *quality, const elx_terms *terms,
                                const elx_sinus *sinus, const elx_beat *beat, uint32_t age) {
    const bool clean = beat->odds[ELX_ODDS_CLEAN] > 0.0F;
    const bool real = beat->odds[ELX_ODDS_REAL] > 0.0F;
    const bool faint = beat->picked.peak.height < activity_share * quality->beat_height;
    quality->recovery_beats = is_too_tall(beat)
                                  ? RECOVERY_BEATS
                                  : quality->recovery_beats - (real && quality->recovery_beats > 0);
    /* A T wave that was proposed says nothing of the signal, and nor does the ripple of asystole.
     */
    if (!beat->damaged && (real || (!clean && !faint))) {
        count_noise(quality, clean, age);
        if (!faint || quality->clean_beats == CLEAN_BEATS) {
            update_state(quality, clean, age);
        }
    }
    if (!real) {
        return ELX_BEAT_ARTEFACT;
    }
    if (faint && quality->state == ELX_SIGNAL_NO_BEAT) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->activity_age = elx_min_u32(age, quality->activity_age);
    quality->beatless_frames = 0;
    const bool jolted =
        is_too_tall(beat) ||
        (quality->recovery_beats > 0 && distance_to_known(terms, beat) >= known_term_distance);
    const bool in_noise = !clean || quality->state != ELX_SIGNAL_OK;
    if (beat->damaged || jolted) {
        return ELX_BEAT_DOUBTFUL;
    }
    if (in_noise && !is_sure_in_noise(quality, terms, sinus, beat)) {
        const bool is_likely =
            quality->proven_beats == SETTLED_BEATS && beat->traits.evidence > 0.0F;
        return is_likely ? ELX_BEAT_LIKELY : ELX_BEAT_DOUBTFUL;
    }
    quality->proven_beats += !in_noise && quality->proven_beats < SETTLED_BEATS &&
                             beat->match.to_family < repeat_distance;
    follow_height(quality, &beat->picked);
    return ELX_BEAT_RELIABLE;
}

elx_beat_grade elx_quality_judge(elx_quality *quality, const elx_terms *terms,
                                 const elx_sinus *sinus, const elx_beat *beat, uint32_t age) {
    if (!quality->pulse) {
        return judge_qrs(quality, terms, sinus, beat, age);
    }
    const bool too_tall = is_too_tall(beat);
    const bool plausible = !too_tall && is_plausible_pulse(quality, terms, beat);
    quality->last_rr_s = beat->picked.rr_before_s;
    if (!beat->damaged) {
        count_noise(quality, plausible, age);
    }
    /* What is left when the heart stops is faint, and counts only after several clean beats. */
    if (beat->picked.peak.height < activity_share * quality->beat_height &&
        quality->clean_beats < CLEAN_BEATS) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->activity_age = elx_min_u32(age, quality->activity_age);
    update_state(quality, plausible, age);
    if (!plausible && quality->noise_count == MAX_NOISE_COUNT) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->beatless_frames = 0;
    const bool disturbed = quality->state == ELX_SIGNAL_NOISY || too_tall;
    quality->recovery_beats =
        disturbed ? RECOVERY_BEATS : quality->recovery_beats - (quality->recovery_beats > 0);
    const bool new_after_noise = quality->recovery_beats > 0 &&
                                 terms->stats[terms->normal].beats >= KNOWN_BEATS &&
                                 distance_to_known(terms, beat) >= known_term_distance;
    if (!plausible || new_after_noise || quality->state != ELX_SIGNAL_OK || beat->damaged) {
        return ELX_BEAT_DOUBTFUL;
    }
    follow_height(quality, &beat->picked);
    return ELX_BEAT_RELIABLE;
}
