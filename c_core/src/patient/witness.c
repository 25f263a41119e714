#include "patient/witness.h"

#include <string.h>

#include "heart/curves.h"
#include "heart/state.h"

#define MS_PER_S 1000.0F

/* The picker's interval is between the envelope's peaks, and the events' between the waves' own. */
static const float link_tolerance_s = 0.15F;
/* A beat is reported this long after the look-ahead has passed it, at most. */
static const float reporting_s = 0.25F;

/* The rate is the mean over this many intervals, or over as many of them as fill this time, and it
 * needs this many sound ones. */
enum { RATE_INTERVALS = 8, LEAST_RATE_INTERVALS = 3 };
static const float rate_span_s = 6.0F;
/* A witness is beating if so many of the last beats have a label, and the next is not this late. */
enum { RECENT_BEATS = 4, LEAST_TRUSTED_BEATS = 3 };
static const float overdue_s = 2.5F;

void elx_witness_init(elx_witness *witness, const elx_heart *heart, uint32_t channels,
                      float rate_hz, uint64_t now) {
    witness->heart = heart;
    witness->channels = channels;
    witness->rate_hz = rate_hz;
    witness->is_pulse = heart->config.pulse;
    witness->last_beat = now;
}

static float seconds_since_beat(const elx_witness *witness, uint64_t sample) {
    const uint64_t frames = sample > witness->last_beat ? sample - witness->last_beat : 0;
    return (float)(frames < UINT32_MAX ? (uint32_t)frames : UINT32_MAX) / witness->rate_hz;
}

void elx_witness_note_beat(elx_witness *witness, const elx_event *beat, float sensitivity) {
    const float rr_s = seconds_since_beat(witness, beat->sample);
    const float picked_s = witness->heart->beat.picked.rr_before_s;
    const bool is_trusted = beat->label != ELX_LABEL_UNKNOWN;
    const bool is_linked =
        picked_s > 0.0F && rr_s > 0.0F && fabsf(rr_s - picked_s) < link_tolerance_s;
    const bool is_ventricular =
        is_trusted && !witness->is_pulse && beat->score * sensitivity >= 1.0F;
    memmove(witness->rr_ms + 1, witness->rr_ms, sizeof witness->rr_ms - sizeof *witness->rr_ms);
    witness->rr_ms[0] = (uint16_t)elx_clampf(rr_s * MS_PER_S + 0.5F, 1.0F, UINT16_MAX);
    witness->linked = witness->linked << 1 | is_linked;
    witness->trusted = witness->trusted << 1 | is_trusted;
    witness->ventricular = witness->ventricular << 1 | is_ventricular;
    witness->early = witness->early << 1 | (beat->label == ELX_LABEL_EARLY);
    witness->last_beat = beat->sample;
}

void elx_witness_look(elx_witness *witness, elx_signal_state signal, uint64_t now) {
    const elx_heart *heart = witness->heart;
    const float delay_s = (float)heart->picker.look_ahead_frames / heart->rate_hz + reporting_s;
    witness->signal = signal;
    witness->since_beat_s = seconds_since_beat(witness, now);
    witness->beatless_s = elx_maxf(witness->since_beat_s - delay_s, 0.0F);
    witness->quiet_s = (float)heart->quality.activity_age / heart->rate_hz;
}

uint32_t elx_count_bits(uint32_t bits) {
    uint32_t count = 0;
    for (; bits; bits &= bits - 1) {
        count++;
    }
    return count;
}

static uint32_t total_ms(const elx_witness *witness, uint32_t intervals) {
    uint32_t total = 0;
    for (uint32_t i = 0; intervals; i++, intervals >>= 1) {
        total += intervals & 1U ? witness->rr_ms[i] : 0U;
    }
    return total;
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

float elx_witness_rate_bpm(const elx_witness *witness) {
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

bool elx_witness_is_beating(const elx_witness *witness) {
    return witness->signal == ELX_SIGNAL_OK && witness->beatless_s < overdue_s &&
           elx_count_bits(witness->trusted & elx_newest(RECENT_BEATS)) >= LEAST_TRUSTED_BEATS;
}
