#include "link/announcer.h"

#include <string.h>

#include "edgelex/alarm.h"
#include "edgelex/frame.h"
#include "link/protocol.h"

enum { FLOAT_SAMPLES = 2, EVENT_BYTES = 40, BEAT_BYTES = 44 };

_Static_assert(offsetof(elx_sample_block, values) == 16, "the block is its own payload");
_Static_assert(offsetof(elx_event, signal) == EVENT_BYTES - 1, "an event is its own payload");
_Static_assert(offsetof(elx_event, rate_bpm) == EVENT_BYTES, "and a beat's rate follows it");
_Static_assert(offsetof(elx_alarm_payload, priority) == ELX_ALARM_BYTES - 1, "it has no padding");

void elx_announce(const elx_announcer *announcer, uint8_t kind, uint8_t unit, uint16_t sequence,
                  const void *payload, size_t bytes) {
    uint8_t line[2 * (ELX_LONGEST_SENT + ELX_FRAME_OVERHEAD) + 2];
    elx_frame frame = {.payload = payload,
                       .length = (uint16_t)bytes,
                       .sequence = sequence,
                       .version = ELX_FRAME_VERSION,
                       .kind = kind,
                       .unit = unit};
    const elx_device_config *config = announcer->config;
    config->send(config->context, line, elx_frame_encode(&frame, line, sizeof line));
}

void elx_announce_held_samples(elx_announcer *announcer) {
    if (announcer->held) {
        size_t bytes = offsetof(elx_sample_block, values) + announcer->held * sizeof(float);
        elx_announce(announcer, ELX_KIND_SAMPLES, 0, announcer->blocks_sent++, &announcer->block,
                     bytes);
        announcer->held = 0;
    }
}

void elx_announce_sample(elx_announcer *announcer, uint64_t number, const float *frame,
                         bool lead_off) {
    if (announcer->quiet) {
        announcer->quiet->take_sample(announcer->quiet, number, lead_off ? NULL : frame);
        return;
    }
    elx_sample_block *block = &announcer->block;
    uint32_t channels = announcer->config->channels;
    if (block->lead_off != lead_off) {
        elx_announce_held_samples(announcer);
    }
    if (announcer->held == 0) {
        block->first = number;
        block->rate_hz = announcer->config->rate_hz;
        block->channels = (uint8_t)channels;
        block->type = FLOAT_SAMPLES;
        block->lead_off = lead_off;
    }
    memcpy(block->values + announcer->held, frame, channels * sizeof(float));
    announcer->held += channels;
    if (announcer->held + channels > ELX_MAX_CHANNELS) {
        elx_announce_held_samples(announcer);
    }
}

elx_alarm_payload elx_alarm_payload_of(const elx_event *event) {
    return (elx_alarm_payload){event->sample,   event->reasons,
                               event->channels, event->condition,
                               event->active,   elx_condition_describe(event->condition)->priority};
}

void elx_announce_events(elx_announcer *announcer, elx_outbox *outbox) {
    for (uint32_t i = 0; i < outbox->count; i++) {
        const elx_event *event = &outbox->events[i];
        if (announcer->quiet) {
            announcer->quiet->take_event(announcer->quiet, event);
        } else if (event->type == ELX_EVENT_ALARM) {
            /* Not as an EVENT: a host that knows no alarms would take its type for another. */
            const elx_alarm_payload payload = elx_alarm_payload_of(event);
            elx_announce(announcer, ELX_KIND_ALARM, 0, announcer->alarms_sent++, &payload,
                         ELX_ALARM_BYTES);
        } else {
            elx_announce(announcer, ELX_KIND_EVENT, 0, announcer->events_sent++, event,
                         event->rate_bpm > 0.0F ? BEAT_BYTES : EVENT_BYTES);
        }
    }
    announcer->events_sent = (uint16_t)(announcer->events_sent + outbox->lost);
    outbox->count = 0;
    outbox->lost = 0;
}
