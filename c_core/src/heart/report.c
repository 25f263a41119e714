/* From a matched beat to its label and its events. */
#include "heart/curves.h"

#include "heart/state.h"

/* The score is 2 to the power of evidence / evidence_per_doubling, and so at most 1,024 before
 * it is divided by the threshold. */
static const float evidence_per_doubling = 3.0F;
static const float max_evidence = 30.0F;
/* An anomaly spans a beat from its onset to its T wave, but stops short of the next beat. */
static const float span_before_s = 0.12F;
static const float span_after_s = 0.3F;
/* A term with less of the recent beats than this is rare. */
static const float rare_share = 0.05F;

/* The rest were chosen by hand on the 22 DS1 records of MIT-BIH. */

/* A pulse of normal shape is early above this prematurity (13% short), plus this multiple of the
 * rhythm's irregularity. */
static const float early_prematurity = 0.14F;
static const float early_per_irregularity = 1.5F;
/* A flutter's wave repeats the one before if their distance is within this. */
static const float flutter_repeat_distance = 0.15F;
/* A skipped peak with this share of the signal level may have been a beat, and so voids a pause. */
static const float missed_beat_share = 0.3F;

static uint64_t frames_in(const elx_heart *heart, float length_s) {
    return (uint32_t)(length_s * heart->rate_hz);
}

static void report_anomaly(uint64_t from, uint64_t peak, uint64_t to, elx_rhythm_alarm alarm,
                           elx_outbox *outbox) {
    elx_emit(outbox, &(elx_event){.type = ELX_EVENT_ANOMALY,
                                  .sample = from,
                                  .end = to,
                                  .peak = peak,
                                  .score = alarm.score,
                                  .reasons = alarm.reasons});
}

/* An alarm about time covers the stretch between two beats, and neither of them. */
static void report_interval(const elx_heart *heart, elx_rhythm_alarm alarm, elx_outbox *outbox) {
    const uint64_t length = heart->beat.sample - heart->last_sample;
    const uint64_t most = frames_in(heart, span_after_s);
    const uint64_t margin = length / 4 < most ? length / 4 : most;
    report_anomaly(heart->last_sample + margin, heart->last_sample + length / 2,
                   heart->beat.sample - margin, alarm, outbox);
}

static void report_beat_span(const elx_heart *heart, elx_rhythm_alarm alarm, elx_outbox *outbox) {
    const elx_beat *beat = &heart->beat;
    const float next_s = beat->picked.rr_after_s;
    const float after_s =
        next_s > 0.0F ? elx_minf(span_after_s, next_s - span_before_s) : span_after_s;
    const uint64_t before = frames_in(heart, span_before_s);
    const uint64_t end = beat->sample + frames_in(heart, after_s);
    report_anomaly(beat->sample > before ? beat->sample - before : 0, beat->sample,
                   end < heart->frames ? end : heart->frames, alarm, outbox);
}

/* Emits the beat and its anomalies, in the order of their times. */
static void report_beat(elx_heart *heart, const elx_event *event, uint32_t reasons,
                        elx_outbox *outbox) {
    const elx_picked *picked = &heart->beat.picked;
    const bool reliable = event->label != ELX_LABEL_UNKNOWN;
    /* An RR interval counts only between two reliable beats. */
    const float rr_s = reliable && heart->last_reliable ? picked->rr_before_s : 0.0F;
    if (picked->skipped_height_ratio < missed_beat_share &&
        elx_rhythm_is_pause(&heart->rhythm, &heart->config, rr_s)) {
        const elx_rhythm_alarm pause = {ELX_REASON_RHYTHM | ELX_REASON_PAUSE,
                                        rr_s / heart->config.pause_s};
        report_interval(heart, pause, outbox);
    }
    elx_rhythm_alarm alarm = elx_rhythm_push(&heart->rhythm, &heart->config, event->label, rr_s);
    if (alarm.reasons && event->label == ELX_LABEL_NORMAL) {
        report_interval(heart, alarm, outbox);
        alarm.reasons = 0;
    }
    elx_emit(outbox, event);
    if (alarm.reasons | reasons) {
        alarm = (elx_rhythm_alarm){alarm.reasons | reasons, elx_maxf(alarm.score, event->score)};
        report_beat_span(heart, alarm, outbox);
    }
    heart->last_sample = event->sample;
    heart->last_reliable = reliable;
}

/* The span ends where the beats have got to, so that events stay in order. */
void elx_heart_report_flutter(const elx_heart *heart, elx_outbox *outbox) {
    const uint64_t end = heart->frames - heart->picker.look_ahead_frames;
    const uint32_t since = heart->flutter.tested - heart->flutter.onset;
    const uint64_t length = since < end ? since : end;
    const elx_rhythm_alarm alarm = {ELX_REASON_SHAPE | ELX_REASON_RHYTHM | ELX_REASON_FAST |
                                        ELX_REASON_RUN,
                                    elx_exp2f(max_evidence / evidence_per_doubling)};
    report_anomaly(end - length, end - length / 2, end, alarm, outbox);
}

static const float top_lag_rate = 0.125F;

static float score_of(const elx_heart *heart, float evidence) {
    return elx_exp2f(evidence / evidence_per_doubling) / heart->config.threshold;
}

