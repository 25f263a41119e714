/* The frame decoder on raw bytes, and a device on the same bytes cut into well-formed requests. */
#include <stdlib.h>
#include <string.h>

#include "edgelex/device.h"
#include "edgelex/frame.h"

enum { SECTOR = 64, SLOT_SECTORS = 8, FLASH_BYTES = (2 + 2 * SLOT_SECTORS) * SECTOR };
enum { LINE_BYTES = 2 * (ELX_FRAME_MAX_PAYLOAD + ELX_FRAME_OVERHEAD) + 2 };

static _Alignas(4) uint8_t flash[FLASH_BYTES];

static void require(bool condition) {
    if (!condition) {
        abort();
    }
}

/* Whatever noise `decoder` has seen, a whole frame after it must come through unchanged. */
static void require_round_trip(elx_frame_decoder decoder, const elx_frame *frame) {
    uint8_t line[LINE_BYTES];
    size_t count = elx_frame_encode(frame, line, sizeof line);
    elx_frame found;
    elx_frame_result result = ELX_FRAME_PENDING;
    for (size_t i = 0; i < count; i++) {
        require(line[i] != 0x03 && line[i] != '\n' && line[i] != '\r');
        result = elx_frame_decode(&decoder, line[i], &found);
    }
    require(result == ELX_FRAME_READY && found.length == frame->length);
    require(found.kind == frame->kind && found.sequence == frame->sequence);
    require(!memcmp(found.payload, frame->payload, frame->length));
}

static bool erase(void *context, uint32_t offset) {
    (void)context;
    require(offset % SECTOR == 0 && offset < FLASH_BYTES);
    memset(flash + offset, 0xFF, SECTOR);
    return true;
}

static bool program(void *context, uint32_t offset, const uint32_t *block) {
    (void)context;
    require(offset % ELX_FLASH_BLOCK_BYTES == 0 && offset < FLASH_BYTES);
    for (uint32_t i = 0; i < ELX_FLASH_BLOCK_BYTES; i++) {
        require(flash[offset + i] == 0xFF);
    }
    memcpy(flash + offset, block, ELX_FLASH_BLOCK_BYTES);
    return true;
}

static void send(void *context, const uint8_t *bytes, size_t count) {
    (void)context;
    require(count > ELX_FRAME_OVERHEAD && bytes[0] == bytes[count - 1]);
}

static elx_device *boot(bool keyed) {
    static uint64_t memory[3000];
    const elx_device_config config = {.flash = {flash, SECTOR, SLOT_SECTORS, erase, program, NULL},
                                      .send = send,
                                      .key = keyed ? (const uint8_t *)"key" : NULL,
                                      .key_bytes = 3,
                                      .rate_hz = 360,
                                      .channels = 1,
                                      .monitor_bytes = 20000,
                                      .work_limit = 10000};
    elx_device *device = elx_device_init(memory, sizeof memory, &config);
    require(device);
    return device;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    elx_frame_decoder decoder = {0};
    for (size_t i = 0; i < size; i++) {
        elx_frame frame;
        if (elx_frame_decode(&decoder, data[i], &frame) == ELX_FRAME_READY) {
            require_round_trip(decoder, &frame);
        }
    }
    memset(flash, 0xFF, sizeof flash);
    elx_device *device = boot(false);
    elx_device_receive(device, data, size);

    /* Each piece is a kind, a length and a payload; a kind from 0xFE up restarts the device. */
    for (size_t at = 0; at + 2 <= size && at + 2 + data[at + 1] <= size; at += 2U + data[at + 1]) {
        if (data[at] >= 0xFE) {
            device = boot(data[at] == 0xFE);
        }
        const elx_frame request = {data + at + 2,
                                   data[at + 1],
                                   (uint16_t)at,
                                   ELX_FRAME_VERSION,
                                   (uint8_t)(0x20 + data[at] % 8),
                                   0};
        uint8_t line[LINE_BYTES];
        require_round_trip(decoder, &request);
        elx_device_receive(device, line, elx_frame_encode(&request, line, sizeof line));
        elx_device_tick(device, (uint32_t)at * 16);
    }
    return 0;
}
