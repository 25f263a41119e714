/* The answer to FORECAST. It is too long to keep as other replies are, so it is sent from here. */
#include "link/device_state.h"

typedef struct {
    uint8_t padding[sizeof(uint64_t) - 1];
    uint8_t code;
    uint64_t next_sample;
    float values[2 * ELX_MOST_FORECAST_VALUES]; /* the means, then the margins */
} answer;

_Static_assert(sizeof(answer) - offsetof(answer, code) <= ELX_LONGEST_SENT, "it fits a frame");

elx_code elx_device_forecast(elx_device *device, const elx_frame *request, elx_reader *body) {
    elx_horizon horizon;
    horizon.first = elx_read_u32(body);
    horizon.step = elx_read_u32(body);
    horizon.count = elx_read_u32(body);
    horizon.level = elx_read_f32(body);
    if (!device->monitor) {
        return ELX_CODE_NO_MODEL;
    }
    answer reply = {.code = ELX_CODE_OK, .next_sample = device->samples};
    if (body->failed || horizon.count - 1 >= ELX_MOST_FORECAST_VALUES ||
        elx_monitor_forecast(device->monitor, &horizon, reply.values,
                             reply.values + horizon.count) != ELX_OK) {
        return ELX_CODE_BAD_REQUEST;
    }
    const size_t end = offsetof(answer, values) + 2 * sizeof(float) * horizon.count;
    elx_announce(&device->announcer, ELX_KIND_REPLY, request->unit, request->sequence,
                 (const uint8_t *)&reply + offsetof(answer, code), end - offsetof(answer, code));
    return ELX_CODE_OK;
}
