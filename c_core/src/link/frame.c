#include "edgelex/frame.h"

#include <string.h>

#include "edgelex/crc32.h"

enum { FLAG = 0x7E, ESCAPE = 0x7D, FLIP = 0x20, HEADER_BYTES = 5, CRC_BYTES = 4 };

/* What a console acts on: Ctrl-C, Ctrl-D, LF, CR, XON and XOFF. */
#define CONSOLE_BYTES                                                                              \
    (1UL << 0x03 | 1UL << 0x04 | 1UL << 0x0A | 1UL << 0x0D | 1UL << 0x11 | 1UL << 0x13)

static uint8_t *stuff(uint8_t *out, const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint8_t byte = bytes[i];
        if (byte < 32 ? (CONSOLE_BYTES >> byte & 1U) != 0 : byte == FLAG || byte == ESCAPE) {
            *out++ = ESCAPE;
            byte ^= FLIP;
        }
        *out++ = byte;
    }
    return out;
}

size_t elx_frame_encode(const elx_frame *frame, uint8_t *out, size_t capacity) {
    size_t length = frame->length;
    if (length > ELX_FRAME_MAX_PAYLOAD || capacity < 2 * (length + ELX_FRAME_OVERHEAD) + 2) {
        return 0;
    }
    const uint8_t header[HEADER_BYTES] = {frame->version, frame->kind, frame->unit,
                                          (uint8_t)frame->sequence,
                                          (uint8_t)(frame->sequence >> 8)};
    uint32_t crc = elx_crc32(elx_crc32(0, header, sizeof header), frame->payload, length);
    uint8_t *next = out;
    *next++ = FLAG;
    next = stuff(next, header, sizeof header);
    next = stuff(next, frame->payload, length);
    next = stuff(next, (const uint8_t *)&crc, CRC_BYTES);
    *next++ = FLAG;
    return (size_t)(next - out);
}

static elx_frame_result finish(const elx_frame_decoder *decoder, elx_frame *frame) {
    const uint8_t *body = decoder->body;
    size_t length = decoder->length;
    if (!decoder->started || (length == 0 && !decoder->escaped)) {
        return ELX_FRAME_PENDING;
    }
    if (decoder->escaped || length < ELX_FRAME_OVERHEAD || length > sizeof decoder->body) {
        return ELX_FRAME_DAMAGED;
    }
    uint32_t crc;
    memcpy(&crc, body + length - CRC_BYTES, CRC_BYTES);
    if (crc != elx_crc32(0, body, length - CRC_BYTES)) {
        return ELX_FRAME_DAMAGED;
    }
    *frame = (elx_frame){.payload = body + HEADER_BYTES,
                         .length = (uint16_t)(length - ELX_FRAME_OVERHEAD),
                         .sequence = (uint16_t)(body[3] | body[4] << 8),
                         .version = body[0],
                         .kind = body[1],
                         .unit = body[2]};
    return ELX_FRAME_READY;
}

elx_frame_result elx_frame_decode(elx_frame_decoder *decoder, uint8_t byte, elx_frame *frame) {
    if (byte == FLAG) {
        elx_frame_result result = finish(decoder, frame);
        decoder->started = true;
        decoder->escaped = false;
        decoder->length = 0;
        return result;
    }
    if (byte == ESCAPE && !decoder->escaped) {
        decoder->escaped = true;
        return ELX_FRAME_PENDING;
    }
    if (decoder->length < sizeof decoder->body) {
        decoder->body[decoder->length++] = decoder->escaped ? (uint8_t)(byte ^ FLIP) : byte;
    } else {
        decoder->length = sizeof decoder->body + 1; /* too long, whatever follows */
    }
    decoder->escaped = false;
    return ELX_FRAME_PENDING;
}
