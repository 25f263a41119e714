/* The tables of a packed dictionary.
 *
 * The join walks diagonals: the covariance of the stream's window with position j follows from the
 * last window's with position j - 1, as
 *     covariance += change[stream] * offset[j] + offset[stream] * change[j]
 * (the matrix profile's df and dg). Each strip starts its diagonals afresh from a dot product of
 * its taps with the stream's first differences, which no offset in the signal can disturb. */
#ifndef ELX_DICTIONARY_DICTIONARY_H
#define ELX_DICTIONARY_DICTIONARY_H

#include "base/soft_float.h"
#include "edgelex/dictionary.h"

#define ELX_OCT 8U

typedef struct {
    uint32_t positions;
    uint32_t element;
    float level; /* the first window's mean, in the signal's units */
    float scale; /* the standard deviation that a norm of 1 stands for */
} elx_strip;

typedef struct {
    const float *taps; /* `span` a strip */
    const float *change;
    const float *offset;
    const float *inverse_norm; /* 0 for a flat window */
    const elx_strip *strips;
    uint32_t window;
    uint32_t span; /* the window, rounded up to a multiple of ELX_OCT */
    uint32_t positions;
    uint32_t strip_count;
    float gain; /* a power of two that brings the signal near 1 */
} elx_tables;

static inline uint32_t elx_whole_octs(uint32_t count) {
    return (count + ELX_OCT - 1) & ~(ELX_OCT - 1);
}

elx_tables elx_dictionary_tables(const elx_dictionary *dictionary);

/* The strip that holds `position`, and in `*first` that strip's first position. */
uint32_t elx_strip_at(const elx_tables *tables, uint32_t position, uint32_t *first);

#endif
