#include "heart/quality.h"

#include "heart/curves.h"

enum {
    OLDEST_AGE = 1 << 24,
    NOISY_DOUBT = 3, /* at this the signal is noisy, until the doubt is back at 0 */
    MOST_DOUBT = 5,  /* at this, what is not believable is not even reported */
    CALM_BEATS = 5,  /* believable ones in a row earn a new shape the benefit of the doubt */
    WARY_BEATS = 12, /* after noise, for this many, a new shape is taken for more of it */
    KNOWN_BEATS = 3  /* a term of this many beats is no accident */
};

/* Leaves half a second for the filters and the caller, within the four that an alarm may take. */
static const float silence_s = 3.4F;
/* Peaks that keep coming within the first of these, for the second, with no beat, are noise. */
static const float stir_s = 1.0F;
static const float stirred_s = 3.5F;
/* A peak below this share of the height of recent sound beats is no sign of life. */
static const float life_share = 0.19F;

/* Pure noise has a floor of about half of its peaks; a clean ECG, under a tenth. */
static const float noisy_floor = 0.33F;
static const float clean_floor = 0.17F;
/* Shapes this close repeat one another, which noise seldom does. */
static const float known_fit = 0.35F;
static const float repeat_fit = 0.12F;
/* A beat this close to a known term counts twice towards calm. */
static const float familiar_fit = 0.05F;
/* A looser repeat will do above the floor of noise, or in a rhythm that is regular to within this
 * share. */
static const float loose_fit = 0.6F;
static const float regular_share = 0.1F;
/* A stranger between two beats that keep their rhythm needs much less noise to be an artefact. */
static const float artefact_floor = 0.09F;
static const float artefact_surge = 0.1F;
static const float ventricular_bluntness = 0.15F;
static const float disturbed_fit = 0.05F;
static const float artefact_fit = 0.15F;
/* It needs none if it is this much sharper than the normal beat, in logs. */
static const float sharp_bluntness = -0.3F;
/* No heartbeat is this many times as tall as its neighbours, and no new one e^3 times as large. */
static const float wild_height = 12.0F;
static const float wild_size = 3.0F;
/* A flutter's waves are neither this sharp nor, in logs, this near the normal beat's size. */
static const float narrow_hz = 15.0F;
static const float usual_size = 0.5F;

/* Any smooth hump resembles a pulse, so a pulse must fit closely, or loosely and on time. */
static const float pulse_close_fit = 0.08F;
static const float pulse_loose_fit = 0.3F;
static const float pulse_on_time = 0.18F;

void elx_quality_init(elx_quality *quality, bool pulse, float rate_hz) {
    *quality = (elx_quality){.pulse = pulse, .rate_hz = rate_hz};
}

static void enter(elx_quality *quality, elx_signal_state state, uint32_t age) {
    if (state != quality->state) {
        quality->state = state;
        quality->state_age = age;
    }
}

void elx_quality_tick(elx_quality *quality, bool missing) {
    quality->state_age += quality->state_age < OLDEST_AGE;
    quality->doubt_age += quality->doubt_age < OLDEST_AGE;
    quality->life_age += quality->life_age < OLDEST_AGE;
    if (missing) {
        quality->life_age = quality->stir_frames = 0;
        return;
    }
    const float quiet = (float)quality->life_age;
    if (quiet >= silence_s * quality->rate_hz) {
        quality->stir_frames = 0;
        /* Or the first twitch of a long pause would be believed, and set the height of a beat. */
        quality->calm /= quality->state == ELX_SIGNAL_NO_BEAT ? 1 : 2;
        enter(quality, ELX_SIGNAL_NO_BEAT, 0);
    } else if (quiet < stir_s * quality->rate_hz &&
               (float)++quality->stir_frames >= stirred_s * quality->rate_hz) {
        enter(quality, ELX_SIGNAL_NOISY, quality->stir_frames);
        quality->doubt = elx_max_u32(quality->doubt, NOISY_DOUBT);
        quality->stir_frames = quality->calm = 0;
    }
}

void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age) {
    if (peak->height > life_share * quality->height) {
        quality->life_age = elx_min_u32(age, quality->life_age);
    }
}

/* The beat's distance from a term that has recurred, or infinity. */
static float known_distance(const elx_terms *terms, const elx_beat *beat) {
    const uint32_t slot = beat->match.slot;
    return slot != ELX_NO_SLOT && terms->kinds[slot].beats >= KNOWN_BEATS ? beat->match.fit
                                                                          : INFINITY;
}

/* A high floor alone does not make noise: a fast ventricular rhythm has one too, but repeats. */
static bool is_heartbeat(const elx_quality *quality, const elx_terms *terms, const elx_beat *beat) {
    if (known_distance(terms, beat) < known_fit || beat->match.to_previous < repeat_fit) {
        return true;
    }
    const elx_picked *picked = &beat->picked;
    const bool regular = elx_is_near(picked->before_s, picked->after_s, regular_share) &&
                         elx_is_near(picked->before_s, quality->last_interval_s, regular_share);
    if (beat->match.to_previous < loose_fit && (regular || beat->noise < noisy_floor)) {
        return true;
    }
    return fabsf(beat->traits.size) < wild_size &&
           beat->noise < (quality->calm >= CALM_BEATS ? noisy_floor : clean_floor);
}

