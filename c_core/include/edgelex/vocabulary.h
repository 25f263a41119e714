/* A BeatLex vocabulary: a fixed number of slots, each holding one term (a short waveform that
 * is the running average of the segments it has described).
 *
 * Slots fill from 0 upwards and never move, so a caller can keep its own data by slot. A term's
 * number is never reused, though its slot may be.
 *
 * Eviction. Each repeat of a term adds 1 to its weight and fades all weights a little. A birth
 * adds no weight and fades nothing. The heaviest half of the slots are safe, if their terms have
 * ever repeated, and so is the pinned slot. A new term replaces the least recently used of the
 * others. So no number of one-offs can push out a common term, and half of the slots are always
 * open to a signal that has changed.
 *
 * Frames are interleaved and finite. A `slot` must be below elx_vocabulary_count. Costs are MDTW
 * distances (mdtw.h). */
#ifndef EDGELEX_VOCABULARY_H
#define EDGELEX_VOCABULARY_H

#include "edgelex/isa.h"
#include "edgelex/mdtw.h"

ELX_BEGIN_DECLS

#define ELX_VOCABULARY_MAX_SLOTS 128
#define ELX_NO_SLOT 255

typedef struct {
    elx_mdtw_config mdtw; /* its band is at most max_length */
    uint32_t slots;       /* 2 to ELX_VOCABULARY_MAX_SLOTS */
    uint32_t max_length;  /* frames in the longest term or segment, 1 to ELX_MDTW_MAX_LENGTH */
    uint32_t average_cap; /* a merged segment weighs at least 1 / average_cap; at least 1 */
    uint32_t fade_uses;   /* a weight falls to 1/e over this many repeats; at least 2 */
} elx_vocabulary_config;

typedef struct {
    const float *values; /* in place: value i of the interleaved frames is values[i * value_step] */
    uint32_t value_step;
    uint32_t number;
    uint32_t length; /* frames */
    uint32_t count;  /* segments described, its first included; stops at UINT32_MAX */
    uint32_t rank;   /* 0 for the heaviest term */
    float share;     /* its part of the recent repeats, 0 to 1; 0 until it repeats */
} elx_vocabulary_term;

typedef struct elx_vocabulary elx_vocabulary;

/* Bytes needed, or 0 if the configuration is invalid: 4 * slots * max_length * channels for the
 * terms, 20 a slot, and a quarter of a byte for each cell of one MDTW. */
size_t elx_vocabulary_size(const elx_vocabulary_config *config);

/* An empty vocabulary in 8-aligned `memory`, or NULL if that or the configuration is unfit. */
elx_vocabulary *elx_vocabulary_init(void *memory, size_t bytes,
                                    const elx_vocabulary_config *config);

/* The most work that one call of distance, use, merge or add can count. */
uint32_t elx_vocabulary_max_work(const elx_vocabulary_config *config);

/* The work counted since the last call of this function. */
uint32_t elx_vocabulary_take_work(elx_vocabulary *vocabulary);

/* Slots in use. */
uint32_t elx_vocabulary_count(const elx_vocabulary *vocabulary);

elx_vocabulary_term elx_vocabulary_describe(const elx_vocabulary *vocabulary, uint32_t slot);

/* Copies a term's waveform to `frames`, which has room for max_length. Returns its length. */
uint32_t elx_vocabulary_read(const elx_vocabulary *vocabulary, uint32_t slot, float *frames);

/* The distance from a segment to one term. Infinity if it is above `limit` (found early), or if
 * the lengths are further apart than the band. Work: length * (2 * band + 1) * channels. */
float elx_vocabulary_distance(elx_vocabulary *vocabulary, uint32_t slot, const float *frames,
                              uint32_t length, float limit);

/* Floats of scratch that elx_vocabulary_distances needs, or 0 for an invalid configuration. */
size_t elx_vocabulary_scratch_floats(const elx_vocabulary_config *config);

/* Writes the distance to every term, by slot, with no limit and without counting the work. Where
 * there are vector instructions, up to 8 terms take the time of one. */
void elx_vocabulary_distances(const elx_vocabulary *vocabulary, const float *frames,
                              uint32_t length, float *distances, float *scratch);

/* Uses this instruction set in place of the best. All give the same bits. False if it is absent. */
bool elx_vocabulary_use_isa(elx_vocabulary *vocabulary, elx_isa isa);

/* Counts a repeat of a term and leaves its waveform alone. Work: slots. */
void elx_vocabulary_use(elx_vocabulary *vocabulary, uint32_t slot);

/* Counts a repeat, aligns the segment with the term and averages it in. Returns false, and
 * changes nothing, if their distance is infinite. Work: a little more than one distance. */
bool elx_vocabulary_merge(elx_vocabulary *vocabulary, uint32_t slot, const float *frames,
                          uint32_t length);

/* Makes the segment a new term, evicting one if every slot is in use. Returns its slot, or
 * ELX_NO_SLOT if `length` is 0 or above max_length. Work: max_length * channels + 2 * slots. */
uint32_t elx_vocabulary_add(elx_vocabulary *vocabulary, const float *frames, uint32_t length);

/* Keeps this slot from eviction, in place of any pinned before. ELX_NO_SLOT pins none. */
void elx_vocabulary_pin(elx_vocabulary *vocabulary, uint32_t slot);

/* The number that the next new term will get: 0 at first, and 2^32 - 1 in all. */
uint32_t elx_vocabulary_next_number(const elx_vocabulary *vocabulary);

/* Numbers new terms from `first` on, unless the next number is already higher. */
void elx_vocabulary_number_from(elx_vocabulary *vocabulary, uint32_t first);

/* Writes all that has been learned if it fits in `capacity`. Returns the bytes needed. */
size_t elx_vocabulary_save(const elx_vocabulary *vocabulary, void *out, size_t capacity);

/* Replaces the terms with saved ones, each in the slot it had. The next number never falls.
 * Fails, and changes nothing, if the bytes are damaged or do not fit the configuration. */
elx_status elx_vocabulary_load(elx_vocabulary *vocabulary, const void *saved, size_t bytes);

ELX_END_DECLS

#endif
