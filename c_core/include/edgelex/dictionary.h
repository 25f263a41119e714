/* A packed dictionary, read in place. docs/dictionary.md gives the bytes.
 *
 * A dictionary is a set of elements: stretches of normal signal, each at least a window long. Its
 * positions are the windows that lie within one element, numbered through the elements in order. */
#ifndef EDGELEX_DICTIONARY_H
#define EDGELEX_DICTIONARY_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_DICTIONARY_VERSION 1
#define ELX_DICTIONARY_MIN_WINDOW 3
#define ELX_DICTIONARY_MAX_WINDOW 65536
#define ELX_DICTIONARY_MAX_BYTES 0x40000000

/* A view of the packed bytes, which must outlive it and every scorer built on it. */
typedef struct {
    const uint8_t *data;
    uint32_t window; /* samples */
    uint32_t elements;
    uint32_t positions;
    uint32_t strips; /* runs of positions that share one direct dot product; at least `elements` */
    float noise_floor; /* a window whose standard deviation is no larger is flat */
    float max_error;   /* the paper's e_max, or negative if it was not measured */
} elx_dictionary;

/* Checks the `bytes` at `data` (aligned to 4; fastest at 32) whole, and fills the view.
 * Fails with ELX_ERROR_ARGUMENT, _TRUNCATED, _VERSION or _CONTENT. Work: linear in `bytes`. */
elx_status elx_dictionary_open(elx_dictionary *dictionary, const void *data, size_t bytes);

/* Writes the z-normalised window at `position` to `out`, which has `window` places. A flat window
 * is all zeros. Returns false if there is no such position. Work: `strips` + 4 `window`. */
bool elx_dictionary_window(const elx_dictionary *dictionary, uint32_t position, float *out);

/* The standard deviation of the window at `position`, in the signal's units: 0 if it is flat, and
 * NaN if there is no such position. Work: `strips`. */
float elx_dictionary_deviation(const elx_dictionary *dictionary, uint32_t position);

ELX_END_DECLS

#endif
