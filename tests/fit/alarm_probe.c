/* Runs the core for fit_alarms.py, and notes the cues that the patient's networks are given. */
#include <stdlib.h>

#include "monitor/state.h"
#include "patient/state.h"

enum { OUTBOX_EVENTS = 256, RUN_ROW = 2 + ELX_RUN_CUES, ALARM_ROW = 3 };

const uint32_t probe_sizes[2][3] = {{ELX_WAVE_CUES, ELX_WAVE_UNITS, ELX_WAVE_OUTPUTS},
                                    {ELX_RUN_CUES, ELX_RUN_UNITS, ELX_RUN_OUTPUTS}};

/* Writes a row of cues for each look at a conditioned lead. */
void probe_wave(const float *frames, size_t count, float *cues) {
    elx_wave wave = {0};
    for (size_t i = 0; i < count; i++) {
        if (elx_wave_push(&wave, frames[i])) {
            elx_wave_describe(&wave, cues);
            cues += ELX_WAVE_CUES;
        }
    }
}

typedef struct {
    float *runs;   /* the sample, the lead, and its cues */
    float *alarms; /* the sample at which it came out, the condition, and whether it is active */
    size_t run_count, alarm_count;
} notes;

static void note(const elx_monitor *monitor, elx_outbox *outbox, uint64_t now, notes *out) {
    const elx_patient *patient = monitor->patient;
    for (uint32_t i = 0; patient->now == now && i < patient->count; i++) {
        float *row = out->runs + out->run_count * RUN_ROW;
        row[0] = (float)now;
        row[1] = (float)i;
        out->run_count += elx_describe_run(patient, &patient->witnesses[i], row + 2);
    }
    for (uint32_t i = 0; i < outbox->count; i++) {
        if (outbox->events[i].type == ELX_EVENT_ALARM) {
            float *row = out->alarms + out->alarm_count++ * ALARM_ROW;
            row[0] = (float)now;
            row[1] = outbox->events[i].condition;
            row[2] = outbox->events[i].active;
        }
    }
    outbox->count = 0;
}

void probe_monitor(const void *bytes, size_t length, const float *frames, size_t count,
                   notes *out) {
    elx_model model;
    if (elx_model_open(&model, bytes, length) != ELX_OK) {
        abort();
    }
    const size_t size = elx_monitor_size(&model, NULL);
    elx_monitor *monitor = elx_monitor_init(malloc(size), size, &model, NULL);
    elx_event events[OUTBOX_EVENTS];
    elx_outbox outbox = {events, OUTBOX_EVENTS, 0, 0};
    for (size_t i = 0; i < count; i++) {
        elx_monitor_push(monitor, frames + i * model.stream.channels, &outbox);
        note(monitor, &outbox, i, out);
    }
    for (bool has_more = true; has_more;) {
        has_more = elx_monitor_flush(monitor, &outbox);
        note(monitor, &outbox, count, out);
    }
    free(monitor);
}
