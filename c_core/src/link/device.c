#include <float.h>
#include <string.h>

#include "base/arena.h"
#include "link/device_state.h"

enum {
    TRIAL_SAMPLES = 256, /* a trial ends after this many samples, */
    TRIAL_MS = 1000,     /* or after this long if the sensor is slow or silent */
    HELLO_MS = 1000,
    BLOCK_MS = 50,
    NEARLY_FULL = 14,  /* of the 16 values in a block */
    OUTBOX_EVENTS = 16 /* at least; the outbox also gets whatever RAM the model leaves */
};

static size_t monitor_room(const elx_device_config *config) {
    return config->monitor_bytes + OUTBOX_EVENTS * sizeof(elx_event);
}

static elx_device *lay_out(elx_arena *arena, const elx_device_config *config, uint8_t **monitor) {
    elx_device *device = elx_arena_take(arena, 1, sizeof *device);
    *monitor = elx_arena_take(arena, 1, monitor_room(config));
    return device;
}

size_t elx_device_size(const elx_device_config *config) {
    if (!config || !elx_flash_is_usable(&config->flash) || !config->send ||
        !(config->rate_hz > 0.0F && config->rate_hz <= FLT_MAX) || config->channels < 1 ||
        config->channels > ELX_MAX_CHANNELS || config->monitor_bytes > INT32_MAX ||
        (config->key && !config->key_bytes)) {
        return 0;
    }
    elx_arena arena = {NULL, 0};
    uint8_t *monitor;
    lay_out(&arena, config, &monitor);
    return arena.used;
}

static elx_monitor_config monitor_config(const elx_device *device) {
    return (elx_monitor_config){.first_sample = device->samples,
                                .first_term = device->next_term,
                                .rate_hz = device->config.rate_hz,
                                .without_scores = 1};
}

static elx_status open_slot(const elx_device *device, uint8_t slot, elx_model *model) {
    if (slot <= ELX_SLOT_B) {
        return elx_model_open(model, elx_slots_data(&device->slots, slot),
                              elx_slots_capacity(&device->slots));
    }
    const uint8_t *data = slot == ELX_SLOT_BUILT_IN ? device->config.built_in : NULL;
    return data ? elx_model_open(model, data, device->config.built_in_bytes) : ELX_ERROR_ARGUMENT;
}

elx_code elx_device_check(const elx_device *device, uint8_t slot, elx_model *model) {
    elx_status status = open_slot(device, slot, model);
    if (status != ELX_OK) {
        return status == ELX_ERROR_VERSION   ? ELX_CODE_NEWER_FORMAT
               : status == ELX_ERROR_CONTENT ? ELX_CODE_MISMATCH
                                             : ELX_CODE_CORRUPT;
    }
    elx_monitor_config config = monitor_config(device);
    size_t bytes = elx_monitor_size(model, &config);
    if (bytes == 0 || model->stream.channels != device->config.channels) {
        return ELX_CODE_MISMATCH;
    }
    if (bytes > device->config.monitor_bytes) {
        return ELX_CODE_NEEDS_RAM;
    }
    bool too_slow = elx_monitor_max_work(model, &config) > device->config.work_limit;
    return too_slow ? ELX_CODE_NEEDS_WORK : ELX_CODE_OK;
}

_Static_assert((int)ELX_CONDITION_COUNT <= (int)OUTBOX_EVENTS, "the outbox holds every alarm");

/* Active alarms pass from one monitor to the next in the part of the outbox that no model takes. */
static elx_event *handover(const elx_device *device) {
    const size_t offset = device->config.monitor_bytes & ~(size_t)(ELX_ARENA_ALIGN - 1);
    elx_arena arena = {device->monitor_memory, offset};
    return elx_arena_take(&arena, OUTBOX_EVENTS, sizeof(elx_event));
}

