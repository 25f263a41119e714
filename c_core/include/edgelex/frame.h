/* Frames of the serial link: byte stuffing and the checksum. docs/protocol.md gives the bytes. */
#ifndef EDGELEX_FRAME_H
#define EDGELEX_FRAME_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

enum {
    ELX_FRAME_VERSION = 1,
    ELX_FRAME_MAX_PAYLOAD = 320,
    ELX_FRAME_OVERHEAD = 9 /* header and checksum */
};

typedef struct {
    const uint8_t *payload;
    uint16_t length;
    uint16_t sequence;
    uint8_t version;
    uint8_t kind;
    uint8_t unit;
} elx_frame;

/* Start from all zeros. The fields are the decoder's own. */
typedef struct {
    uint8_t body[ELX_FRAME_MAX_PAYLOAD + ELX_FRAME_OVERHEAD];
    bool started;
    bool escaped;
    uint16_t length;
} elx_frame_decoder;

typedef enum {
    ELX_FRAME_PENDING = 0, /* nothing has ended */
    ELX_FRAME_READY = 1,   /* a frame with a right checksum, of any version */
    ELX_FRAME_DAMAGED = 2  /* the bytes between two flags were not a frame */
} elx_frame_result;

/* Writes the bytes for the line and returns how many, or 0 if the payload is too long or
 * `capacity` is under 2 * (length + ELX_FRAME_OVERHEAD) + 2. Work: linear in the length. */
size_t elx_frame_encode(const elx_frame *frame, uint8_t *out, size_t capacity);

/* Takes the next byte from the line. On READY it fills `frame`, whose payload lasts until the
 * next call. Whatever precedes the first flag is ignored, and every flag starts afresh.
 * Work: constant, and one checksum at a frame's end. */
elx_frame_result elx_frame_decode(elx_frame_decoder *decoder, uint8_t byte, elx_frame *frame);

ELX_END_DECLS

#endif
