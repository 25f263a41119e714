/* The way of a sample through a monitor. */
#include "base/maths.h"
#include "monitor/state.h"

/* A pulse comes this long after its heartbeat at most, and must not be reported as another. */
#define PULSE_LAG_S 0.45F

enum { MOST_FINDINGS = ELX_MAX_STAGES * ELX_STAGE_MAX_EVENTS };

/* Only the first lane's terms are the monitor's. */
static void number_term(elx_monitor *self, uint32_t lane, elx_event *event) {
    if (event->type != ELX_EVENT_BEAT && event->type != ELX_EVENT_SEGMENT) {
        return;
    }
    if (lane > 0) {
        event->term = ELX_NO_TERM;
        event->is_new = 0;
    } else if (event->term != ELX_NO_TERM) {
        event->term += self->term_offset;
        self->next_term = elx_max_u32(self->next_term, event->term + 1);
    }
}

/* Shows a lane's findings to the patient's rules, and passes the leader's on to the caller. */
static void take_findings(elx_monitor *self, uint32_t lane, elx_outbox *findings,
                          elx_outbox *outbox) {
    for (uint32_t i = 0; i < findings->count; i++) {
        elx_event *event = &findings->events[i];
        const bool is_beat = event->type == ELX_EVENT_BEAT;
        if (elx_has_patient(self) && event->type != ELX_EVENT_STATE &&
            elx_lane_was_off(&self->lanes[lane], is_beat ? event->sample : event->peak)) {
            continue;
        }
        if (is_beat && elx_has_patient(self)) {
            event->rate_bpm = elx_patient_note_beat(self->patient, lane, event);
        }
        if (ELX_HAS_HEART && ELX_HAS_FORECAST && is_beat && lane == 0) {
            elx_beats_note(self->forecaster.from.beats, event);
        }
        number_term(self, lane, event);
        const bool is_of_states = lane == 0 && event->type == ELX_EVENT_STATE;
        if (is_of_states || (lane == self->leader && event->sample >= self->findings_from)) {
            self->last_beat = is_beat ? event->sample : self->last_beat;
            elx_emit(outbox, event);
        }
    }
}

static float score_frame(elx_monitor *self, float sample) {
    const float polarity = ELX_HAS_HEART ? elx_heart_polarity(self->lanes->stages[0]) : 1.0F;
    const float score = elx_scorer_push(self->scorer, polarity * sample);
    self->score_work += elx_scorer_work(self->scorer);
    return score;
}

/* Takes a lane's part of the frame through its stages. Returns the profile's work. */
static uint32_t run_lane(elx_monitor *self, uint32_t index, const float *frame,
                         elx_outbox *outbox) {
    elx_lane *lane = &self->lanes[index];
    const bool is_missing = elx_lane_is_missing(lane);
    if (is_missing && index == 0) {
        self->reading.score = NAN;
    }
    if (is_missing && index == self->leader) {
        self->reading.alarm = NAN;
    }
    const float *conditioned;
    const uint32_t count = elx_conditioner_push(
        lane->conditioner, is_missing ? NULL : frame + lane->plan.first_channel, &conditioned);
    uint32_t work = 0;
    for (uint32_t i = 0; i < count; i++, conditioned += lane->plan.conditioner.channels) {
        elx_event events[MOST_FINDINGS];
        elx_outbox findings = {events, MOST_FINDINGS, 0, 0};
        const float score = index == 0 && self->scorer ? score_frame(self, *conditioned) : NAN;
        const elx_verdict verdict = elx_lane_push(lane, conditioned, &findings);
        if (elx_has_patient(self)) {
            const uint32_t spare =
                lane->profile_work - elx_min_u32(verdict.work, lane->profile_work);
            work += elx_patient_push(self->patient, index, *conditioned, spare);
        } else if (verdict.suspicion || findings.count) {
            elx_watch_generic(self, verdict.suspicion, &findings);
        }
        take_findings(self, index, &findings, outbox);
        if (index == 0) {
            self->reading.score = self->scorer ? score : verdict.score;
        }
        self->reading.alarm = index == self->leader ? verdict.alarm : self->reading.alarm;
        work += verdict.work;
        self->states_work += lane->states_work;
    }
    return work;
}