static void stop_monitor(elx_device *device) {
    if (device->monitor) {
        bool more;
        do {
            more = elx_monitor_flush(device->monitor, &device->outbox);
            elx_announce_events(&device->announcer, &device->outbox);
        } while (more);
        device->next_term = elx_monitor_next_term(device->monitor);
        device->handed_over = 0;
        for (uint32_t condition = 0; condition < ELX_CONDITION_COUNT; condition++) {
            if (elx_monitor_alarm(device->monitor, condition,
                                  handover(device) + device->handed_over)) {
                device->handed_over++;
            }
        }
        device->monitor = NULL;
    }
}

/* There is RAM for one monitor, so the old one ends where the new one begins: between samples. */
static bool start_monitor(elx_device *device, const elx_model *model) {
    stop_monitor(device);
    elx_monitor_config config = monitor_config(device);
    elx_arena arena = {device->monitor_memory, 0};
    void *memory = elx_arena_take(&arena, 1, elx_monitor_size(model, &config));
    elx_monitor *monitor = elx_monitor_init(memory, arena.used, model, &config);
    uint32_t room = (uint32_t)((monitor_room(&device->config) - arena.used) / sizeof(elx_event));
    if (!monitor || room < elx_monitor_read_counters(monitor)->max_events) {
        return false;
    }
    elx_monitor_resume(monitor, handover(device), device->handed_over);
    device->outbox = (elx_outbox){elx_arena_take(&arena, room, sizeof(elx_event)), room, 0, 0};
    device->monitor = monitor;
    device->model = *model;
    device->cost = (elx_cost){0};
    return true;
}

static void note_previous(elx_device *device) {
    elx_model model;
    device->has_previous =
        elx_device_check(device, device->slots.record.previous, &model) == ELX_CODE_OK;
    device->previous_id = device->has_previous ? model.id : 0;
}

/* Runs the best model that is not on trial, and brings the journal into line with that. */
static void run_confirmed(elx_device *device) {
    elx_slots_record *record = &device->slots.record;
    const uint8_t choices[] = {record->active, record->previous, ELX_SLOT_BUILT_IN};
    uint8_t chosen = record->active;
    stop_monitor(device);
    for (size_t i = 0; i < sizeof choices && !device->monitor; i++) {
        elx_model model;
        if (elx_device_check(device, choices[i], &model) == ELX_CODE_OK &&
            start_monitor(device, &model)) {
            chosen = choices[i];
        }
    }
    if (chosen != record->active || record->trial != ELX_SLOT_NONE) {
        uint8_t previous = chosen == record->active ? record->previous : ELX_SLOT_NONE;
        if (!elx_slots_assign(&device->slots, chosen, previous, ELX_SLOT_NONE)) {
            /* The slot that runs must never count as the idle one. */
            record->active = chosen;
            record->previous = previous;
            record->incoming_bytes = 0;
            record->safe_bytes = 0;
        }
    }
    device->on_trial = false;
    note_previous(device);
}

static elx_code fall_back(elx_device *device, elx_code reason) {
    device->outcome = (uint8_t)reason;
    run_confirmed(device);
    return reason;
}

elx_code elx_device_try(elx_device *device, uint8_t slot) {
    const elx_slots_record *record = &device->slots.record;
    elx_model model;
    elx_code code = elx_device_check(device, slot, &model);
    if (code != ELX_CODE_OK) {
        return code;
    }
    if (!elx_slots_assign(&device->slots, record->active, record->previous, slot)) {
        return ELX_CODE_STORAGE;
    }
    if (!start_monitor(device, &model)) {
        return fall_back(device, ELX_CODE_NEEDS_RAM);
    }
    device->on_trial = true;
    device->trial_start_sample = device->samples;
    device->trial_start_ms = device->now_ms;
    return ELX_CODE_OK;
}

/* Samples are queued, so it is their mean cost that says whether a model keeps up. */
static void end_trial(elx_device *device) {
    const elx_slots_record *record = &device->slots.record;
    uint32_t limit = device->config.cycle_limit;
    if (limit && device->cost.total_cycles > limit * device->cost.timed_samples) {
        fall_back(device, ELX_CODE_TRIAL_FAILED);
    } else if (elx_slots_assign(&device->slots, record->trial, record->active, ELX_SLOT_NONE)) {
        device->on_trial = false;
        note_previous(device);
    } else {
        fall_back(device, ELX_CODE_STORAGE);
    }
}

