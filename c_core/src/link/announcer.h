/* Puts a device's samples, events, alarms and replies on the line. */
#ifndef ELX_LINK_ANNOUNCER_H
#define ELX_LINK_ANNOUNCER_H

#include "edgelex/device.h"
#include "edgelex/event.h"
#include "edgelex/frame.h"

/* The longest reply that a device keeps: the status, with a name and the alarms. */
#define ELX_LONGEST_KEPT 102U
/* The longest payload that it sends: a forecast. */
#define ELX_LONGEST_SENT 249U
#define ELX_NAME_BYTES 32U

/* A SAMPLES payload as it goes on the line. */
typedef struct {
    uint64_t first;
    float rate_hz;
    uint8_t channels;
    uint8_t type;
    uint8_t lead_off;
    uint8_t reserved;
    float values[ELX_MAX_CHANNELS];
} elx_sample_block;

/* An ALARM payload. */
enum { ELX_ALARM_BYTES = 17 };
typedef struct {
    uint64_t sample;
    uint32_t reasons;
    uint16_t channels;
    uint8_t condition, active, priority;
} elx_alarm_payload;

/* Takes the announcements' place in a quiet device. Firmware that is never quiet links none of it.
 */
typedef struct elx_quiet elx_quiet;
struct elx_quiet {
    void (*take_sample)(elx_quiet *quiet, uint64_t sample, const float *frame);
    void (*take_event)(elx_quiet *quiet, const elx_event *event);
    void (*tick)(elx_quiet *quiet, const elx_device *device);
    void (*hear)(elx_quiet *quiet, const elx_frame *frame);
};

typedef struct {
    const elx_device_config *config;
    elx_quiet *quiet; /* or NULL */
    elx_sample_block block;
    uint32_t held; /* values in `block` */
    uint16_t blocks_sent;
    uint16_t events_sent;
    uint16_t alarms_sent;
} elx_announcer;

elx_alarm_payload elx_alarm_payload_of(const elx_event *event);

void elx_announce(const elx_announcer *announcer, uint8_t kind, uint8_t unit, uint16_t sequence,
                  const void *payload, size_t bytes);

/* Adds the frame numbered `number` to the block, which is sent when it is full. */
void elx_announce_sample(elx_announcer *announcer, uint64_t number, const float *frame,
                         bool lead_off);

/* Sends the block, if it holds anything. */
void elx_announce_held_samples(elx_announcer *announcer);

/* Sends the events and empties the outbox. Lost events leave a hole in the sequence numbers. */
void elx_announce_events(elx_announcer *announcer, elx_outbox *outbox);

#endif
