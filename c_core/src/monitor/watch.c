/* Turns what the lanes know into evidence on the alarms, and is the caller's way to them. */
#include "base/maths.h"
#include "monitor/state.h"

#define MOST_PATIENCE_FRAMES 1e9F

/* The states' anomalies are known only in hindsight, so each holds for its one frame. */
static bool holds_by_states(elx_monitor *self, const elx_outbox *findings) {
    for (uint32_t i = 0; i < findings->count; i++) {
        const elx_event *event = &findings->events[i];
        if (event->type == ELX_EVENT_ANOMALY &&
            event->reasons & (ELX_REASON_TRANSITION | ELX_REASON_DURATION) &&
            event->score * self->limits.sensitivity >= 1.0F) {
            const elx_cause cause = {event->sample, event->reasons, elx_lane_channels(self->lanes)};
            elx_alarms_hold(&self->alarms, ELX_CONDITION_ABNORMAL, cause);
            return true;
        }
    }
    return false;
}

void elx_watch_generic(elx_monitor *self, const elx_suspicion *suspicion,
                       const elx_outbox *findings) {
    if (holds_by_states(self, findings) || !suspicion) {
        return;
    }
    const elx_lane *lane = self->lanes;
    const elx_conditioner_config *rates = &lane->plan.conditioner;
    const float level = suspicion->level * self->limits.sensitivity;
    const uint64_t sample = elx_lane_sample(lane, suspicion->age);
    const bool is_active = elx_alarms_is_active(&self->alarms, ELX_CONDITION_ABNORMAL);
    if (level >= (is_active ? ELX_RECOVERED_LEVEL : 1.0F)) {
        const elx_cause cause = {sample, suspicion->reasons, suspicion->channels};
        elx_alarms_hold(&self->alarms, ELX_CONDITION_ABNORMAL, cause);
    } else if (isnan(level) || lane->raw.state != ELX_SIGNAL_OK) {
        elx_alarms_doubt(&self->alarms, ELX_CONDITION_ABNORMAL);
    } else {
        const float frames =
            (float)suspicion->patience * rates->input_rate_hz / rates->output_rate_hz;
        elx_alarms_deny(&self->alarms, ELX_CONDITION_ABNORMAL, sample,
                        (uint32_t)elx_minf(frames, MOST_PATIENCE_FRAMES));
    }
}

static void add_cause(elx_cause *cause, elx_spell spell, uint32_t channels) {
    cause->since = spell.since > cause->since ? spell.since : cause->since;
    cause->reasons |= elx_reason_of(spell.state);
    cause->channels |= channels;
}

/* One missing value makes a lane's whole frame a gap, and only its channel is at fault. */
static uint32_t channels_at_fault(const elx_lane *lane, const float *frame) {
    const uint32_t all = elx_lane_channels(lane);
    uint32_t missing = 0;
    for (uint32_t c = 0; frame && all >> c; c++) {
        missing |= elx_is_sample(frame[c]) ? 0 : ELX_BIT(c);
    }
    return missing & all ? missing & all : all;
}

/* There is no signal when every lane has lost its own. It is poor when one has, or when none can
 * be judged. A lane that is noisy while another holds needs nobody. */