/* An odd pulse is believed when it is alone: the pulses before it were sound, and the next comes
 * at its usual height and in step with them. Movement spoils several, and their timing. */
static bool is_pulse(const elx_quality *quality, const elx_terms *terms, const elx_beat *beat) {
    const elx_picked *picked = &beat->picked;
    const float usual_s = quality->last_interval_s;
    const float known = known_distance(terms, beat);
    const float fit = elx_minf(known, beat->match.to_previous);
    const bool on_time = elx_is_near(picked->before_s, usual_s, pulse_on_time) ||
                         elx_is_near(picked->before_s, picked->after_s, pulse_on_time);
    if (known < pulse_close_fit || beat->match.to_previous < 0.5F * pulse_close_fit ||
        (on_time && fit < pulse_loose_fit)) {
        return true;
    }
    return quality->calm >= CALM_BEATS && beat->traits.size < 0.5F * wild_size &&
           elx_is_near(picked->next_height, 1.2F, 0.4F) &&
           elx_is_near(picked->before_s + picked->after_s, 2.0F * usual_s, 0.5F * pulse_on_time);
}

/* An interpolated ventricular beat raises the floor by itself, but it is blunt, and the beat
 * before it is undisturbed. */
static bool is_artefact(const elx_quality *quality, const elx_terms *terms, const elx_beat *beat) {
    const float blunter = beat->traits.bluntness - terms->kinds[terms->normal].mean.bluntness;
    const bool in_noise = beat->noise > artefact_floor && beat->surge > artefact_surge &&
                          (blunter < ventricular_bluntness || quality->last_fit > disturbed_fit);
    const bool is_new = known_distance(terms, beat) > artefact_fit;
    return beat->inserted && beat->match.to_family > artefact_fit &&
           ((in_noise && is_new) || blunter < sharp_bluntness);
}

static void count_doubt(elx_quality *quality, bool believable, bool familiar, uint32_t age) {
    if (quality->doubt == 0) {
        quality->doubt_age = age;
    }
    if (believable) {
        quality->doubt -= quality->doubt > 0;
        quality->calm = elx_min_u32(quality->calm + (familiar ? 2 : 1), CALM_BEATS);
    } else {
        quality->doubt += quality->doubt < MOST_DOUBT;
        quality->calm = 0;
    }
}

bool elx_quality_is_conducted(const elx_terms *terms, const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    const bool usual = terms->kinds[terms->normal].beats >= KNOWN_BEATS &&
                       match->to_normal < repeat_fit && fabsf(beat->traits.size) < usual_size;
    return usual || (beat->picked.peak.sharpness > narrow_hz &&
                     elx_minf(known_distance(terms, beat), match->to_previous) < loose_fit);
}

bool elx_quality_is_calm(const elx_quality *quality) {
    return quality->calm == CALM_BEATS && quality->wary == 0;
}

/* It rises slowly, since a jolt can pass for a beat and the real ones would then seem faint. */
static void follow_height(elx_quality *quality, const elx_picked *picked) {
    const float height = elx_minf(picked->level, 2.0F * picked->peak.height);
    quality->height = quality->height > 0.0F ? elx_minf(height, 1.05F * quality->height) : height;
}

elx_credit elx_quality_judge(elx_quality *quality, const elx_terms *terms, const elx_beat *beat,
                             uint32_t age) {
    const bool wild = beat->picked.peak.height > wild_height * beat->picked.level;
    const bool believable = !wild && (quality->pulse ? is_pulse(quality, terms, beat)
                                                     : is_heartbeat(quality, terms, beat));
    if (!quality->pulse && is_artefact(quality, terms, beat)) {
        return ELX_BEAT_ARTEFACT;
    }
    quality->last_fit = beat->match.fit;
    quality->last_interval_s = beat->picked.before_s;
    if (!beat->damaged) {
        const bool familiar = !quality->pulse && known_distance(terms, beat) < familiar_fit;
        count_doubt(quality, believable, familiar, age);
    }
    /* What is left when the heart stops is faint, and must prove itself before it counts. */
    if (beat->picked.peak.height < life_share * quality->height && quality->calm < CALM_BEATS) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->life_age = elx_min_u32(age, quality->life_age);
    if (quality->doubt >= (quality->state == ELX_SIGNAL_NOISY ? 1 : NOISY_DOUBT)) {
        enter(quality, ELX_SIGNAL_NOISY,
              quality->state == ELX_SIGNAL_OK ? quality->doubt_age : age);
    } else if (believable) {
        enter(quality, ELX_SIGNAL_OK, age);
    }
    if (!believable && quality->doubt == MOST_DOUBT) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->stir_frames = 0;
    const bool upset = quality->state == ELX_SIGNAL_NOISY || wild;
    quality->wary = upset ? WARY_BEATS : quality->wary - (quality->wary > 0);
    const bool relapse = quality->wary > 0 && terms->kinds[terms->normal].beats >= KNOWN_BEATS &&
                         known_distance(terms, beat) >= known_fit;
    if (!believable || relapse || quality->state != ELX_SIGNAL_OK || beat->damaged) {
        return ELX_BEAT_DOUBTFUL;
    }
    follow_height(quality, &beat->picked);
    return ELX_BEAT_SOUND;
}
