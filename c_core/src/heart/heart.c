/* The way of a frame to a beat: history, envelope, picker, shape, and the search of the terms. */
#include <string.h>

#include "base/arena.h"
#include "heart/curves.h"

#include "heart/qrs.h"
#include "heart/state.h"

/* Estimates of work, in the units of elx_verdict. */
enum {
    FRAME_WORK = 20,
    PICK_WORK = ELX_PICKER_WORK + ELX_ENVELOPE_WORK,
    CUT_WORK = ELX_SHAPE_WORK + 2 * ELX_SHAPE_LENGTH,
    MEASURE_WORK = 300, /* traits, and the comparison with the last beat */
    CONCLUDE_WORK = 400 /* evidence, rhythm and the choice of the normal term */
};

enum { DAMAGE_WORD_FRAMES = 32 };

_Static_assert(ELX_QRS_WORK + ELX_CONTOUR_WORK <= (int)ELX_EVIDENCE_WORK &&
                   (int)CUT_WORK <= (int)ELX_EVIDENCE_WORK,
               "weighing a beat is an ECG's dearest step");
_Static_assert((int)ELX_FLUTTER_WORK <= (int)CUT_WORK, "a test takes the place of a beat's step");

/* These were set by hand. */

/* A gap shorter than this can neither hide a beat nor make one. */
static const float harmless_gap_s = 0.09F;
/* The filters ring for this long after a longer one, so peaks in the gap are blanked until then. */
static const float ringing_s = 0.15F;
/* A flat signal is known as such only after it has lasted for this long. */
static const float flat_onset_s = 1.3F;
/* After a break this long the electrodes may have been put back the other way round. */
static const float reattachment_s = 1.0F;
/* Polarity is checked for this many beats, against a normal term of at least as many. */
enum { POLARITY_BEATS = 8 };
/* A lead that correlates below this with the normal term is inverted. */
static const float inverted_correlation = -0.85F;
/* A beat is premature if the RR interval before it is under this share of the one after. */
static const float premature_rr_share = 0.8F;

static bool is_valid(const elx_heart_config *config, const elx_dictionary *dictionary) {
    return config && config->version == ELX_HEART_VERSION && config->pulse <= 1 &&
           config->leads >= 1 && config->leads <= ELX_HEART_MAX_LEADS && config->terms >= 4 &&
           config->terms <= 32 && elx_in_range(config->threshold, 0.1F, 100.0F) &&
           elx_in_range(config->join_limit, 1e-6F, 1e6F) &&
           elx_in_range(config->pause_s, 1.0F, 60.0F) &&
           elx_in_range(config->fast_bpm, 1.0F, 1000.0F) &&
           elx_in_range(config->slow_bpm, 0.0F, config->fast_bpm) &&
           (!dictionary || dictionary->window <= ELX_HEART_MAX_WINDOW);
}

/* Fills in `heart`'s pointers, or only measures if it is NULL. */
static size_t lay_out(elx_heart *heart, const elx_heart_config *config,
                      const elx_dictionary *dictionary) {
    const elx_vocabulary_config terms = elx_terms_config(config);
    const size_t vocabulary_bytes = elx_vocabulary_size(&terms);
    elx_arena arena = {(uint8_t *)heart, 0};
    elx_arena_take(&arena, 1, sizeof *heart);
    float *ring = elx_arena_take(&arena, ELX_HISTORY_FRAMES * config->leads, sizeof(float));
    float *previous = elx_arena_take(&arena, ELX_SHAPE_LENGTH * config->leads, sizeof(float));
    float *scratch = elx_arena_take(&arena, ELX_SHAPE_LENGTH * config->leads, sizeof(float));
    elx_term_stats *stats = elx_arena_take(&arena, config->terms, sizeof(elx_term_stats));
    void *vocabulary = elx_arena_take(&arena, 1, vocabulary_bytes);
    elx_likeness_build(heart ? &heart->likeness : NULL, config, dictionary, &arena);
    if (heart) {
        heart->history = (elx_history){
            .ring = ring, .leads = config->leads, .pulse = config->pulse, .sign = {1.0F, 1.0F}};
        heart->terms =
            (elx_terms){.vocabulary = elx_vocabulary_init(vocabulary, vocabulary_bytes, &terms),
                        .stats = stats,
                        .previous = previous,
                        .scratch = scratch,
                        .leads = config->leads,
                        .last_slot = ELX_NO_SLOT};
    }
    return arena.used;
}

