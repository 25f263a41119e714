/* The way of a sample through a monitor. */
#include "base/maths.h"
#include "monitor/state.h"

static uint64_t back_from(uint64_t position, uint64_t age) {
    return position > age ? position - age : 0;
}

static uint64_t input_sample(const elx_monitor *self, uint64_t inner) {
    return self->config.first_sample + elx_conditioner_input_index(self->conditioner, inner);
}

/* Puts the events that the stages appended from `first` on onto the caller's axes. */
static void translate(elx_monitor *self, elx_outbox *outbox, uint32_t first) {
    for (uint32_t i = first; i < outbox->count; i++) {
        elx_event *event = &outbox->events[i];
        event->sample = input_sample(self, event->sample);
        if (event->type != ELX_EVENT_BEAT) {
            const uint64_t end = input_sample(self, event->end);
            event->end = end > event->sample ? end : event->sample + 1;
        }
        if (event->type == ELX_EVENT_ANOMALY) {
            const uint64_t peak = input_sample(self, event->peak);
            event->peak = peak < event->end ? peak : event->end - 1;
        } else if (event->type != ELX_EVENT_STATE && event->term != ELX_NO_TERM) {
            event->term += self->term_offset;
            self->next_term = elx_max_u32(self->next_term, event->term + 1);
        }
    }
}

/* Runs the stages on one conditioned frame. Returns their work. */
static uint32_t watch(elx_monitor *self, const float *frame, elx_signal_state signal,
                      elx_outbox *outbox) {
    const uint32_t first = outbox->count;
    if (isnan(frame[0])) {
        signal = self->gap_cause;
    }
    elx_verdict verdict = self->stage_kinds[0]->push(self->stages[0], frame, signal, outbox);
    if (verdict.signal != self->judged.state) {
        const uint64_t since = back_from(self->inner_frames, verdict.signal_age);
        self->judged = (elx_spell){input_sample(self, since), verdict.signal};
    }
    for (uint32_t i = 1; i < self->stage_count; i++) {
        const elx_signal_state known = signal == ELX_SIGNAL_OK ? verdict.signal : signal;
        const elx_verdict more = self->stage_kinds[i]->push(self->stages[i], frame, known, outbox);
        verdict.work += more.work;
        verdict.alarm = isnan(verdict.alarm) ? more.alarm : elx_maxf(more.alarm, verdict.alarm);
    }
    self->reading.score = verdict.score;
    self->reading.alarm = verdict.alarm;
    self->inner_frames++;
    translate(self, outbox, first);
    return verdict.work;
}

static void follow_input(elx_monitor *self, elx_signal_state signal, uint32_t age) {
    const uint64_t now = self->counters.next_sample;
    if (signal != ELX_SIGNAL_OK) {
        self->good_frames = 0;
        if (signal != self->raw.state) {
            self->raw = (elx_spell){back_from(now, age), signal};
        }
    } else if (self->raw.state != ELX_SIGNAL_OK && ++self->good_frames >= self->recovery_frames) {
        self->raw = (elx_spell){now + 1 - self->good_frames, ELX_SIGNAL_OK};
    }
}

/* A fault of the input explains whatever the profile makes of it, so it comes first. */
static void report_signal(elx_monitor *self, elx_outbox *outbox) {
    elx_spell spell = self->raw;
    if (spell.state == ELX_SIGNAL_OK) {
        spell.state = self->judged.state;
        spell.since = spell.since > self->judged.since ? spell.since : self->judged.since;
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

/* `frame` is NULL when it is missing, and `signal` then says why. */
static elx_reading step(elx_monitor *self, const float *frame, elx_signal_state signal,
                        elx_outbox *outbox) {
    elx_monitor_counters *counters = &self->counters;
    const bool is_good = signal == ELX_SIGNAL_OK && self->judged.state != ELX_SIGNAL_NOISY;
    const float sample = frame ? frame[0] : NAN;
    self->reading.forecast =
        is_good ? elx_tree_push(self->tree, sample) : elx_tree_follow(self->tree, sample);
    if (!frame) {
        self->gap_cause = signal;
        self->reading.score = self->reading.alarm = NAN;
    }

    uint32_t work = counters->stage_work[ELX_STAGE_SIGNAL] + elx_tree_last_work(self->tree) +
                    counters->stage_work[ELX_STAGE_CONDITIONER];
    const float *conditioned;
    const uint32_t count = elx_conditioner_push(self->conditioner, frame, &conditioned);
    for (uint32_t i = 0; i < count; i++) {
        work += watch(self, conditioned + i * self->model.stream.channels, signal, outbox);
    }
    report_signal(self, outbox);

    counters->next_sample++;
    counters->last_work = work;
    counters->peak_work = elx_max_u32(counters->peak_work, work);
    return self->reading;
}

elx_reading elx_monitor_push(elx_monitor *self, const float *frame, elx_outbox *outbox) {
    uint32_t age;
    const elx_signal_state signal = elx_signal_check_push(&self->check, frame, &age);
    follow_input(self, signal, age);
    return step(self, signal == ELX_SIGNAL_GAP ? NULL : frame, signal, outbox);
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

size_t elx_monitor_skip(elx_monitor *self, size_t count, elx_signal_state state,
                        elx_outbox *outbox) {
    if (state != ELX_SIGNAL_LEAD_OFF && state != ELX_SIGNAL_DISCONNECTED) {
        state = ELX_SIGNAL_GAP;
    }
    follow_input(self, state, 0);
    if (!count) {
        /* The next frame does not follow on from the last, so no window may hold both. */
        self->gap_cause = state;
        elx_conditioner_interrupt(self->conditioner);
        elx_tree_follow(self->tree, NAN);
        report_signal(self, outbox);
    }
    size_t done = 0;
    for (; done < count && has_room(self, outbox); done++) {
        step(self, NULL, state, outbox);
    }
    return done;
}

bool elx_monitor_flush(elx_monitor *self, elx_outbox *outbox) {
    const uint32_t first = outbox->count;
    bool has_more = false;
    for (uint32_t i = 0; i < self->stage_count; i++) {
        has_more |= self->stage_kinds[i]->flush(self->stages[i], outbox);
    }
    translate(self, outbox, first);
    return has_more;
}

const elx_monitor_counters *elx_monitor_read_counters(const elx_monitor *self) {
    return &self->counters;
}

const elx_tree *elx_monitor_tree(const elx_monitor *self) {
    return self->tree;
}

bool elx_monitor_term(const elx_monitor *self, uint32_t index, elx_term_view *term) {
    const elx_profile *profile = self->stage_kinds[0];
    if (!profile->term || !profile->term(self->stages[0], index, term)) {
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