static void watch_signal(elx_monitor *self, const float *frame) {
    elx_cause lost = {0};
    elx_cause poor = {0};
    uint32_t lost_lanes = 0;
    uint32_t poor_lanes = 0;
    bool is_back = false;
    for (uint32_t i = 0; i < self->lane_count; i++) {
        const elx_lane *lane = &self->lanes[i];
        const elx_spell spell = elx_lane_state(lane);
        if (spell.state == ELX_SIGNAL_OK) {
            continue;
        }
        const uint32_t channels = channels_at_fault(lane, frame);
        add_cause(&poor, spell, channels);
        poor_lanes++;
        if (elx_is_lost(spell.state)) {
            add_cause(&lost, spell, channels);
            lost_lanes++;
            is_back |= lane->good_frames > 0;
        }
    }
    elx_alarms *alarms = &self->alarms;
    const elx_spell leading = elx_lane_state(&self->lanes[self->leader]);
    if (lost_lanes < self->lane_count) {
        elx_alarms_deny(alarms, ELX_CONDITION_NO_SIGNAL, leading.since, 0);
    } else if (is_back) {
        elx_alarms_doubt(alarms, ELX_CONDITION_NO_SIGNAL);
    } else {
        elx_alarms_hold(alarms, ELX_CONDITION_NO_SIGNAL, lost);
    }
    if (poor_lanes == self->lane_count || lost_lanes > 0) {
        elx_alarms_hold(alarms, ELX_CONDITION_POOR_SIGNAL,
                        poor_lanes == self->lane_count ? poor : lost);
    } else {
        uint64_t ended = leading.since;
        for (uint32_t i = 0; i < self->lane_count; i++) {
            ended = self->lanes[i].raw.since > ended ? self->lanes[i].raw.since : ended;
        }
        elx_alarms_deny(alarms, ELX_CONDITION_POOR_SIGNAL, ended, 0);
    }
    self->was_well = poor_lanes == 0;
}

uint32_t elx_watch_input(elx_monitor *self, const float *frame) {
    const uint32_t by_limits = ELX_BIT(ELX_CONDITION_ABOVE_LIMIT) |
                               ELX_BIT(ELX_CONDITION_BELOW_LIMIT) |
                               ELX_BIT(ELX_CONDITION_LIMIT_EXPECTED);
    const uint64_t now = self->counters.next_sample;
    uint32_t work = 0;
    if (self->limits.has_above | self->limits.has_below | (self->alarms.active & by_limits)) {
        elx_limits_watch(&self->limits, frame, now, &self->alarms);
        if (ELX_HAS_GENERIC && self->climbs) {
            elx_climbs_watch(self->climbs, &self->limits, frame, now, &self->alarms);
            work = 2 * ELX_CLIMB_WORK * self->climbs->channels;
        }
    }
    if (!self->was_well || self->lane_count > 1 || self->counters.signal != ELX_SIGNAL_OK) {
        watch_signal(self, frame);
    }
    return work;
}

static void count_alarms(elx_monitor *self) {
    self->counters.alarms = self->alarms.reported;
    self->counters.priority = elx_highest_priority(self->alarms.reported);
}

void elx_watch_report(elx_monitor *self, elx_outbox *outbox, uint32_t most) {
    if (self->alarms.active != self->alarms.reported) {
        elx_alarms_report(&self->alarms, outbox, most);
        count_alarms(self);
    }
}

elx_status elx_monitor_set_limit(elx_monitor *self, elx_limit limit) {
    if (!elx_limits_set(&self->limits, limit, self->model.stream.channels)) {
        return ELX_ERROR_ARGUMENT;
    }
    elx_alarms_disable(&self->alarms, self->limits.disabled, self->counters.next_sample);
    self->was_well = false;
    return ELX_OK;
}

bool elx_monitor_alarm(const elx_monitor *self, uint32_t condition, elx_event *raised) {
    if (condition >= ELX_CONDITION_COUNT || !(self->alarms.reported & ELX_BIT(condition))) {
        return false;
    }
    *raised = elx_alarms_event(&self->alarms, condition, true);
    return true;
}

elx_status elx_monitor_resume(elx_monitor *self, const elx_event *raised, size_t count) {
    const uint64_t now = self->counters.next_sample;
    bool is_valid = now == self->config.first_sample;
    for (size_t i = 0; i < count; i++) {
        is_valid = is_valid && elx_is_raising(&raised[i]);
    }
    if (!is_valid) {
        return ELX_ERROR_ARGUMENT;
    }
    elx_alarms_forget(&self->alarms);
    for (size_t i = 0; i < count; i++) {
        elx_watch_resume(self, raised[i]);
    }
    count_alarms(self);
    return ELX_OK;
}

void elx_watch_resume(elx_monitor *self, elx_event raised) {
    raised.channels &= (uint16_t)(ELX_BIT(self->model.stream.channels) - 1);
    elx_alarms_resume(&self->alarms, &raised, self->counters.next_sample);
    self->was_well = false;
    count_alarms(self);
}