size_t elx_heart_size(const elx_heart_config *config, const elx_dictionary *dictionary) {
    return is_valid(config, dictionary) ? lay_out(NULL, config, dictionary) : 0;
}

uint32_t elx_heart_max_work(const elx_heart_config *config, const elx_dictionary *dictionary) {
    const elx_vocabulary_config terms = elx_terms_config(config);
    const uint32_t step = elx_max_u32(
        elx_max_u32(PICK_WORK, config->leads * (config->pulse ? CUT_WORK : ELX_EVIDENCE_WORK)),
        elx_vocabulary_max_work(&terms) + CONCLUDE_WORK);
    const uint32_t frame = FRAME_WORK * config->leads + ELX_ENVELOPE_WORK;
    if (elx_heart_scores_frames(config, dictionary)) {
        return frame + step + elx_scorer_max_work(dictionary);
    }
    return frame + elx_max_u32(step, dictionary ? elx_nearest_work(dictionary) : 0);
}

float elx_heart_wearer_evidence(float high_evidence) {
    return elx_trained_odds((const float[ELX_TRAINED_CUES]){
        [ELX_TRAINED_BIAS] = 1.0F, [ELX_TRAINED_HIGH_EVIDENCE] = high_evidence});
}

elx_heart *elx_heart_init(void *memory, size_t bytes, const elx_heart_config *config,
                          const elx_dictionary *dictionary) {
    const size_t needed = elx_heart_size(config, dictionary);
    if (!elx_arena_fits(memory, bytes, needed)) {
        return NULL;
    }
    elx_heart *heart = memset(memory, 0, needed);
    lay_out(heart, config, dictionary);
    heart->config = *config;
    heart->rate_hz = config->pulse ? ELX_HEART_PULSE_RATE_HZ : ELX_HEART_ECG_RATE_HZ;
    heart->polarity_beats = POLARITY_BEATS;
    heart->last_score = NAN;
    /* Nothing is known of the time before the first frame. */
    memset(heart->damage, 0xFF, sizeof heart->damage);
    elx_envelope_init(&heart->envelope, config->pulse, config->leads, heart->rate_hz);
    elx_picker_init(&heart->picker, config->pulse, heart->rate_hz);
    elx_quality_init(&heart->quality, config->pulse, heart->rate_hz);
    elx_sinus_init(&heart->sinus);
    return heart;
}

float elx_heart_polarity(const elx_heart *heart) {
    return heart->history.sign[0];
}

/* The time of the newest frame. */
static uint32_t now(const elx_heart *heart) {
    return (uint32_t)heart->frames - 1;
}

static uint32_t frames_in(const elx_heart *heart, float length_s) {
    return (uint32_t)(length_s * heart->rate_hz);
}

static void mark_damage(elx_heart *heart, uint32_t time, bool damaged) {
    uint32_t *word = &heart->damage[time % ELX_DAMAGE_FRAMES / DAMAGE_WORD_FRAMES];
    const uint32_t bit = time % DAMAGE_WORD_FRAMES;
    *word = (*word & ~(1U << bit)) | (uint32_t)damaged << bit;
}

static bool is_frame_damaged(const elx_heart *heart, uint32_t time) {
    const uint32_t word = heart->damage[time % ELX_DAMAGE_FRAMES / DAMAGE_WORD_FRAMES];
    return word >> time % DAMAGE_WORD_FRAMES & 1U;
}

/* In a gap that could hide a beat, or while the filters ring after one. */
static bool is_blanking(const elx_heart *heart) {
    return heart->blanking_frames > frames_in(heart, harmless_gap_s);
}

