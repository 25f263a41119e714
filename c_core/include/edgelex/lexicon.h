/* Online BeatLex (Hooi, Liu, Smailagic and Faloutsos, 2017): cuts a stream into segments and
 * describes each by a term of a vocabulary that it learns as it goes. docs/lexicon.md gives the
 * method.
 *
 * Segments come in order and touch, except across a gap. A frame with a value that is not finite,
 * or beyond 1e15, is a gap. The work of a segment is spread over the following frames at a fixed
 * quota. The segments depend neither on that quota nor on the instruction set. */
#ifndef EDGELEX_LEXICON_H
#define EDGELEX_LEXICON_H

#include "edgelex/vocabulary.h"

ELX_BEGIN_DECLS

/* Bits to write one value out in full, the paper's C_F. A match must cost less than this. */
#define ELX_LEXICON_RAW_BITS 8
#define ELX_LEXICON_MAX_STRIDE 4096
#define ELX_LEXICON_MAX_RECALL 65536

/* Lengths count steps. A step is the mean of `stride` frames. */
typedef struct {
    uint32_t channels;   /* 1..ELX_MAX_CHANNELS */
    uint32_t stride;     /* 1..ELX_LEXICON_MAX_STRIDE */
    uint32_t min_length; /* of a segment; at least 2 */
    uint32_t max_length; /* min_length..ELX_MDTW_MAX_LENGTH */
    uint32_t band;       /* the furthest that a warp may lead or lag; up to max_length */
    uint32_t max_terms;  /* 2..ELX_VOCABULARY_MAX_SLOTS */
    uint32_t recall;  /* 0..MAX_RECALL past steps, searched to find where a new term ends. The first
                         terms wait for as many steps to come. A periodic signal needs none. */
    float rare_share; /* 0..1: a term with less of the recent repeats than this is rare */
} elx_lexicon_config;

typedef struct {
    uint64_t start; /* the segment is frames [start, end), counted from 0 */
    uint64_t end;
    uint32_t term;  /* its number */
    uint32_t count; /* segments that the term has described so far */
    float cost;     /* bits a value to describe it; ELX_LEXICON_RAW_BITS for a new term */
    float share;    /* the term's part of the recent repeats, before this segment */
    bool is_new;    /* the term was born here */
    bool is_rare;   /* share < rare_share, and 1 / rare_share repeats have been seen in all */
    bool is_cut;    /* a gap or a flush cut it short: it is a term's beginning, may be shorter
                       than min_length and cost more than raw, and nothing is learned from it */
} elx_segment;

typedef struct elx_lexicon elx_lexicon;

/* The usual settings for segments of these lengths: stride 1 and 16 terms. */
elx_lexicon_config elx_lexicon_defaults(uint32_t channels, uint32_t min_length,
                                        uint32_t max_length);

/* Returns 0 for a configuration out of range, or one that needs over 2^30 work a segment. */
size_t elx_lexicon_size(const elx_lexicon_config *config);

/* The work of every elx_lexicon_push() is at most this. */
uint32_t elx_lexicon_max_work(const elx_lexicon_config *config);

/* A segment is reported before this many frames, counted from its start, have been pushed:
 * (recall + 2 * max_length + min_length) * stride + 1. Recall delays only the first segments. */
uint32_t elx_lexicon_max_delay(const elx_lexicon_config *config);

/* Returns NULL if the memory is short or misaligned, or the size is 0. */
elx_lexicon *elx_lexicon_init(void *memory, size_t bytes, const elx_lexicon_config *config);

/* Fixes the deviation of each channel's error, in its units. An error of that size costs 0.72
 * bits, so a segment matches a term up to 3.3 times it. A channel whose scale is 0, as all are at
 * first, has it estimated from the stream. Fails unless each is 0 or in 1e-30..1e15. */
elx_status elx_lexicon_set_noise(elx_lexicon *lexicon, const float *scales);

/* A channel's noise scale as now used; 0 while it is to be estimated and has never varied. */
float elx_lexicon_noise(const elx_lexicon *lexicon, uint32_t channel);

/* Never anchors from now on, and saves that. A cycle that keeps to a clock needs no anchor, and
 * would lose its phase in a cycle that has no burst. */
void elx_lexicon_ignore_bursts(elx_lexicon *lexicon);

/* Whether the signal comes in bursts, so that each segment begins a little before one. */
bool elx_lexicon_is_anchored(const elx_lexicon *lexicon);

/* Takes one frame. Returns true if it has written a segment, of which there is at most one. */
bool elx_lexicon_push(elx_lexicon *lexicon, const float *frame, elx_segment *segment);

/* Pushes up to `count` frames, stopping early once `capacity` segments are written. Stores how
 * many were written, and returns the frames taken. */
size_t elx_lexicon_run(elx_lexicon *lexicon, const float *frames, size_t count,
                       elx_segment *segments, size_t capacity, size_t *written);

/* Ends the stream here, as a gap would. Call it until it returns false: each true writes one
 * segment, at the work of up to 2 * min_length * stride pushes. A forecast then still goes on from
 * the last frame, and so may pushes. */
bool elx_lexicon_flush(elx_lexicon *lexicon, elx_segment *segment);

/* The work counted at the latest push, and the most at any. */
uint32_t elx_lexicon_last_work(const elx_lexicon *lexicon);
uint32_t elx_lexicon_peak_work(const elx_lexicon *lexicon);

/* The terms, whose frames are steps. They move with a baseline that wanders. When two are merged,
 * the last slot moves into the one that is freed, and the less used number is seen no more. */
const elx_vocabulary *elx_lexicon_vocabulary(const elx_lexicon *lexicon);

/* As elx_vocabulary_use_isa. */
bool elx_lexicon_use_isa(elx_lexicon *lexicon, elx_isa isa);

/* Numbers new terms from `first` on, unless the next number is already higher. */
void elx_lexicon_number_from(elx_lexicon *lexicon, uint32_t first);

/* Forecasts the next `count` frames into `frames`, from a back-off Markov model of the terms. It
 * changes nothing that a push depends on. Returns false, writing nothing, if there is no term.
 *
 * With `draws` 0 it writes the likeliest course. Otherwise it writes that many courses, one after
 * another, each with its terms and their durations drawn at random from `seed`. Their mean is the
 * expected value, and their spread its uncertainty.
 * Work: a match of each term for every min_length steps not yet in a segment,
 * plus a few steps for each value written. */
bool elx_lexicon_forecast(elx_lexicon *lexicon, size_t count, uint32_t draws, uint32_t seed,
                          float *frames);

/* Writes the configuration and all that was learned, if it fits in `capacity`. Returns its length
 * either way. Frames not yet in a segment are left out. */
size_t elx_lexicon_save(const elx_lexicon *lexicon, void *out, size_t capacity);

/* Checks saved bytes whole and stores their configuration. On ELX_OK, a lexicon of that
 * configuration will load them. */
elx_status elx_lexicon_saved_config(const void *data, size_t bytes, elx_lexicon_config *config);

/* Restores what a lexicon of the same configuration saved, and drops the frames not yet in a
 * segment. Frames go on being counted. On failure the lexicon is unchanged. Bytes of the first
 * saved form go on as they were learned: with no anchors, lifts, retiming or merges. */
elx_status elx_lexicon_load(elx_lexicon *lexicon, const void *data, size_t bytes);

ELX_END_DECLS

#endif