/* Learns from a reliable beat and labels it. Returns the reasons why it is abnormal, if it is. */
static uint32_t label_beat(elx_heart *heart, elx_event *event) {
    elx_beat *beat = &heart->beat;
    elx_terms *terms = &heart->terms;
    event->is_new = elx_terms_learn(terms, &heart->sinus, beat);
    const float evidence =
        heart->config.pulse ? elx_within(elx_weigh_pulse(terms, &heart->sinus, beat), max_evidence)
                            : beat->traits.evidence;
    beat->traits.evidence = evidence;
    event->score = score_of(heart, evidence);
    /* The beat after an interpolated ventricular one follows it closely, and yet is on time. */
    const bool follows_abnormal = heart->sinus.last_abnormal;
    const float early_limit =
        early_prematurity + early_per_irregularity * heart->sinus.irregularity;
    const bool early = heart->config.pulse
                           ? !follows_abnormal && beat->traits.prematurity > early_limit
                           : beat->odds[ELX_ODDS_EARLY] > 0.0F;
    event->label = event->score >= 1.0F ? ELX_LABEL_ABNORMAL
                   : early              ? ELX_LABEL_EARLY
                                        : ELX_LABEL_NORMAL;
    elx_sinus_learn(&heart->sinus, beat, event->label);
    if (event->label != ELX_LABEL_ABNORMAL) {
        const int32_t lag = (int32_t)((uint32_t)beat->sample - beat->picked.peak.time);
        elx_follow(&heart->top_lag_frames, (float)lag, top_lag_rate);
    }
    elx_terms_review(terms, beat);
    /* Until some shape has recurred, there is nothing to be abnormal against. And an odd pulse
     * among others is far more often a sensor that has moved than a heart that has changed. */
    const bool maybe_motion = follows_abnormal || !elx_quality_is_clean(&heart->quality);
    const bool unsure = terms->stats[terms->normal].beats < ELX_ESTABLISHED_BEATS ||
                        (heart->config.pulse && maybe_motion);
    if (event->label == ELX_LABEL_ABNORMAL && unsure) {
        event->label = ELX_LABEL_UNKNOWN;
        event->score = 0.0F;
    }
    const elx_vocabulary_term term = elx_vocabulary_describe(terms->vocabulary, beat->match.slot);
    event->term = term.number;
    if (event->label != ELX_LABEL_ABNORMAL) {
        return 0;
    }
    return ELX_REASON_SHAPE | (term.share < rare_share ? ELX_REASON_RARE_TERM : 0U);
}

void elx_heart_conclude(elx_heart *heart, elx_outbox *outbox) {
    elx_beat *beat = &heart->beat;
    const uint32_t age = (uint32_t)(heart->frames - 1 - beat->sample);
    const elx_beat_grade grade =
        elx_quality_judge(&heart->quality, &heart->terms, &heart->sinus, beat, age);
    const bool conducted = elx_quality_is_conducted(&heart->terms, beat);
    if (heart->config.pulse) {
        elx_terms_note(&heart->terms, beat);
        beat->trust = grade == ELX_BEAT_RELIABLE ? 1.0F : 0.0F;
    } else {
        elx_heart_settle(heart, grade != ELX_BEAT_ARTEFACT);
    }
    const bool is_seed = !heart->config.pulse && grade != ELX_BEAT_RELIABLE &&
                         elx_quality_is_seed(&heart->terms, beat);
    if (is_seed) {
        elx_terms_learn(&heart->terms, &heart->sinus, beat);
        elx_terms_review(&heart->terms, beat);
    }
    if (grade == ELX_BEAT_ARTEFACT) {
        return;
    }
    heart->flutter.vetoed |= conducted;

    const bool out_of_order = beat->sample <= heart->last_sample && heart->last_sample > 0;
    if (grade == ELX_BEAT_SPURIOUS || out_of_order) {
        heart->last_reliable = false;
        return;
    }
    elx_event event = {.type = ELX_EVENT_BEAT,
                       .sample = beat->sample,
                       .term = ELX_NO_TERM,
                       .label = ELX_LABEL_UNKNOWN};
    uint32_t reasons = 0;
    /* Of a flutter's waves only those that repeat are beats: nothing is learned from others. */
    const bool fibrillating =
        heart->flutter.active && !conducted && beat->match.to_previous > flutter_repeat_distance;
    if (grade == ELX_BEAT_RELIABLE && !fibrillating) {
        elx_picker_confirm(&heart->picker);
        reasons = label_beat(heart, &event);
    } else if (!is_seed && elx_terms_match(&heart->terms, &heart->sinus, beat)) {
        event.term = elx_vocabulary_describe(heart->terms.vocabulary, beat->match.slot).number;
    }

    if (grade == ELX_BEAT_LIKELY && !fibrillating &&
        score_of(heart, beat->traits.evidence) >= 1.0F) {
        event.label = ELX_LABEL_ABNORMAL;
        event.score = score_of(heart, beat->traits.evidence);
        reasons = ELX_REASON_SHAPE;
    }
    heart->last_score = event.score;
    report_beat(heart, &event, reasons, outbox);
}
