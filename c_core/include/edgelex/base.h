/* What every part of the core shares.
 *
 * The caller owns all memory: elx_x_size() gives the bytes and elx_x_init() builds the object in
 * them, aligned to 8. There is nothing to tear down, and an object may not be moved. One object
 * belongs to one thread at a time; different objects share nothing.
 *
 * A frame is one sample of each channel. NaN marks a missing sample. Work is counted in steps of
 * an inner loop (a join cell, a warping cell, a filter section), each a handful of instructions. */
#ifndef EDGELEX_BASE_H
#define EDGELEX_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* clang-format off */
#ifdef __cplusplus
#define ELX_BEGIN_DECLS extern "C" {
#define ELX_END_DECLS }
#else
#define ELX_BEGIN_DECLS
#define ELX_END_DECLS
#endif
/* clang-format on */

#define ELX_MAX_CHANNELS 16

typedef enum {
    ELX_OK = 0,
    ELX_ERROR_ARGUMENT = 1,  /* a null or misaligned pointer, or a value out of range */
    ELX_ERROR_FORMAT = 2,    /* the bytes are not this kind of file */
    ELX_ERROR_TRUNCATED = 3, /* fewer bytes than the header promises */
    ELX_ERROR_CHECKSUM = 4,  /* the bytes were altered */
    ELX_ERROR_VERSION = 5,   /* written by a newer release */
    ELX_ERROR_CONTENT = 6,   /* intact, but holding values that cannot be used */
    ELX_ERROR_MISMATCH = 7   /* learned state that belongs to another model or configuration */
} elx_status;

#endif
