/* The inside of a vocabulary, for the lexicon, which matches all its terms at once. */
#ifndef EDGELEX_LEXICON_SLOTS_H
#define EDGELEX_LEXICON_SLOTS_H

#include "edgelex/vocabulary.h"
#include "lexicon/warp.h"

typedef struct {
    uint32_t number;
    uint32_t count;
    uint32_t idle; /* segments since its last use; stops at UINT32_MAX */
    float weight;
    uint16_t length;
    uint8_t rank;
} elx_slot;

struct elx_vocabulary {
    elx_vocabulary_config config;
    uint32_t count;
    uint32_t pinned;
    uint32_t work;
    float total_weight;
    uint32_t next_number;
    elx_warp_kernel *kernel;
    elx_slot *slots;
    /* Indexed [frame][channel][slot], so that one vector holds the same frame of several terms.
     * Infinite past a term's end, which no path can then cross. */
    float *values;
    float *cells;
    uint32_t *moves;
};

/* Starts a one-lane band against a term, in `cells`. */
void elx_vocabulary_start(const elx_vocabulary *vocabulary, uint32_t slot, elx_band *band,
                          float *cells);

/* Starts a band against every term, in `cells`, and marks the slots in use as live. */
void elx_vocabulary_start_all(const elx_vocabulary *vocabulary, elx_band *band, float *cells,
                              bool *live);

/* Ends a merge whose rows were traced into vocabulary->moves and paired with the term's first
 * `length` frames, and counts the repeat. */
void elx_vocabulary_absorb(elx_vocabulary *vocabulary, uint32_t slot, const elx_band *band,
                           const float *frames, uint32_t length);

/* Makes two terms one, with the waveform of `kept` and the number of the more used. The last slot
 * then moves to `dropped`. Any pin is dropped. */
void elx_vocabulary_unite(elx_vocabulary *vocabulary, uint32_t kept, uint32_t dropped);

/* Ranks the terms by weight, and totals their weights. */
void elx_vocabulary_rank(elx_vocabulary *vocabulary);

/* What elx_vocabulary_load would return. On ELX_OK, stores how many terms are saved. */
elx_status elx_vocabulary_check(const elx_vocabulary_config *config, const void *saved,
                                size_t bytes, uint32_t *count);

/* Keeps only a term's first `length` frames. */
void elx_vocabulary_trim(elx_vocabulary *vocabulary, uint32_t slot, uint32_t length);

#endif
