/* The join for one window alone, in a few parts of equal work. It gives the scorer's distance but
 * for rounding, keeps nothing between samples, and costs less once a window in twenty is needed. */
#ifndef ELX_DICTIONARY_NEAREST_H
#define ELX_DICTIONARY_NEAREST_H

#include "dictionary/join.h"

/* Its buffers are on the stack, so the window is short. */
enum { ELX_NEAREST_MAX_WINDOW = 80 };

/* All zeros starts a search. */
typedef struct {
    uint32_t strip, position; /* the next to visit */
    float likeness;           /* 1 more than the best correlation so far */
} elx_nearest;

/* The bound on the work of a part. */
uint32_t elx_nearest_work(const elx_dictionary *dictionary);

/* Compares a window with the next part of the dictionary. `window` has ELX_NEAREST_MAX_WINDOW
 * places, and is spoiled. Returns the distance after the last part, and before that a value
 * below 0. */
float elx_nearest_step(elx_nearest *search, const elx_dictionary *dictionary,
                       const elx_join_kernel *kernel, float *window);

#endif
