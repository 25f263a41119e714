/* A quiet device: it sends one frame at a time, and repeats it until the host has heard it. */
#include <string.h>

#include "base/arena.h"
#include "base/maths.h"
#include "edgelex/crc32.h"
#include "link/device_state.h"
#include "link/strip.h"

enum {
    KEPT_CHANGES = 16,
    CHANGES_A_REPORT = 6,
    PART_BYTES = 192,
    MOST_STRIP_BYTES = 0x8000,
    FIRST_WAIT_MS = 1000, /* for an answer. It doubles each time */
    LONGEST_WAIT_MS = 8000,
    RATE_LASTS_S = 6
};

typedef struct {
    uint32_t findings, anomalies;
    float rate_bpm;
    uint16_t heartbeat_s;
    uint8_t changes, reserved;
} report_head;

typedef struct {
    uint64_t alarm_sample, end;
    uint16_t offset, bytes;
    uint8_t condition, channels, reserved[2];
} part_head;

_Static_assert(sizeof(report_head) + (size_t)CHANGES_A_REPORT * ELX_ALARM_BYTES +
                           ELX_LONGEST_KEPT <=
                       ELX_LONGEST_SENT &&
                   sizeof(part_head) + PART_BYTES <= ELX_LONGEST_SENT,
               "each fits a frame");

typedef struct {
    elx_quiet calls;
    report_head totals;
    uint64_t last_beat;
    elx_alarm_payload changes[KEPT_CHANGES]; /* that the host has yet to hear, the oldest first */
    uint32_t change_count;
    elx_strip_ring recording, held;
    elx_alarm_payload held_for; /* its priority is 0 if no strip is held */
    uint32_t held_offset;
    uint32_t reported_ms, sent_ms;
    uint32_t wait_ms;  /* for the answer to the frame that was sent, or 0 if none is awaited */
    uint32_t sent_crc; /* of its payload */
    uint8_t sent_kind;
    bool has_news; /* since the last report */
} reporter;

static void take_sample(elx_quiet *quiet, uint64_t sample, const float *frame) {
    elx_strip_push(&((reporter *)quiet)->recording, sample, frame);
}

static void forget_changes(reporter *self, uint32_t first, uint32_t count) {
    self->change_count -= count;
    memmove(self->changes + first, self->changes + first + count,
            (self->change_count - first) * sizeof *self->changes);
}

/* With no room, the oldest of the least urgent goes. The status still says what is active. */
static void keep_change(reporter *self, elx_alarm_payload change) {
    if (self->change_count == KEPT_CHANGES) {
        uint32_t least = 0;
        for (uint32_t i = 1; i < KEPT_CHANGES; i++) {
            least = self->changes[i].priority < self->changes[least].priority ? i : least;
        }
        if (change.priority < self->changes[least].priority) {
            return;
        }
        forget_changes(self, least, 1);
    }
    self->changes[self->change_count++] = change;
}

/* A strip that waits gives way only to a more urgent alarm's. */
static void hold_strip(reporter *self, elx_alarm_payload raised) {
    if (raised.priority > self->held_for.priority && self->recording.count > 0) {
        elx_strip_copy(&self->held, &self->recording);
        self->held_for = raised;
        self->held_offset = 0;
    }
}

static void take_event(elx_quiet *quiet, const elx_event *event) {
    reporter *self = (reporter *)quiet;
    self->totals.findings += event->type == ELX_EVENT_BEAT || event->type == ELX_EVENT_SEGMENT;
    self->totals.anomalies += event->type == ELX_EVENT_ANOMALY;
    if (event->type == ELX_EVENT_BEAT) {
        self->totals.rate_bpm = event->rate_bpm;
        self->last_beat = event->sample;
    } else if (event->type == ELX_EVENT_ALARM) {
        keep_change(self, elx_alarm_payload_of(event));
        if (event->active) {
            hold_strip(self, elx_alarm_payload_of(event));
        }
        /* An answer that is on its way would be about the old order of things. */
        self->has_news = true;
        self->sent_kind = 0;
    }
}

static void write_report(reporter *self, const elx_device *device, elx_writer *writer) {
    const uint32_t lasts = (uint32_t)(RATE_LASTS_S * elx_minf(device->config.rate_hz, 1e6F));
    if (device->samples - self->last_beat > lasts) {
        self->totals.rate_bpm = 0.0F;
    }
    self->totals.changes = (uint8_t)elx_min_u32(self->change_count, CHANGES_A_REPORT);
    elx_write(writer, &self->totals, sizeof self->totals);
    for (uint32_t i = 0; i < self->totals.changes; i++) {
        elx_write(writer, &self->changes[i], ELX_ALARM_BYTES);
    }
    elx_device_write_status(device, writer);
}

