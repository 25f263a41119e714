/* A microcontroller's whole job: run the monitor, announce samples, events and alarms, and take
 * new models into two flash slots without ever being left with a broken one.
 *
 * Call everything from one loop, never from an interrupt. elx_device_receive() and
 * elx_device_tick() may erase a sector or check a whole model, so queue samples meanwhile. */
#ifndef EDGELEX_DEVICE_H
#define EDGELEX_DEVICE_H

#include "edgelex/alarm.h"

ELX_BEGIN_DECLS

enum { ELX_FLASH_BLOCK_BYTES = 32, ELX_DEVICE_SEED_BYTES = 16, ELX_QUIET_LEAST_BYTES = 1024 };

typedef struct elx_device elx_device;

/* Memory-mapped flash, in which erased bytes read 0xFF: two sectors of journal from `base` on, and
 * two slots. Power may fail inside `erase` or `program`. Each returns false on failure, and its
 * effect is read back anyway. */
typedef struct {
    const uint8_t *base;   /* aligned to 4 */
    uint32_t sector_bytes; /* the unit of erasing: a multiple of ELX_FLASH_BLOCK_BYTES */
    uint32_t slot_sectors; /* the room for one model */
    bool (*erase)(void *context, uint32_t offset);
    /* Writes one aligned block of ELX_FLASH_BLOCK_BYTES, at most once between erases. */
    bool (*program)(void *context, uint32_t offset, const uint32_t *block);
    void *context;
    /* For sectors of several sizes. 0 stands for `sector_bytes`, and for just after the journal. */
    uint32_t journal_sector_bytes; /* a multiple of ELX_FLASH_BLOCK_BYTES */
    uint32_t slots_offset;         /* likewise. The second slot follows the first */
    /* For flash with ECC, where reading a torn word faults; otherwise NULL. Says whether a block of
     * the journal can be read. Nothing else that a power cut may have torn is ever read. */
    bool (*is_readable)(void *context, uint32_t offset);
} elx_flash;

/* What the pointers refer to must outlive the device. */
typedef struct {
    elx_flash flash;
    /* Queues all of a frame's bytes for the line, or drops them all. Must not wait. */
    void (*send)(void *context, const uint8_t *bytes, size_t count);
    void *context;
    const char *name;        /* up to 32 bytes are reported; may be NULL */
    const uint8_t *key;      /* NULL lets anyone on the line push */
    const uint8_t *built_in; /* a model (aligned to 4) to run until one is pushed, or NULL */
    uint32_t key_bytes;
    uint32_t built_in_bytes;
    float rate_hz;          /* of the sensor */
    uint32_t channels;      /* 1..ELX_MAX_CHANNELS */
    uint32_t monitor_bytes; /* the most RAM that a model may need */
    uint32_t work_limit;    /* the most work a sample that a model may need */
    uint32_t cycle_limit;   /* a trial fails if its samples cost more on average; 0 is no limit */
    /* The part's unique id, mixed with random bits if it has a source of them. */
    uint8_t seed[ELX_DEVICE_SEED_BYTES];
} elx_device_config;

/* `monitor_bytes` and about 1.5 KiB, or 0 for a bad configuration. */
size_t elx_device_size(const elx_device_config *config);

/* Starts the confirmed model; failing that the previous one, then the built-in one. With none,
 * the device only passes samples on. Returns NULL if the memory is short or misaligned. */
elx_device *elx_device_init(void *memory, size_t bytes, const elx_device_config *config);

/* From now on it announces no samples or findings, only its alarms, a strip of what led up to each,
 * and its totals every `heartbeat_s`. It repeats each until the host has it. `memory` is aligned to
 * 8 and outlives the device. About 700 bytes of it queue the alarms, and a strip has one value for
 * each 4 bytes of the rest. Returns ELX_ERROR_ARGUMENT for fewer than ELX_QUIET_LEAST_BYTES, or a
 * heartbeat that is not 1 to 65,535 s. */
elx_status elx_device_quieten(elx_device *device, void *memory, size_t bytes, uint32_t heartbeat_s);

/* Monitors one frame of `channels` values. Work: the monitor's, and the framing of its events and
 * of at most two blocks of 16 values. Never touches the flash. */
void elx_device_sample(elx_device *device, const float *frame, bool lead_off);

/* Accounts for `count` frames that the queue had no room for. Work: the monitor's, for each. */
void elx_device_skip(elx_device *device, uint32_t count);

/* Takes bytes from the line, and serves the requests that they complete. */
void elx_device_receive(elx_device *device, const uint8_t *bytes, size_t count);

/* Call every few milliseconds, with a clock that may wrap. Ends trials, sends samples that have
 * waited 50 ms, and announces the status once a second. */
void elx_device_tick(elx_device *device, uint32_t now_ms);

/* The highest priority among the active alarms, for a lamp or a buzzer. Alarms outlast a push. */
elx_priority elx_device_priority(const elx_device *device);

/* Optional, for the status and for `cycle_limit`: what the last elx_device_sample() cost. */
void elx_device_note_cycles(elx_device *device, uint32_t cycles);

/* Optional, for the status: the deepest that the stack has been. */
void elx_device_note_stack(elx_device *device, uint32_t bytes);

ELX_END_DECLS

#endif
