/* From a matched beat to its label and its events. */
#include "heart/curves.h"
#include "heart/evidence.h"
#include "heart/state.h"

enum { NORMAL_BEATS = 4 };

/* A score doubles with this much evidence. */
static const float evidence_per_doubling = 3.0F;
static const float surest = 30.0F;
/* A beat of normal shape is early from here on, and later in an irregular rhythm. */
static const float early_from = 0.14F;
static const float early_irregularity = 1.5F;
/* A term with less of the recent beats than this is rare. */
static const float rare_share = 0.05F;
/* An anomaly spans a beat from its onset to its T wave, but stops short of the next beat. */
static const float span_before_s = 0.12F;
static const float span_after_s = 0.3F;
/* A flutter's wave repeats the one before if it is this close to it. */
static const float flutter_repeat = 0.15F;
/* A skipped peak this tall, against a beat, may have been one. */
static const float missed_share = 0.3F;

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
    const float next_s = beat->picked.after_s;
    const float after_s =
        next_s > 0.0F ? elx_minf(span_after_s, next_s - span_before_s) : span_after_s;
    const uint64_t before = frames_in(heart, span_before_s);
    const uint64_t end = beat->sample + frames_in(heart, after_s);
    report_anomaly(beat->sample > before ? beat->sample - before : 0, beat->sample,
                   end < heart->frames ? end : heart->frames, alarm, outbox);
}

static void report_anomalies(elx_heart *heart, const elx_event *event, uint32_t reasons,
                             elx_outbox *outbox) {
    const elx_picked *picked = &heart->beat.picked;
    const bool sound = event->label != ELX_LABEL_UNKNOWN;
    const float interval_s = sound && heart->last_sound ? picked->before_s : 0.0F;
    if (picked->skipped < missed_share &&
        elx_rhythm_is_pause(&heart->rhythm, &heart->config, interval_s)) {
        const elx_rhythm_alarm pause = {ELX_REASON_RHYTHM | ELX_REASON_PAUSE,
                                        interval_s / heart->config.pause_s};
        report_interval(heart, pause, outbox);
    }
    elx_rhythm_alarm alarm =
        elx_rhythm_push(&heart->rhythm, &heart->config, event->label, interval_s);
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
    heart->last_sound = sound;
}

/* The span ends where the beats have got to, so that events stay in order. */
void elx_heart_report_flutter(const elx_heart *heart, elx_outbox *outbox) {
    const uint64_t end = heart->frames - heart->picker.wait_frames;
    const uint32_t since = heart->flutter.looked - heart->flutter.onset;
    const uint64_t length = since < end ? since : end;
    const elx_rhythm_alarm alarm = {ELX_REASON_SHAPE | ELX_REASON_RHYTHM | ELX_REASON_FAST |
                                        ELX_REASON_RUN,
                                    elx_exp2f(surest / evidence_per_doubling)};
    report_anomaly(end - length, end - length / 2, end, alarm, outbox);
}

/* Learns from a sound beat and labels it. Returns the reasons why it is abnormal, if it is. */
static uint32_t label_beat(elx_heart *heart, elx_event *event) {
    elx_beat *beat = &heart->beat;
    elx_terms *terms = &heart->terms;
    event->is_new = elx_terms_learn(terms, &heart->sinus, beat);
    const float evidence = elx_clampf(
        elx_weigh_beat(terms, &heart->sinus, beat, heart->config.pulse), -surest, surest);
    beat->traits.evidence = evidence;
    event->score = elx_exp2f(evidence / evidence_per_doubling) / heart->config.threshold;
    /* The beat after an interpolated ventricular one follows it closely, and yet is on time. */
    const bool early =
        !heart->sinus.last_abnormal &&
        beat->traits.early > early_from + early_irregularity * heart->sinus.irregularity;
    event->label = event->score >= 1.0F ? ELX_LABEL_ABNORMAL
                   : early              ? ELX_LABEL_EARLY
                                        : ELX_LABEL_NORMAL;
    const bool follows_abnormal = heart->sinus.last_abnormal;
    elx_sinus_learn(&heart->sinus, beat, event->label);
    elx_terms_review(terms, beat);
    /* Until some shape has recurred, there is nothing to be abnormal against. And an odd pulse
     * among others is far more often a sensor that has moved than a heart that has changed. */
    const bool restless = follows_abnormal || !elx_quality_is_calm(&heart->quality);
    const bool unsure =
        terms->kinds[terms->normal].beats < NORMAL_BEATS || (heart->config.pulse && restless);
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
    const elx_beat *beat = &heart->beat;
    const uint32_t age = (uint32_t)(heart->frames - 1 - beat->sample);
    const elx_credit credit = elx_quality_judge(&heart->quality, &heart->terms, beat, age);
    const bool conducted = elx_quality_is_conducted(&heart->terms, beat);
    heart->flutter.vetoed |= conducted;
    if (credit == ELX_BEAT_ARTEFACT) {
        elx_picker_retract(&heart->picker);
        return;
    }
    if (credit == ELX_BEAT_SPURIOUS ||
        (beat->sample <= heart->last_sample && heart->last_sample > 0)) {
        heart->last_sound = false;
        return;
    }
    elx_event event = {.type = ELX_EVENT_BEAT,
                       .sample = beat->sample,
                       .term = ELX_NO_TERM,
                       .label = ELX_LABEL_UNKNOWN};
    uint32_t reasons = 0;
    /* Of a flutter's waves only those that repeat are beats: the others must teach nothing. */
    const bool chaotic =
        heart->flutter.active && !conducted && beat->match.to_previous > flutter_repeat;
    if (credit == ELX_BEAT_SOUND && !chaotic) {
        elx_picker_confirm(&heart->picker);
        reasons = label_beat(heart, &event);
    } else if (elx_terms_describe(&heart->terms, &heart->sinus, beat)) {
        event.term = elx_vocabulary_describe(heart->terms.vocabulary, beat->match.slot).number;
    }
    heart->alarm = event.score;
    report_anomalies(heart, &event, reasons, outbox);
}