elx_device *elx_device_init(void *memory, size_t bytes, const elx_device_config *config) {
    if (!elx_arena_fits(memory, bytes, elx_device_size(config))) {
        return NULL;
    }
    elx_arena arena = {memory, 0};
    uint8_t *monitor_memory;
    elx_device *device = lay_out(&arena, config, &monitor_memory);
    memset(device, 0, sizeof *device);
    device->config = *config;
    device->monitor_memory = monitor_memory;
    device->announcer.config = &device->config;
    device->hello_ms = (uint32_t)-HELLO_MS;
    elx_slots_open(&device->slots, &device->config.flash);
    /* A trial that the journal never saw end was cut short by a crash, a hang or a power cut. */
    bool cut_short = device->slots.record.trial != ELX_SLOT_NONE;
    fall_back(device, cut_short ? ELX_CODE_TRIAL_FAILED : ELX_CODE_OK);
    return device;
}

static void skip_frames(elx_device *device, size_t count, elx_signal_state state) {
    while (device->monitor && count) {
        count -= elx_monitor_skip(device->monitor, count, state, &device->outbox);
        elx_announce_events(&device->announcer, &device->outbox);
    }
}

/* Framing a block a little early, on a light sample, keeps it off the heavy ones. */
static void send_samples_if_light(elx_device *device) {
    const elx_monitor_counters *counters = elx_monitor_read_counters(device->monitor);
    if (device->announcer.held >= NEARLY_FULL && counters->last_work <= counters->max_work / 4) {
        elx_announce_held_samples(&device->announcer);
    }
}

void elx_device_sample(elx_device *device, const float *frame, bool lead_off) {
    if (device->announcer.held == 0) {
        device->block_ms = device->now_ms;
    }
    elx_announce_sample(&device->announcer, device->samples++, frame, lead_off);
    if (lead_off) {
        skip_frames(device, 1, ELX_SIGNAL_LEAD_OFF);
    } else if (device->monitor) {
        elx_monitor_push(device->monitor, frame, &device->outbox);
        elx_announce_events(&device->announcer, &device->outbox);
        send_samples_if_light(device);
    }
}

void elx_device_skip(elx_device *device, uint32_t count) {
    elx_announce_held_samples(&device->announcer);
    skip_frames(device, count, ELX_SIGNAL_GAP);
    device->samples += count;
    device->dropped += count;
}

void elx_device_tick(elx_device *device, uint32_t now_ms) {
    device->now_ms = now_ms;
    if (device->on_trial && (device->samples - device->trial_start_sample >= TRIAL_SAMPLES ||
                             now_ms - device->trial_start_ms >= TRIAL_MS)) {
        end_trial(device);
    }
    if (now_ms - device->block_ms >= BLOCK_MS) {
        elx_announce_held_samples(&device->announcer);
    }
    if (device->announcer.quiet) {
        device->announcer.quiet->tick(device->announcer.quiet, device);
    } else if (now_ms - device->hello_ms >= HELLO_MS) {
        uint8_t status[ELX_LONGEST_KEPT];
        elx_writer writer = {status, sizeof status, 0};
        elx_device_write_status(device, &writer);
        elx_announce(&device->announcer, ELX_KIND_HELLO, 0, 0, status, writer.used);
        device->hello_ms = now_ms;
    }
}

elx_priority elx_device_priority(const elx_device *device) {
    return device->monitor ? elx_monitor_read_counters(device->monitor)->priority
                           : ELX_PRIORITY_NONE;
}

void elx_device_note_cycles(elx_device *device, uint32_t cycles) {
    device->cost.total_cycles += cycles;
    device->cost.timed_samples++;
    if (cycles > device->cost.peak_cycles) {
        device->cost.peak_cycles = cycles;
    }
}

void elx_device_note_stack(elx_device *device, uint32_t bytes) {
    device->stack_bytes = bytes;
}
