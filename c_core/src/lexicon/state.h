/* The inside of a lexicon. Each segment passes through phases, and each phase is cut into small
 * pieces of work (mostly one MDTW row), so that a push can stop at its quota. */
#ifndef EDGELEX_LEXICON_STATE_H
#define EDGELEX_LEXICON_STATE_H

#include "edgelex/lexicon.h"
#include "lexicon/forecast.h"
#include "lexicon/plain.h"
#include "lexicon/scale.h"
#include "lexicon/slots.h"

/* Segments that the Markov model remembers. */
#define ELX_HISTORY 256U

/* The work of keeping one term's accounts after a row. */
#define ELX_LANE_WORK 4U

#define ELX_RECALL_ROWS 3U

/* Fewer steps than this are hardly a shape. They have no phase, and their level is what counts. */
#define ELX_LEAST_SHAPE 8U

/* Passes over the steps that elx_find_onset() makes, beside one for each channel. */
#define ELX_ANCHOR_PASSES 14U

/* Beyond this many noise scales, the baseline may as well move without limit. */
#define ELX_MOST_WANDER 1000.0F

/* No window counts as more bursty than this, and so many windows decide. */
#define ELX_MOST_OCTAVES 5.0F
#define ELX_BURST_WINDOWS 16.0F

typedef enum {
    ELX_PHASE_WAIT,       /* for the longest segment's steps */
    ELX_PHASE_MATCH,      /* every term against them */
    ELX_PHASE_ALIGN,      /* the best term again, to average the steps in */
    ELX_PHASE_MERGE,      /* that term against the others */
    ELX_PHASE_WAIT_AHEAD, /* no term fits: for the steps after the longest segment */
    ELX_PHASE_RECALL,     /* where else the new term occurs */
    ELX_PHASE_LOOK_AHEAD, /* where known terms resume after it */
    ELX_PHASE_REPORT
} elx_phase;

/* A way to describe the first `length` steps, at `cost` bits a value. */
typedef struct {
    float cost;
    uint32_t length;
} elx_fit;

typedef struct {
    elx_fit whole;  /* by all of the term */
    elx_fit prefix; /* by its beginning */
    float price;    /* bits a value, added when terms are ranked */
} elx_match;

/* Of a term's recent segments, in steps. */
typedef struct {
    float mean;
    float variance;
} elx_duration;

/* The segment in hand. */
typedef struct {
    uint32_t slot; /* ELX_NO_SLOT drops the steps unreported */
    uint32_t length;
    float cost;
    float share;
    bool is_new;
    bool is_cut;
    bool trims; /* the term is to end where the segment stops resembling it */
} elx_choice;

/* A pass over the steps, to choose a new term's length. */
typedef struct {
    uint32_t next; /* recall: counts up through the buffer; look-ahead: counts down the steps */
    uint32_t end;  /* steps in the pass, from the new term's first */
    float rest;    /* the least bits for the steps passed */
    float best;    /* bits saved by choice.length */
} elx_birth;

/* Whether the signal comes in bursts. */
typedef struct {
    float octaves; /* by which the mean activity is above the quiet part's, over recent windows */
    float windows; /* in that mean */
    bool is_anchored;
    bool is_ignored; /* at the caller's wish */
} elx_bursts;

/* How one channel's baseline moves, in units of 1 / gain. */
typedef struct {
    float drift;  /* the mean error of the latest matches */
    float wander; /* the most that a term may be lifted */
} elx_baseline;

struct elx_lexicon {
    elx_lexicon_config config;
    elx_vocabulary *vocabulary;
    elx_baseline *baselines; /* by channel */
    float *lifts;            /* [channel][slot] */
    elx_scale *scales;       /* by channel */
    float *gains;            /* by channel: (error * gain)^2 is in bits */

    float *sums; /* of the step being gathered, by channel */
    uint32_t gathered;
    elx_bursts bursts;
    float *buffer; /* `past` steps that were in segments, and then `steps` */
    uint32_t past;
    float *steps; /* not yet in a segment; a gap's are NaN */
    uint32_t held;
    uint32_t clear; /* those before the first gap */
    uint64_t start; /* the frame at which they begin */
    bool is_flushing;
    bool is_plain; /* no anchors, lifts, retiming or merges, as in the first saved form */

    elx_phase phase;
    uint32_t skip;            /* steps before those that are matched */
    uint32_t window;          /* steps that may be matched */
    uint32_t anchored_length; /* of the segment, or 0 if the match is to choose it */
    elx_band band;
    elx_choice choice;
    float cheapest; /* the least cost yet by a term that is not young */
    elx_birth birth;
    float *recalled; /* bits saved, by length */
    float *cells;    /* [column][slot] */
    float *least;    /* these by slot */
    bool *live;
    elx_match *matches;

