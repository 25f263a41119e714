#include "link/device_state.h"

enum { MICROCONTROLLER = 1, ALARMS_TAG = 1 };
enum { KEYED = 1, HAS_MODEL = 2, HAS_PREVIOUS = 4 };
enum { IDLE = 0, RECEIVING = 1, TRIAL = 2 };

/* One bit for each profile that this build holds, and one for the states stage. */
static const uint8_t features = 1 << ELX_PROFILE_ECG | 1 << ELX_PROFILE_PPG
#ifndef ELX_WITHOUT_GENERIC
                                | 1 << ELX_PROFILE_GENERIC
#endif
#ifndef ELX_WITHOUT_STATES
                                | 1 << 3
#endif
    ;

typedef struct {
    uint8_t kind, flags, phase, outcome;
    uint16_t model_format;
    uint8_t features, channels;
    float rate_hz;
    uint32_t model, previous, ram_limit, flash_limit, work_limit;
    uint64_t samples;
    uint32_t dropped, peak_work, peak_cycles, mean_cycles, stack_bytes;
    uint8_t signal, units, name_bytes, detail_bytes;
} status_payload;

_Static_assert(sizeof(status_payload) == ELX_STATUS_BYTES, "the struct is its own payload");
_Static_assert(1 + ELX_STATUS_BYTES + ELX_NAME_BYTES + 1 + sizeof(uint32_t) <= ELX_LONGEST_KEPT,
               "a reply holds it");

void elx_device_write_status(const elx_device *device, elx_writer *writer) {
    const elx_device_config *config = &device->config;
    const elx_cost *cost = &device->cost;
    uint8_t transfer_phase = device->conversation.transferring ? RECEIVING : IDLE;
    status_payload status = {
        .kind = MICROCONTROLLER,
        .flags = (uint8_t)((config->key ? KEYED : 0) | (device->monitor ? HAS_MODEL : 0) |
                           (device->has_previous ? HAS_PREVIOUS : 0)),
        .phase = device->on_trial ? (uint8_t)TRIAL : transfer_phase,
        .outcome = device->outcome,
        .model_format = ELX_MODEL_VERSION,
        .features = features,
        .channels = (uint8_t)config->channels,
        .rate_hz = config->rate_hz,
        .previous = device->previous_id,
        .ram_limit = config->monitor_bytes,
        .flash_limit = elx_slots_capacity(&device->slots),
        .work_limit = config->work_limit,
        .samples = device->samples,
        .dropped = device->dropped,
        .peak_cycles = cost->peak_cycles,
        .mean_cycles =
            cost->timed_samples ? (uint32_t)(cost->total_cycles / cost->timed_samples) : 0,
        .stack_bytes = device->stack_bytes,
        .units = 1};
    uint32_t alarms = 0;
    if (device->monitor) {
        const elx_monitor_counters *counters = elx_monitor_read_counters(device->monitor);
        status.model = device->model.id;
        status.peak_work = counters->peak_work;
        status.signal = (uint8_t)counters->signal;
        alarms = counters->alarms;
    }
    const char *name = config->name ? config->name : "";
    while (status.name_bytes < ELX_NAME_BYTES && name[status.name_bytes]) {
        status.name_bytes++;
    }
    elx_write(writer, &status, sizeof status);
    elx_write(writer, name, status.name_bytes);
    if (alarms) {
        elx_write(writer, &(uint8_t){ALARMS_TAG}, 1);
        elx_write_u32(writer, alarms);
    }
}