static void note_damage(elx_heart *heart, bool missing, elx_signal_state signal) {
    const bool flat = signal == ELX_SIGNAL_FLAT;
    mark_damage(heart, now(heart), missing || signal != ELX_SIGNAL_OK);
    if (flat && !heart->was_flat) {
        /* It has been flat for a while. Whole words are marked, to keep this frame cheap. */
        for (uint32_t age = 0; age < frames_in(heart, flat_onset_s); age += DAMAGE_WORD_FRAMES) {
            heart->damage[(now(heart) - age) % ELX_DAMAGE_FRAMES / DAMAGE_WORD_FRAMES] = UINT32_MAX;
        }
    }
    heart->was_flat = flat;
    heart->flutter.vetoed |= flat || is_blanking(heart);
    const uint32_t most = frames_in(heart, harmless_gap_s + ringing_s);
    if (missing || flat) {
        heart->blanking_frames = flat ? most : elx_min_u32(heart->blanking_frames + 1, most);
    } else if (heart->blanking_frames > 0) {
        heart->blanking_frames--;
    }
    /* Counted as the picker sees them, so that they fall between the right two beats. */
    if (is_frame_damaged(heart, now(heart) - heart->picker.look_ahead_frames)) {
        heart->damaged_frames += heart->damaged_frames < UINT16_MAX;
    }
}

/* Whether the shape of a beat `age` frames back holds a damaged frame, or one yet to come. */
static bool is_beat_damaged(const elx_heart *heart, uint32_t age) {
    const uint32_t before = ELX_SHAPE_ONSET * ELX_SHAPE_STRIDE;
    const uint32_t length = ELX_SHAPE_LENGTH * ELX_SHAPE_STRIDE;
    bool damaged = age + before < length;
    for (uint32_t i = 0; i < length && !damaged; i++) {
        damaged = is_frame_damaged(heart, now(heart) - age - before + i);
    }
    return damaged;
}

/* An ECG's polarity is whichever makes its beats fit the normal term. It can change only when the
 * leads are put on; at any other time an inverted beat is a ventricular one. Returns whether a
 * lead was turned over. */
static bool correct_inverted_leads(elx_heart *heart) {
    const elx_picked *picked = &heart->beat.picked;
    const bool premature =
        picked->rr_before_s > 0.0F && picked->rr_before_s < premature_rr_share * picked->rr_after_s;
    if (heart->polarity_beats == 0 || premature) {
        return false;
    }
    const bool established = heart->terms.stats[heart->terms.normal].beats >= POLARITY_BEATS;
    bool turned = false;
    for (uint32_t c = 0; c < heart->config.leads && established; c++) {
        if (elx_terms_correlation(&heart->terms, &heart->beat.shape, c) < inverted_correlation) {
            heart->history.sign[c] = -heart->history.sign[c];
            turned = true;
        }
    }
    /* A beat that turned a lead is not counted, so the next can still undo a wrong turn. */
    heart->polarity_beats -= !turned;
    return turned;
}

static uint32_t beat_age(const elx_heart *heart) {
    return now(heart) - heart->beat.picked.peak.time;
}

void elx_heart_settle(elx_heart *heart, bool is_beat) {
    elx_picker_settle(&heart->picker, &heart->beat.picked, is_beat);
    if (is_beat) {
        heart->damaged_frames -= heart->damaged_before;
    }
}

static void pick_beat(elx_heart *heart) {
    elx_beat *beat = &heart->beat;
    if (!elx_picker_decide(&heart->picker, &heart->envelope, now(heart), &beat->picked)) {
        return;
    }
    if (heart->damaged_frames > frames_in(heart, harmless_gap_s)) {
        beat->picked.rr_before_s = 0.0F; /* The damage may have hidden a beat. */
    }
    if (heart->damaged_frames > frames_in(heart, reattachment_s)) {
        heart->polarity_beats = POLARITY_BEATS;
    }
    beat->damaged = is_beat_damaged(heart, beat_age(heart));
    if (beat->picked.margin > 0.0F) {
        elx_envelope_note_beat(&heart->envelope, &beat->picked.peak);
    }
    heart->step = ELX_STEP_CUT;
    heart->damaged_before = heart->damaged_frames;
    if (heart->config.pulse) { /* An ECG's is settled once it has been weighed. */

        elx_heart_settle(heart, true);
    }
}

