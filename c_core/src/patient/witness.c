#include "patient/witness.h"

#include <string.h>

#include "heart/curves.h"
#include "heart/state.h"

#define MS_PER_S 1000.0F

/* The picker's interval is between the envelope's peaks, and the events' between the waves' own. */
static const float link_tolerance_s = 0.15F;
/* A longer interval is a standstill, and says nothing of the rate after it. */
static const float longest_interval_s = 6.0F;
/* A beat is reported this long after the look-ahead has passed it, at most. */
static const float reporting_s = 0.25F;

/* The rate is the mean over this many intervals, or over as many of them as fill this time, and it
 * needs this many sound ones. */
enum { RATE_INTERVALS = 8, LEAST_RATE_INTERVALS = 3 };
static const float rate_span_s = 6.0F;
/* A witness is beating if so many of the last beats have a label, and the next is not this late. */
enum { RECENT_BEATS = 4, LEAST_TRUSTED_BEATS = 3 };
static const float overdue_s = 2.5F;
static const float recent_s = ELX_WITNESS_RECENT_S;
static const float regular_tolerance = 0.12F;
/* Of the last seconds: so much must be conducted in a calm lead, and regular in a calm pulse. */
static const float calm_share = 0.9F;
/* A baseline this many usual swings off, between these times after the last peak, is an overload.
 * Its silence counts after this much longer. They fit the four overloads in MIT-BIH and svdb. */
static const float overload_swings = 1.0F;
static const float t_wave_s = 0.9F;
static const float returning_s = 2.5F;
static const float recovery_s = 5.0F;
static const float t_wave_peak_s = 0.5F;
/* Of the beats' height: a peak this tall ends a silence before it is known to be a beat. */
static const float held_beat_share = 0.3F;

void elx_witness_init(elx_witness *witness, const elx_heart *heart, uint32_t channels,
                      float rate_hz, uint64_t now, void *part) {
    witness->heart = heart;
    witness->channels = channels;
    witness->rate_hz = rate_hz;
    witness->is_pulse = heart->config.pulse;
    witness->wave = witness->is_pulse ? NULL : part;
    witness->spectrum = witness->is_pulse ? part : NULL;
    witness->rate_bpm = NAN;
    witness->last_beat = now;
}

static float seconds_since_beat(const elx_witness *witness, uint64_t sample) {
    const uint64_t frames = sample > witness->last_beat ? sample - witness->last_beat : 0;
    return (float)(frames < UINT32_MAX ? (uint32_t)frames : UINT32_MAX) / witness->rate_hz;
}

static uint32_t total_ms(const elx_witness *witness, uint32_t intervals) {
    uint32_t total = 0;
    for (uint32_t i = 0; intervals; i++, intervals >>= 1) {
        total += intervals & 1U ? witness->rr_ms[i] : 0U;
    }
    return total;
}

/* NaN if too few of the last intervals are sound. */
static float counted_bpm(const elx_witness *witness) {
    uint32_t count = LEAST_RATE_INTERVALS;
    uint32_t span_ms = total_ms(witness, elx_newest(count));
    while (count < RATE_INTERVALS && (float)span_ms < rate_span_s * MS_PER_S) {
        span_ms += witness->rr_ms[count++];
    }
    const uint32_t sound = elx_sound_intervals(witness) & elx_newest(count);
    const uint32_t found = elx_count_bits(sound);
    const bool is_enough = found >= LEAST_RATE_INTERVALS && 2 * found >= count;
    return is_enough && witness->trusted & 1U ? elx_witness_mean_bpm(witness, sound) : NAN;
}

void elx_witness_note_beat(elx_witness *witness, const elx_event *beat, float sensitivity) {
    const float rr_s = seconds_since_beat(witness, beat->sample);
    const float picked_s = witness->heart->beat.picked.rr_before_s;
    const bool is_trusted = beat->label != ELX_LABEL_UNKNOWN;
    const bool is_linked = picked_s > 0.0F && rr_s > 0.0F && rr_s < longest_interval_s &&
                           fabsf(rr_s - picked_s) < link_tolerance_s;
    const bool is_ventricular =
        is_trusted && !witness->is_pulse && beat->score * sensitivity >= 1.0F;
    memmove(witness->rr_ms + 1, witness->rr_ms, sizeof witness->rr_ms - sizeof *witness->rr_ms);
    witness->rr_ms[0] = (uint16_t)elx_clampf(rr_s * MS_PER_S + 0.5F, 1.0F, UINT16_MAX);
    witness->linked = witness->linked << 1 | is_linked;
    witness->trusted = witness->trusted << 1 | is_trusted;
    witness->ventricular = witness->ventricular << 1 | is_ventricular;
    witness->last_beat = beat->sample;
    witness->is_overruled = false;
    witness->rate_bpm = counted_bpm(witness);
    if (witness->spectrum) {
        const float counted = witness->rate_bpm;
        witness->rate_bpm = elx_spectrum_check(witness->spectrum, counted);
        witness->is_overruled = !isnan(counted) && witness->rate_bpm != counted;
    }
}