/* Has the patient's rules judged, and hands the findings to the lane that they trust most. */
static void judge_patient(elx_monitor *self) {
    elx_signal_state states[ELX_MAX_LANES];
    for (uint32_t i = 0; i < self->lane_count; i++) {
        states[i] = elx_lane_state(&self->lanes[i]).state;
    }
    elx_patient_judge(self->patient, states, self->counters.next_sample);
    const uint32_t leader = elx_patient_choose_leader(self->patient, self->leader);
    if (leader != self->leader) {
        const float lag = PULSE_LAG_S * self->lanes->plan.conditioner.input_rate_hz;
        self->findings_from = self->last_beat + (uint32_t)lag;
        self->leader = leader;
    }
}

static void report_signal(elx_monitor *self, elx_outbox *outbox) {
    elx_spell spell = elx_lane_state(&self->lanes[self->leader]);
    /* A monitor that took over in an asystole knows no beat's height, so to it that is noise. */
    if (spell.state == ELX_SIGNAL_NOISY &&
        elx_alarms_is_active(&self->alarms, ELX_CONDITION_ASYSTOLE) &&
        self->alarms.of[ELX_CONDITION_ASYSTOLE].began <= self->config.first_sample) {
        spell.state = ELX_SIGNAL_NO_BEAT;
    }
    if (spell.state != self->counters.signal) {
        self->counters.signal = spell.state;
        if (spell.since > self->reported_since) {
            self->reported_since = spell.since;
        }
        elx_emit(outbox, &(elx_event){.type = ELX_EVENT_SIGNAL,
                                      .sample = self->reported_since,
                                      .signal = (uint8_t)spell.state});
    }
}

/* The first channel's sample, or NaN. Nothing is learned from it unless it `is_sound`. */
static float first_sample(const elx_monitor *self, const float *frame, bool *is_sound) {
    const elx_lane *lane = self->lanes;
    if (lane->plan.first_channel > 0) {
        *is_sound = true;
        return frame && elx_is_sample(frame[0]) ? frame[0] : NAN;
    }
    *is_sound = lane->signal == ELX_SIGNAL_OK && lane->judged.state != ELX_SIGNAL_NOISY;
    return frame && !elx_lane_is_missing(lane) ? frame[0] : NAN;
}

/* How many more events this call may append. Alarms take what the findings leave of that. */
static uint32_t events_left(const elx_monitor *self, const elx_outbox *outbox, uint32_t first) {
    const uint32_t most = self->counters.max_events;
    return most - elx_min_u32(most, outbox->count - first);
}

/* The lanes have checked the frame, which is NULL when it is missing. */
static elx_reading step(elx_monitor *self, const float *frame, elx_outbox *outbox) {
    elx_monitor_counters *counters = &self->counters;
    const uint32_t first = outbox->count;
    bool is_sound;
    const float sample = first_sample(self, frame, &is_sound);
    if (ELX_HAS_FORECAST) {
        self->reading.forecast = (is_sound ? elx_tree_push : elx_tree_follow)(self->tree, sample);
    }
    uint32_t work = 0;
    self->states_work = self->score_work = 0;
    for (uint32_t i = 0; i < self->lane_count; i++) {
        work += run_lane(self, i, frame, outbox);
    }
    const uint32_t judged = work + self->lane_count * ELX_PATIENT_WORK;
    if (elx_has_patient(self) && elx_patient_is_due(self->patient, counters->next_sample) &&
        judged + self->most_score_work <= counters->stage_work[ELX_STAGE_PROFILE]) {
        judge_patient(self);
        work = judged;
    }
    work += self->front_work + self->states_work + elx_tree_last_work(self->tree);
    report_signal(self, outbox);
    work += elx_watch_input(self, frame);
    if (elx_alarms_is_busy(&self->alarms)) {
        elx_alarms_tick(&self->alarms, counters->next_sample);
        elx_watch_report(self, outbox, events_left(self, outbox, first));
        work += ELX_ALARMS_WORK;
    }

    counters->next_sample++;
    if (ELX_HAS_FORECAST) {
        const uint32_t kept = work + self->forecaster.roll_work + self->most_score_work;
        const uint32_t spare = counters->max_work - elx_min_u32(kept, counters->max_work);
        work += elx_forecaster_push(&self->forecaster, sample, is_sound, spare);
    }
    work += self->score_work;
    counters->last_work = work;
    counters->peak_work = elx_max_u32(counters->peak_work, work);
    return self->reading;
}