static void write_part(const reporter *self, elx_writer *writer) {
    const part_head head = {.alarm_sample = self->held_for.sample,
                            .end = self->held.end,
                            .offset = (uint16_t)self->held_offset,
                            .bytes = (uint16_t)elx_strip_bytes(&self->held),
                            .condition = self->held_for.condition,
                            .channels = (uint8_t)self->held.channels};
    elx_write(writer, &head, sizeof head);
    for (uint32_t at = head.offset; at < head.bytes && at < head.offset + (uint32_t)PART_BYTES;
         at++) {
        elx_write(writer, &(uint8_t){elx_strip_byte(&self->held, at)}, 1);
    }
}

/* Alarms come first, then the heartbeat, then the strip. A repeat is always a report, so that a
 * host which has only just come learns all that it needs. */
static void tick(elx_quiet *quiet, const elx_device *device) {
    reporter *self = (reporter *)quiet;
    const uint32_t now_ms = device->now_ms;
    const bool is_repeat = self->wait_ms > 0;
    if (is_repeat && !self->has_news && now_ms - self->sent_ms < self->wait_ms) {
        return;
    }
    uint8_t payload[ELX_LONGEST_SENT];
    elx_writer writer = {payload, sizeof payload, 0};
    if (is_repeat || self->has_news || self->change_count > 0 ||
        now_ms - self->reported_ms >= 1000U * self->totals.heartbeat_s) {
        write_report(self, device, &writer);
        self->sent_kind = ELX_KIND_REPORT;
        self->reported_ms = now_ms;
    } else if (self->held_for.priority) {
        write_part(self, &writer);
        self->sent_kind = ELX_KIND_STRIP;
    } else {
        return;
    }
    elx_announce(&device->announcer, self->sent_kind, 0, 0, payload, writer.used);
    self->wait_ms = is_repeat && !self->has_news ? elx_min_u32(2 * self->wait_ms, LONGEST_WAIT_MS)
                                                 : FIRST_WAIT_MS;
    self->sent_crc = elx_crc32(0, payload, writer.used);
    self->sent_ms = now_ms;
    self->has_news = false;
}

static void hear(elx_quiet *quiet, const elx_frame *frame) {
    reporter *self = (reporter *)quiet;
    elx_reader body = {frame->payload, frame->length, false};
    if (elx_read_u32(&body) != self->sent_crc || body.failed || !self->sent_kind) {
        return;
    }
    if (self->sent_kind == ELX_KIND_REPORT) {
        forget_changes(self, 0, self->totals.changes);
    } else if (elx_read_u32(&body) == 0 && !body.failed) {
        self->held_offset = 0; /* The host lacks the parts before this one. */
    } else if ((self->held_offset += PART_BYTES) >= elx_strip_bytes(&self->held)) {
        self->held_for.priority = ELX_PRIORITY_NONE;
    }
    self->sent_kind = 0;
    self->wait_ms = 0;
}

elx_status elx_device_quieten(elx_device *device, void *memory, size_t bytes,
                              uint32_t heartbeat_s) {
    if (!elx_arena_fits(memory, bytes, ELX_QUIET_LEAST_BYTES) || heartbeat_s - 1 >= UINT16_MAX) {
        return ELX_ERROR_ARGUMENT;
    }
    _Static_assert(sizeof(reporter) + 2 * (size_t)6 * ELX_MAX_CHANNELS <= ELX_QUIET_LEAST_BYTES,
                   "there is room for a frame in each strip");
    reporter *self = memory;
    *self = (reporter){.calls = {take_sample, take_event, tick, hear},
                       .totals.heartbeat_s = (uint16_t)heartbeat_s,
                       .has_news = true};
    const size_t half = (bytes - sizeof *self) / 8 * 4;
    const uint32_t each = half < MOST_STRIP_BYTES ? (uint32_t)half : MOST_STRIP_BYTES;
    uint8_t *strips = (uint8_t *)(self + 1);
    elx_strip_init(&self->recording, strips, each, device->config.channels);
    elx_strip_init(&self->held, strips + each, each, device->config.channels);
    elx_announce_held_samples(&device->announcer);
    device->announcer.quiet = &self->calls;
    return ELX_OK;
}
