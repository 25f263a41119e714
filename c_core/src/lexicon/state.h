/* The inside of a lexicon. Each segment passes through phases, and each phase is cut into small
 * pieces of work (mostly one MDTW row), so that a push can stop at its quota. */
#ifndef EDGELEX_LEXICON_STATE_H
#define EDGELEX_LEXICON_STATE_H

#include "edgelex/lexicon.h"
#include "lexicon/forecast.h"
#include "lexicon/scale.h"
#include "lexicon/slots.h"

/* Segments that the Markov model remembers. */
#define ELX_HISTORY 256U

/* The work of keeping one term's accounts after a row. */
#define ELX_LANE_WORK 4U

#define ELX_RECALL_ROWS 3U

typedef enum {
    ELX_PHASE_WAIT,       /* for the longest segment's steps */
    ELX_PHASE_MATCH,      /* every term against them */
    ELX_PHASE_ALIGN,      /* the best term again, to merge */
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

struct elx_lexicon {
    elx_lexicon_config config;
    elx_vocabulary *vocabulary;
    elx_scale *scales; /* by channel */
    float *gains;      /* by channel: (error * gain)^2 is in bits */

    float *sums; /* of the step being gathered, by channel */
    uint32_t gathered;
    float *buffer; /* `past` steps that were in segments, and then `steps` */
    uint32_t past;
    float *steps; /* not yet in a segment; a gap's are NaN */
    uint32_t held;
    uint32_t clear; /* those before the first gap */
    uint64_t start; /* the frame at which they begin */
    bool is_flushing;

    elx_phase phase;
    uint32_t window; /* steps that the segment may take */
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

bool elx_lexicon_valid(const elx_lexicon_config *config);
elx_vocabulary_config elx_lexicon_vocabulary_config(const elx_lexicon_config *config);
uint32_t elx_lexicon_capacity(const elx_lexicon_config *config); /* steps in the buffer */
uint32_t elx_lexicon_cells(const elx_lexicon_config *config);
uint32_t elx_lexicon_quota(const elx_lexicon_config *config);

/* Each of these does one piece of work, counts it, and may move on to another phase. */
void elx_match_begin(elx_lexicon *lexicon);
void elx_match_row(elx_lexicon *lexicon);
void elx_align_row(elx_lexicon *lexicon);
void elx_recall_begin(elx_lexicon *lexicon);
void elx_recall_row(elx_lexicon *lexicon);
void elx_look_ahead_row(elx_lexicon *lexicon);

/* Reads the steps that are not yet in a segment, up to any gap, without learning from them. */
elx_position elx_lexicon_locate(elx_lexicon *lexicon);

/* Drops the steps held and the segment in hand. */
void elx_lexicon_drop_pending(elx_lexicon *lexicon);

#endif