static void weigh_recent_beats(elx_witness *witness) {
    const uint32_t ectopic = witness->ventricular | witness->ventricular >> 1;
    const uint32_t conducted = elx_sound_intervals(witness) & ~ectopic;
    /* The interval that is still open counts against it only once it is longer than the last. */
    float left_s =
        recent_s - elx_maxf(witness->beatless_s - (float)witness->rr_ms[0] / MS_PER_S, 0.0F);
    witness->recent = 0;
    witness->conducted = witness->regular = 0.0F;
    for (uint32_t i = 0; left_s > 0.0F && i + 1 < ELX_WITNESS_BEATS; i++) {
        const float rr_s = (float)witness->rr_ms[i] / MS_PER_S;
        const float share = conducted >> i & 1U ? elx_minf(rr_s, left_s) / recent_s : 0.0F;
        const bool is_regular =
            elx_is_near(witness->rr_ms[i], witness->rr_ms[i + 1], regular_tolerance);
        witness->recent |= 1U << i;
        witness->conducted += share;
        witness->regular += is_regular ? share : 0.0F;
        left_s -= rr_s;
    }
}

/* A peak that the envelope still holds has not reached the heart's own count yet. */
static uint32_t quiet_frames(const elx_heart *heart) {
    const elx_peak *held = &heart->envelope.candidate;
    if (heart->envelope.has_candidate &&
        held->height > held_beat_share * heart->quality.beat_height) {
        return elx_min_u32(heart->quality.activity_age, (uint32_t)heart->frames - held->time);
    }
    return heart->quality.activity_age;
}

/* An amplifier that is driven to its rail shows no beats for some seconds. The baseline is then
 * still on its way back, when that of a heart that has stopped would be at rest. */
static void allow_for_overload(elx_witness *witness) {
    const bool is_returning = witness->wave && witness->quiet_s < returning_s &&
                              elx_wave_baseline(witness->wave) > overload_swings;
    witness->is_overloaded =
        witness->quiet_s > t_wave_s && (witness->is_overloaded || is_returning);
    if (witness->is_overloaded) {
        witness->quiet_s = elx_maxf(witness->quiet_s - recovery_s, 0.0F);
    }
}

void elx_witness_look(elx_witness *witness, elx_signal_state signal, uint64_t now) {
    const elx_heart *heart = witness->heart;
    const float delay_s = (float)heart->picker.look_ahead_frames / heart->rate_hz + reporting_s;
    witness->signal = signal;
    witness->since_beat_s = seconds_since_beat(witness, now);
    witness->beatless_s = elx_maxf(witness->since_beat_s - delay_s, 0.0F);
    witness->quiet_s = (float)quiet_frames(heart) / heart->rate_hz;
    /* A peak so soon after the last beat, and known not to be another, was its T wave. */
    if (witness->quiet_s > delay_s && witness->since_beat_s - witness->quiet_s < t_wave_peak_s) {
        witness->quiet_s = elx_maxf(witness->since_beat_s, witness->quiet_s);
    }
    allow_for_overload(witness);
    weigh_recent_beats(witness);
}

uint32_t elx_count_bits(uint32_t bits) {
    uint32_t count = 0;
    for (; bits; bits &= bits - 1) {
        count++;
    }
    return count;
}

float elx_witness_span_s(const elx_witness *witness, uint32_t intervals) {
    return (float)total_ms(witness, elx_newest(intervals)) / MS_PER_S;
}

uint64_t elx_witness_start(const elx_witness *witness, uint32_t intervals) {
    const uint32_t frames = (uint32_t)(elx_witness_span_s(witness, intervals) * witness->rate_hz);
    return witness->last_beat > frames ? witness->last_beat - frames : 0;
}

float elx_witness_mean_bpm(const elx_witness *witness, uint32_t intervals) {
    const uint32_t total = total_ms(witness, intervals);
    return total ? 60.0F * MS_PER_S * (float)elx_count_bits(intervals) / (float)total : 0.0F;
}

bool elx_witness_is_calm(const elx_witness *witness) {
    return witness->wave ? witness->conducted > calm_share && witness->wave->run_evidence < 0.0F
                         : witness->regular > calm_share;
}

bool elx_witness_is_beating(const elx_witness *witness) {
    return witness->signal == ELX_SIGNAL_OK && witness->beatless_s < overdue_s &&
           elx_count_bits(witness->trusted & elx_newest(RECENT_BEATS)) >= LEAST_TRUSTED_BEATS;
}