elx_reading elx_monitor_push(elx_monitor *self, const float *frame, elx_outbox *outbox) {
    for (uint32_t i = 0; i < self->lane_count; i++) {
        elx_lane_check(&self->lanes[i], frame, self->counters.next_sample);
    }
    return step(self, frame, outbox);
}

static bool has_room(const elx_monitor *self, const elx_outbox *outbox) {
    return outbox->capacity - outbox->count >= self->counters.max_events;
}

size_t elx_monitor_run(elx_monitor *self, const float *frames, size_t count, elx_reading *readings,
                       elx_outbox *outbox) {
    size_t done = 0;
    for (; done < count && has_room(self, outbox); done++) {
        const elx_reading reading =
            elx_monitor_push(self, frames + done * self->model.stream.channels, outbox);
        if (readings) {
            readings[done] = reading;
        }
    }
    return done;
}

/* The next frame does not follow on from the last, so no window may hold both. */
static void interrupt(elx_monitor *self, elx_signal_state state, elx_outbox *outbox) {
    const uint32_t first = outbox->count;
    for (uint32_t i = 0; i < self->lane_count; i++) {
        elx_conditioner_interrupt(self->lanes[i].conditioner);
    }
    if (ELX_HAS_FORECAST) {
        elx_tree_follow(self->tree, NAN);
        elx_forecaster_interrupt(&self->forecaster);
    }
    report_signal(self, outbox);
    if (state != ELX_SIGNAL_GAP) {
        elx_watch_input(self, NULL);
        elx_alarms_hasten(&self->alarms, ELX_CONDITION_NO_SIGNAL);
        elx_alarms_raise_due(&self->alarms);
        elx_watch_report(self, outbox, events_left(self, outbox, first));
    }
}

size_t elx_monitor_skip(elx_monitor *self, size_t count, elx_signal_state state,
                        elx_outbox *outbox) {
    if (state != ELX_SIGNAL_LEAD_OFF && state != ELX_SIGNAL_DISCONNECTED) {
        state = ELX_SIGNAL_GAP;
    }
    for (uint32_t i = 0; i < self->lane_count; i++) {
        elx_lane_miss(&self->lanes[i], state, self->counters.next_sample);
    }
    if (!count) {
        interrupt(self, state, outbox);
    }
    size_t done = 0;
    for (; done < count && has_room(self, outbox); done++) {
        step(self, NULL, outbox);
    }
    return done;
}

bool elx_monitor_flush(elx_monitor *self, elx_outbox *outbox) {
    const uint32_t first = outbox->count;
    bool has_more = false;
    for (uint32_t i = 0; i < self->lane_count; i++) {
        elx_lane *lane = &self->lanes[i];
        elx_event events[MOST_FINDINGS];
        elx_outbox findings = {events, MOST_FINDINGS, 0, 0};
        has_more |= elx_lane_flush(lane, &findings);
        if (!elx_has_patient(self)) {
            elx_watch_generic(self, lane->plan.kinds[0]->suspicion(lane->stages[0]), &findings);
        }
        take_findings(self, i, &findings, outbox);
    }
    if (elx_has_patient(self)) {
        judge_patient(self);
    }
    elx_alarms_raise_due(&self->alarms);
    elx_watch_report(self, outbox, events_left(self, outbox, first));
    return has_more || self->alarms.active != self->alarms.reported;
}

const elx_monitor_counters *elx_monitor_read_counters(const elx_monitor *self) {
    return &self->counters;
}

const elx_tree *elx_monitor_tree(const elx_monitor *self) {
    return self->tree;
}

bool elx_monitor_term(const elx_monitor *self, uint32_t index, elx_term_view *term) {
    const elx_profile *profile = self->lanes->plan.kinds[0];
    if (!profile->term || !profile->term(self->lanes->stages[0], index, term)) {
        return false;
    }
    term->number += self->term_offset;
    return true;
}

uint32_t elx_monitor_next_term(const elx_monitor *self) {
    uint32_t next = self->next_term;
    elx_term_view term;
    for (uint32_t i = 0; elx_monitor_term(self, i, &term); i++) {
        next = elx_max_u32(next, term.number + 1);
    }
    return next;
}
