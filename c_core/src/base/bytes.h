/* Bounded cursors over stored bytes. Stored values are little-endian, as every target is. */
#ifndef ELX_BASE_BYTES_H
#define ELX_BASE_BYTES_H

#include "edgelex/base.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "edgelex reads models in place and needs a little-endian target"
#endif

/* `used` goes on counting past `capacity`, so a writer with no room measures. */
typedef struct {
    uint8_t *out;
    size_t capacity;
    size_t used;
} elx_writer;

/* A read past the end, or of a float that is not finite, yields zeros and sets `failed`. */
typedef struct {
    const uint8_t *data;
    size_t left;
    bool failed;
} elx_reader;

void elx_write(elx_writer *writer, const void *data, size_t bytes);
void elx_write_u32(elx_writer *writer, uint32_t value);
void elx_write_f32(elx_writer *writer, float value);

/* The unwritten rest, for a nested save: add what that returns to `used`. */
void *elx_writer_rest(const elx_writer *writer, size_t *capacity);

/* Steps over `bytes` and returns where they start, or NULL. */
const void *elx_read_span(elx_reader *reader, size_t bytes);
uint32_t elx_read_u32(elx_reader *reader);
float elx_read_f32(elx_reader *reader);
void elx_read_floats(elx_reader *reader, float *values, size_t count);

#endif
