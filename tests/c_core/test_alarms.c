/* What the C API promises of alarms, on a patient with several signals. */
#include "monitor_rig.h"

enum { LEAD_CHANNEL = 1, CHANNELS = 4, BEATING_FRAMES = 6000, STILL_FRAMES = 4000 };

static const elx_event *find_alarm(const rig *r, elx_condition condition) {
    for (uint32_t i = 0; i < r->outbox.count; i++) {
        if (r->events[i].type == ELX_EVENT_ALARM && r->events[i].condition == condition) {
            return &r->events[i];
        }
    }
    return NULL;
}

static void stop_the_heart(rig *r, elx_outbox *outbox) {
    uint32_t seed = 1;
    for (uint32_t i = 0; i < BEATING_FRAMES + STILL_FRAMES; i++) {
        const float value = i < BEATING_FRAMES ? beating(i) : 0.002F * random_value(&seed);
        elx_monitor_push(r->monitor, (float[CHANNELS]){value, value, value, value}, outbox);
        outbox->count = 0;
    }
}

static void an_alarm_waits_for_room_and_is_never_lost(const elx_model *model) {
    static rig r;
    CHECK(start(&r, model, NULL));
    const elx_monitor_counters *counters = elx_monitor_read_counters(r.monitor);
    elx_outbox full = {r.events, 0, 0, 0};
    stop_the_heart(&r, &full);
    elx_event raised;
    CHECK(full.lost > 0 && counters->priority == ELX_PRIORITY_NONE);
    CHECK(!elx_monitor_alarm(r.monitor, ELX_CONDITION_ASYSTOLE, &raised));
    elx_monitor_push(r.monitor, (float[CHANNELS]){0}, &r.outbox);
    const elx_event *late = find_alarm(&r, ELX_CONDITION_ASYSTOLE);
    CHECK(late && late->active && late->sample < BEATING_FRAMES + 100);
    CHECK(late->channels >> LEAD_CHANNEL & 1 && counters->priority == ELX_PRIORITY_HIGH);
    CHECK(elx_monitor_alarm(r.monitor, ELX_CONDITION_ASYSTOLE, &raised));
    CHECK(raised.sample == late->sample && raised.reasons == ELX_REASON_NO_BEAT);
    CHECK(!elx_monitor_alarm(r.monitor, 200, &raised));
    free(r.monitor);
}

static void disabling_clears_an_active_alarm(const elx_model *model) {
    static rig r;
    CHECK(start(&r, model, NULL));
    stop_the_heart(&r, &r.outbox);
    const elx_monitor_counters *counters = elx_monitor_read_counters(r.monitor);
    CHECK(counters->alarms == 1U << ELX_CONDITION_ASYSTOLE);
    const elx_limit off = {ELX_LIMIT_DISABLE, ELX_CONDITION_ASYSTOLE, 1};
    CHECK(elx_monitor_set_limit(r.monitor, off) == ELX_OK);
    uint32_t seed = 2;
    for (uint32_t i = 0; i < STILL_FRAMES; i++) {
        push(&r, 0.002F * random_value(&seed));
    }
    CHECK(!(counters->alarms & 1U << ELX_CONDITION_ASYSTOLE));
    finish(&r);
}

static void limits_and_handovers_out_of_range_are_refused(const elx_model *model) {
    static const elx_limit bad[] = {{ELX_LIMIT_DISABLE, ELX_CONDITION_COUNT, 1},
                                    {ELX_LIMIT_ABOVE, CHANNELS, 1},
                                    {ELX_LIMIT_BELOW, 0, NAN},
                                    {ELX_LIMIT_FAST_BPM, 0, 1e6F},
                                    {ELX_LIMIT_SLOW_BPM, 1, 50},
                                    {ELX_LIMIT_PAUSE_S, 0, 0},
                                    {ELX_LIMIT_SENSITIVITY, 0, NAN},
                                    {99, 0, 1}};
    static rig r;
    CHECK(start(&r, model, NULL));
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        CHECK(elx_monitor_set_limit(r.monitor, bad[i]) == ELX_ERROR_ARGUMENT);
    }
    elx_event raised = {.type = ELX_EVENT_ALARM, .condition = 200, .active = 1, .sample = 77};
    CHECK(elx_monitor_resume(r.monitor, &raised, 1) == ELX_ERROR_ARGUMENT);
    raised.condition = ELX_CONDITION_PAUSE;
    CHECK(elx_monitor_resume(r.monitor, &raised, 1) == ELX_OK);
    CHECK(elx_monitor_read_counters(r.monitor)->priority == ELX_PRIORITY_MEDIUM);
    push(&r, 0);
    CHECK(elx_monitor_resume(r.monitor, NULL, 0) == ELX_ERROR_ARGUMENT);
    finish(&r);
}

int main(void) {
    const blob file = read_sample("patient", "elx");
    elx_model model;
    CHECK(elx_model_open(&model, file.data, file.bytes) == ELX_OK);
    an_alarm_waits_for_room_and_is_never_lost(&model);
    disabling_clears_an_active_alarm(&model);
    limits_and_handovers_out_of_range_are_refused(&model);
    free(file.data);
    return 0;
}