static void cut_shape(elx_heart *heart) {
    elx_beat *beat = &heart->beat;
    const float sign = heart->history.sign[0];
    for (uint32_t c = 0; c < heart->config.leads && heart->config.pulse; c++) {
        heart->history.sign[c] = elx_envelope_polarity(&heart->envelope, c);
    }
    elx_shape_cut(&heart->history, beat_age(heart), &beat->shape);
    const uint32_t age = beat->shape.peak_age;
    beat->sample = heart->frames > age ? heart->frames - 1 - age : 0;
    const bool may_turn = heart->step == ELX_STEP_CUT && !heart->config.pulse && !beat->damaged;
    heart->step = may_turn && correct_inverted_leads(heart) ? ELX_STEP_RECUT : ELX_STEP_MEASURE;
    if (heart->history.sign[0] != sign) {
        elx_likeness_turn(&heart->likeness);
    }
    if (heart->step == ELX_STEP_MEASURE) {
        const bool is_wanted = heart->terms.stats[heart->terms.normal].vouched && !beat->damaged;
        elx_likeness_begin(&heart->likeness, beat, now(heart), is_wanted);
    }
}

/* Weighs a new peak, or takes the current beat one step on, or else decides the oldest peak.
 * Returns the work. */
static uint32_t take_step(elx_heart *heart, elx_outbox *outbox) {
    if (heart->picker.weighed < heart->picker.queued) {
        elx_peak *peak = &heart->picker.queue[heart->picker.weighed];
        if (peak->period_s == 0.0F) {
            elx_find_period(heart, now(heart) - peak->time, peak);
            return ELX_QRS_WORK;
        }
        elx_weigh_peak(heart, now(heart) - peak->time, peak);
        elx_quality_note_peak(&heart->quality, peak, now(heart) - peak->time);
        heart->picker.weighed++;
        return heart->config.leads * ELX_QRS_WORK;
    }
    if (heart->likeness.windows_left) {
        elx_likeness_step(&heart->likeness, &heart->history, &heart->beat, now(heart));
        return elx_nearest_work(&heart->likeness.dictionary);
    }
    switch (heart->step) {
    case ELX_STEP_PICK:
        pick_beat(heart);
        return PICK_WORK;
    case ELX_STEP_CUT:
    case ELX_STEP_RECUT:
        cut_shape(heart);
        return heart->config.leads * CUT_WORK;
    case ELX_STEP_MEASURE:
        elx_sinus_measure(&heart->sinus, &heart->beat);
        elx_terms_begin(&heart->terms, &heart->beat);
        heart->step = ELX_STEP_SEARCH;
        return MEASURE_WORK;
    case ELX_STEP_SEARCH:
        if (elx_terms_search(&heart->terms, &heart->sinus, &heart->beat)) {
            heart->step = heart->config.pulse ? ELX_STEP_CONCLUDE : ELX_STEP_CONTRAST;
        }
        return FRAME_WORK + elx_vocabulary_take_work(heart->terms.vocabulary);
    case ELX_STEP_CONTRAST:
        elx_contrast_beat(heart);
        heart->step = ELX_STEP_WEIGH;
        return heart->config.leads * ELX_QRS_WORK + ELX_CONTOUR_WORK;
    case ELX_STEP_WEIGH:
        elx_weigh_beat(heart);
        /* A rejected rhythm is noted too, or it could never show that it repeats. */
        if (heart->beat.odds[ELX_ODDS_REAL] > 0.0F || heart->beat.picked.margin > 0.0F) {
            elx_terms_note(&heart->terms, &heart->beat);
        }
        heart->step = ELX_STEP_CONCLUDE;
        return ELX_EVIDENCE_WORK;
    default:
        elx_heart_conclude(heart, outbox);
        heart->step = ELX_STEP_PICK;
        return CONCLUDE_WORK + elx_vocabulary_take_work(heart->terms.vocabulary);
    }
}

