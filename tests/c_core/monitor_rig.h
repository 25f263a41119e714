/* Opens the sample models and runs monitors of them, for the tests and the fuzzers. */
#ifndef MONITOR_RIG_H
#define MONITOR_RIG_H

#include <string.h>

#include "check.h"
#include "edgelex/crc32.h"
#include "edgelex/monitor.h"

enum { SAMPLE_MODELS = 6, OUTBOX_EVENTS = 512 };

static const char *const sample_names[SAMPLE_MODELS] = {"ecg",     "ppg",    "generic",
                                                        "patient", "bounds", "parts"};

typedef struct {
    uint8_t *data;
    size_t bytes;
} blob;

/* Exactly as long as the file, so that a sanitizer sees any read past its end. */
static inline blob read_sample(const char *name, const char *extension) {
    char path[512];
    snprintf(path, sizeof path, "%s/models/%s-v1.%s", SAMPLES, name, extension);
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    blob read = {NULL, (size_t)ftell(file)};
    read.data = malloc(read.bytes);
    rewind(file);
    CHECK(fread(read.data, 1, read.bytes, file) == read.bytes);
    fclose(file);
    return read;
}

/* Makes the length and the checksum of an altered model or checkpoint right again. */
static inline void reseal(blob file) {
    const uint32_t bytes = (uint32_t)file.bytes;
    memcpy(file.data + 12, &bytes, 4);
    const uint32_t crc = elx_crc32(0, file.data + 8, file.bytes - 8);
    memcpy(file.data + 4, &crc, 4);
}

static inline blob copy_of(const uint8_t *data, size_t bytes) {
    return (blob){memcpy(malloc(bytes), data, bytes), bytes};
}

typedef struct {
    elx_monitor *monitor; /* at the start of its own memory, so free() takes it */
    elx_outbox outbox;
    elx_event events[OUTBOX_EVENTS];
    uint32_t counts[ELX_EVENT_ALARM + 1];
    uint32_t alarms;     /* a bit for each that the drained events have left active */
    bool follows_alarms; /* `alarms` was set from the counters before the latest call */
} rig;

static inline bool start(rig *r, const elx_model *model, const elx_monitor_config *config) {
    const size_t bytes = elx_monitor_size(model, config);
    if (!bytes) {
        return false;
    }
    *r = (rig){.monitor = elx_monitor_init(malloc(bytes), bytes, model, config)};
    CHECK(r->monitor);
    r->outbox = (elx_outbox){r->events, elx_monitor_read_counters(r->monitor)->max_events, 0, 0};
    CHECK(r->outbox.capacity <= OUTBOX_EVENTS);
    return true;
}

/* Holds the latest call to what the monitor promises, and empties the outbox. */
static inline void drain(rig *r) {
    const elx_monitor_counters *counters = elx_monitor_read_counters(r->monitor);
    CHECK(counters->peak_work <= counters->max_work && r->outbox.lost == 0);
    for (uint32_t i = 0; i < r->outbox.count; i++) {
        const elx_event *event = &r->events[i];
        CHECK(event->type <= ELX_EVENT_ALARM && event->label <= ELX_LABEL_UNKNOWN);
        CHECK(event->signal <= ELX_SIGNAL_DISCONNECTED);
        CHECK(event->sample <= counters->next_sample);
        if (event->type == ELX_EVENT_ANOMALY) {
            CHECK(event->sample <= event->peak && event->peak < event->end && event->reasons);
        }
        if (event->type == ELX_EVENT_ALARM) {
            CHECK(event->condition < ELX_CONDITION_COUNT);
            r->alarms ^= 1U << event->condition;
            CHECK(!r->follows_alarms || (r->alarms >> event->condition & 1U) == event->active);
        }
        r->counts[event->type]++;
    }
    r->outbox.count = 0;
}

static inline elx_reading push(rig *r, float value) {
    float frame[ELX_MAX_CHANNELS];
    for (uint32_t c = 0; c < ELX_MAX_CHANNELS; c++) {
        frame[c] = value;
    }
    r->alarms = elx_monitor_read_counters(r->monitor)->alarms;
    r->follows_alarms = r->outbox.count == 0;
    const elx_reading reading = elx_monitor_push(r->monitor, frame, &r->outbox);
    drain(r);
    r->follows_alarms = false;
    return reading;
}

/* A sharp beat with a slow wave after it, every 240 samples. */
static inline float beating(uint32_t i) {
    const float at = (float)(i % 240);
    const float sharp = 1.0F - fabsf(at - 60.0F) / 7.0F;
    const float slow = 0.3F - (at - 130.0F) * (at - 130.0F) / 3000.0F;
    return (sharp > 0 ? sharp : 0) + (slow > 0 ? slow : 0) + 0.002F * (float)(i * 7 % 5);
}

static inline void flush(rig *r) {
    uint32_t calls = 0;
    for (bool has_more = true; has_more; drain(r)) {
        has_more = elx_monitor_flush(r->monitor, &r->outbox);
        CHECK(++calls < 100000);
    }
}

static inline blob checkpoint_of(const rig *r) {
    blob saved = {NULL, elx_monitor_save(r->monitor, NULL, 0)};
    saved.data = malloc(saved.bytes);
    CHECK(elx_monitor_save(r->monitor, saved.data, saved.bytes) == saved.bytes);
    return saved;
}

/* Uses every reader, so that a sanitizer sees them, and frees the monitor. */
static inline void finish(rig *r) {
    flush(r);
    elx_term_view term;
    for (uint32_t i = 0; elx_monitor_term(r->monitor, i, &term); i++) {
        CHECK(term.length &&
              !isnan(term.samples[(term.length * term.channels - 1) * term.value_step]));
    }
    float means[8], deviations[8];
    elx_tree_forecast(elx_monitor_tree(r->monitor), 8, means, deviations);
    free(checkpoint_of(r).data);
    free(r->monitor);
}

#endif
