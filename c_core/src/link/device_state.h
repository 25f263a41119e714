/* What the parts of a device share: device.c runs models, and requests.c serves the host. */
#ifndef ELX_LINK_DEVICE_STATE_H
#define ELX_LINK_DEVICE_STATE_H

#include "base/bytes.h"
#include "edgelex/frame.h"
#include "edgelex/monitor.h"
#include "link/announcer.h"
#include "link/protocol.h"
#include "link/slots.h"

/* The host's side of things, as the device remembers it. */
typedef struct {
    elx_frame_decoder decoder;
    uint8_t challenge[ELX_CHALLENGE_BYTES];
    uint8_t digest[32];  /* of the model that the accepted BEGIN promised */
    uint32_t challenges; /* handed out since the start */
    bool challenge_unused;
    bool transferring;
    uint8_t damage_notices;
    /* The last reply, to be sent again, and not acted on again, if its request is repeated. */
    uint8_t reply[ELX_LONGEST_KEPT];
    uint8_t reply_bytes;
    uint16_t request_sequence;
    uint32_t request_crc;
} elx_conversation;

/* What the running model's samples have cost. */
typedef struct {
    uint64_t total_cycles;
    uint64_t timed_samples;
    uint32_t peak_cycles;
} elx_cost;

struct elx_device {
    elx_device_config config;
    elx_slots slots;
    elx_announcer announcer;
    elx_conversation conversation;
    elx_cost cost;
    uint8_t *monitor_memory;
    elx_monitor *monitor; /* NULL with no model */
    elx_model model;
    elx_outbox outbox;
    uint64_t samples;
    uint64_t trial_start_sample;
    uint32_t trial_start_ms;
    uint32_t now_ms;
    uint32_t hello_ms;
    uint32_t block_ms;
    uint32_t next_term;
    uint32_t previous_id;
    uint32_t dropped;
    uint32_t stack_bytes;
    uint8_t handed_over; /* active alarms that wait for the next monitor */
    uint8_t outcome;     /* elx_code of the last push or rollback */
    bool has_previous;
    bool on_trial;
};

/* Opens the model in `slot`, and says whether this device can run it. */
elx_code elx_device_check(const elx_device *device, uint8_t slot, elx_model *model);

/* Puts the model in `slot` on trial. Whatever fails, the confirmed model is running afterwards. */
elx_code elx_device_try(elx_device *device, uint8_t slot);

/* Sends the reply itself if it returns ELX_CODE_OK. */
elx_code elx_device_forecast(elx_device *device, const elx_frame *request, elx_reader *body);

void elx_device_write_status(const elx_device *device, elx_writer *writer);

#endif