static void offer_peak(elx_heart *heart, const elx_peak *peak) {
    if (!is_blanking(heart) || !is_frame_damaged(heart, peak->time)) {
        elx_picker_offer(&heart->picker, peak);
        if (heart->config.pulse) {
            elx_quality_note_peak(&heart->quality, peak, now(heart) - peak->time);
        }
    }
}

elx_verdict elx_heart_push(elx_heart *heart, const float *frame, elx_signal_state signal,
                           elx_outbox *outbox) {
    elx_verdict verdict = {.score = NAN, .work = FRAME_WORK * heart->config.leads};
    const bool missing = !elx_is_finite(frame[0]);
    heart->frames++;
    note_damage(heart, missing, signal);
    for (uint32_t c = 0; c < heart->config.leads && !missing; c++) {
        heart->last_frame[c] = frame[c];
    }
    elx_history_push(&heart->history, heart->last_frame);
    elx_quality_tick(&heart->quality, is_blanking(heart));
    elx_peak peak;
    if (elx_envelope_push(&heart->envelope, heart->last_frame, now(heart), &peak)) {
        offer_peak(heart, &peak);
        verdict.work += ELX_ENVELOPE_WORK;
    }
    if (heart->likeness.scorer) {
        const float sample = heart->history.sign[0] * frame[0];
        verdict.score = elx_likeness_push(&heart->likeness, sample, now(heart));
        verdict.work += elx_scorer_work(heart->likeness.scorer);
    }
    if (heart->step != ELX_STEP_PICK || heart->picker.weighed < heart->picker.queued ||
        elx_picker_due(&heart->picker, now(heart))) {
        verdict.work += take_step(heart, outbox);
    } else if (!heart->config.pulse &&
               now(heart) - heart->flutter.tested >= ELX_FLUTTER_PERIOD_FRAMES) {
        /* Only on a frame that no beat needs, so the two costs never add up. */
        verdict.work += ELX_FLUTTER_WORK;
        if (elx_flutter_test(&heart->flutter, &heart->history, heart->sinus.amplitude,
                             now(heart))) {
            elx_heart_report_flutter(heart, outbox);
        }
    }
    verdict.signal = heart->quality.state;
    verdict.signal_age = heart->quality.state_age;
    verdict.alarm = missing ? NAN : heart->last_score;
    return verdict;
}

uint32_t elx_heart_waiting_beats(const elx_heart *heart, uint32_t ages[ELX_MOST_WAITING_BEATS]) {
    const elx_picker *picker = &heart->picker;
    const elx_peak *last = &picker->last;
    uint32_t count = 0;
    if (heart->step != ELX_STEP_PICK && heart->beat.picked.margin > 0.0F) {
        last = &heart->beat.picked.peak;
        ages[count++] = now(heart) - last->time;
    }
    for (uint32_t i = 0; i < picker->weighed && count < ELX_MOST_WAITING_BEATS; i++) {
        if (elx_picker_is_likely(picker, last, &picker->queue[i])) {
            last = &picker->queue[i];
            ages[count++] = now(heart) - last->time;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        ages[i] = (uint32_t)elx_maxf((float)ages[i] - heart->top_lag_frames + 0.5F, 0.0F);
    }
    return count;
}

size_t elx_heart_run(elx_heart *heart, const float *frames, size_t count, elx_outbox *outbox) {
    size_t done = 0;
    for (; done < count && outbox->capacity - outbox->count >= ELX_STAGE_MAX_EVENTS; done++) {
        elx_heart_push(heart, frames + done * heart->config.leads, ELX_SIGNAL_OK, outbox);
    }
    return done;
}

bool elx_heart_flush(elx_heart *heart, elx_outbox *outbox) {
    elx_peak peak;
    if (elx_envelope_flush(&heart->envelope, now(heart), &peak)) {
        offer_peak(heart, &peak);
    }
    while (heart->step == ELX_STEP_PICK && heart->picker.queued > 0) {
        take_step(heart, outbox);
    }
    while (heart->step != ELX_STEP_PICK) {
        take_step(heart, outbox);
    }
    return heart->picker.queued > 0;
}