    elx_duration *durations;      /* by slot */
    uint8_t history[ELX_HISTORY]; /* a ring of slots; ELX_NO_SLOT for a gap or an evicted term */
    uint32_t history_next;
    uint32_t repeats; /* stops at UINT32_MAX */
    float *forecast_cells;
    elx_position ending; /* kept by a flush, which takes the steps that would show it */
    bool has_ended;

    uint32_t quota;
    uint32_t work;
    uint32_t peak_work;
};

/* Steps that a birth looks at, behind and ahead. */
static inline uint32_t elx_lexicon_span(const elx_lexicon_config *config) {
    return config->recall + 2 * config->max_length;
}

static inline uint32_t elx_steps_ahead(const elx_lexicon *lexicon) {
    return elx_lexicon_span(&lexicon->config) - lexicon->past;
}

static inline const float *elx_step_at(const elx_lexicon *lexicon, uint32_t index) {
    return lexicon->steps + (size_t)index * lexicon->config.channels;
}

/* The slot used `age` segments before the latest. */
static inline uint8_t elx_history_at(const elx_lexicon *lexicon, uint32_t age) {
    return lexicon->history[(lexicon->history_next - 1 - age) % ELX_HISTORY];
}

/* Whether the segment of that age founded a term that has not been used since. */
static inline bool elx_was_birth(const elx_lexicon *lexicon, uint32_t age) {
    const uint8_t slot = elx_history_at(lexicon, age);
    return slot != ELX_NO_SLOT && lexicon->vocabulary->slots[slot].count == 1;
}

bool elx_lexicon_valid(const elx_lexicon_config *config);
elx_vocabulary_config elx_lexicon_vocabulary_config(const elx_lexicon_config *config);
uint32_t elx_lexicon_capacity(const elx_lexicon_config *config); /* steps in the buffer */
uint32_t elx_lexicon_cells(const elx_lexicon_config *config);
uint32_t elx_lexicon_quota(const elx_lexicon_config *config, bool is_plain);

bool elx_may_anchor(const elx_lexicon *lexicon);

/* Steps to wait for before a match. An anchor needs to see past the longest segment. */
static inline uint32_t elx_steps_wanted(const elx_lexicon *lexicon) {
    const elx_bursts *bursts = &lexicon->bursts;
    const bool anchors =
        elx_may_anchor(lexicon) && (bursts->is_anchored || bursts->windows == 0.0F);
    return lexicon->config.max_length + (anchors ? lexicon->config.min_length : 0);
}

/* Learns whether the signal comes in bursts. If so, sets skip, window and anchored_length. */
void elx_find_onset(elx_lexicon *lexicon);

/* Sets each term's lift towards `count` frames, whose values are `value_step` floats apart. */
void elx_lift_terms(elx_lexicon *lexicon, const float *frames, size_t value_step, uint32_t count);

/* A term's lift towards the latest steps, which no match has seen yet. A whole cycle's mean is the
 * same at any phase. 0 while the baseline is still. Work: the term's length. */
float elx_lift_now(const elx_lexicon *lexicon, uint32_t slot, uint32_t channel);

/* Any short piece fits somewhere once it is lifted. So while the baseline wanders, a term also pays
 * for its label and level, which is dearer for a short or rare one. In bits a value. */
float elx_lift_price(const elx_lexicon *lexicon, uint32_t slot);

/* Moves the terms to the level of the steps just traced against `length` frames of the chosen. */
void elx_follow_level(elx_lexicon *lexicon, const elx_band *band, uint32_t length);

/* Hears that no term fitted, which may be because the baseline moved further than was allowed. */
void elx_doubt_level(elx_lexicon *lexicon);

/* Each of these does one piece of work, counts it, and may move on to another phase. */
void elx_match_begin(elx_lexicon *lexicon);
void elx_match_row(elx_lexicon *lexicon);
void elx_align_row(elx_lexicon *lexicon);
void elx_merge_begin(elx_lexicon *lexicon);
void elx_merge_row(elx_lexicon *lexicon);
void elx_anchored_birth(elx_lexicon *lexicon);
void elx_recall_begin(elx_lexicon *lexicon);
void elx_recall_row(elx_lexicon *lexicon);
void elx_look_ahead_row(elx_lexicon *lexicon);

/* Reads the steps that are not yet in a segment, up to any gap, without learning from them. */
elx_position elx_lexicon_locate(elx_lexicon *lexicon);

/* Drops the steps held and the segment in hand. */
void elx_lexicon_drop_pending(elx_lexicon *lexicon);

#endif
