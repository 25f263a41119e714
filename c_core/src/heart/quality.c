#include "quality.h"

#include "curves.h"

enum {
    OLDEST_AGE = 1 << 24,
    NOISY_DOUBT = 3, /* at this the signal is noisy, until the doubt is back at 0 */
    MOST_DOUBT = 5,  /* at this, what is not believable is not even reported */
    KNOWN_BEATS = 3  /* a term of this many beats is no accident */
};

/* Leaves half a second for the filters and the caller, within the four that an alarm may take. */
static const float silence_s = 3.4F;
/* Shares of the height of recent sound beats: a sign of life, and too faint to be noise. */
static const float life_share = 0.25F;
static const float faint_share = 0.15F;
/* Pure noise has a floor of about half of its peaks; a clean ECG, under a tenth. */
static const float noisy_floor = 0.33F;
static const float clean_floor = 0.2F;
/* Shapes this close repeat one another, which noise seldom does. */
static const float known_fit = 0.25F;
static const float repeat_fit = 0.12F;
/* No heartbeat is e^2, or seven, times the size of its neighbours. */
static const float wild_size = 2.0F;

void elx_quality_init(elx_quality *quality, const elx_picker *picker) {
    *quality = (elx_quality){.pulse = picker->pulse,
                             .silence_frames = (uint32_t)(silence_s * picker->rate_hz),
                             .wait_frames = picker->wait_frames};
}

static uint32_t older(uint32_t age) {
    return age + (age < OLDEST_AGE);
}

void elx_quality_tick(elx_quality *quality, bool missing) {
    quality->life_age = missing ? 0 : older(quality->life_age);
    quality->beat_age = missing ? 0 : older(quality->beat_age);
    quality->noisy_age = older(quality->noisy_age);
}

void elx_quality_note_peak(elx_quality *quality, const elx_peak *peak, uint32_t age) {
    if (peak->height > life_share * quality->height) {
        quality->life_age = elx_min_u32(age, quality->life_age);
    }
}

/* A high floor alone does not make noise: a fast ventricular rhythm has one too, but repeats. */
static bool is_believable(const elx_quality *quality, const elx_terms *terms,
                          const elx_beat *beat) {
    const elx_beat_match *match = &beat->match;
    const bool known = match->slot != ELX_NO_SLOT && match->fit < known_fit &&
                       terms->kinds[match->slot].beats >= KNOWN_BEATS;
    if (known || match->to_previous < repeat_fit) {
        return true;
    }
    const bool settled = quality->doubt == 0 && quality->height > 0.0F;
    return fabsf(beat->traits.size) < wild_size &&
           beat->noise < (settled ? noisy_floor : clean_floor);
}

static void count_doubt(elx_quality *quality, bool believable, uint32_t age) {
    if (believable) {
        quality->doubt -= quality->doubt > 0;
    } else {
        quality->doubt += quality->doubt < MOST_DOUBT;
    }
    const bool noisy = quality->doubt >= (quality->noisy ? 1 : NOISY_DOUBT);
    if (noisy != quality->noisy) {
        quality->noisy = noisy;
        quality->noisy_age = age;
    }
}

elx_credit elx_quality_judge(elx_quality *quality, const elx_terms *terms, const elx_beat *beat,
                             uint32_t age) {
    const float height = beat->picked.peak.height;
    const bool believable = is_believable(quality, terms, beat);
    if (!believable && height < faint_share * quality->height) {
        return ELX_BEAT_SPURIOUS;
    }
    if (!beat->damaged) {
        count_doubt(quality, believable, age);
    }
    if (!believable && quality->doubt == MOST_DOUBT) {
        return ELX_BEAT_SPURIOUS;
    }
    quality->life_age = elx_min_u32(age, quality->life_age);
    quality->beat_age = elx_min_u32(age, quality->beat_age);
    if (!believable || quality->noisy || beat->damaged) {
        return ELX_BEAT_DOUBTFUL;
    }
    quality->height = beat->picked.level;
    return ELX_BEAT_SOUND;
}

elx_signal_state elx_quality_state(const elx_quality *quality, uint32_t *age) {
    if (quality->life_age >= quality->silence_frames) {
        *age = quality->life_age - quality->silence_frames;
        return ELX_SIGNAL_NO_BEAT;
    }
    /* Something goes on, but none of it is a beat. */
    const uint32_t patience = quality->silence_frames + quality->wait_frames;
    if (!quality->noisy && quality->beat_age >= patience + quality->life_age &&
        quality->life_age + patience / 2 < quality->beat_age) {
        *age = 0;
        return ELX_SIGNAL_NOISY;
    }
    *age = elx_min_u32(quality->noisy_age, quality->life_age + quality->wait_frames);
    return quality->noisy ? ELX_SIGNAL_NOISY : ELX_SIGNAL_OK;
}
