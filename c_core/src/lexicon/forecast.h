/* The parts of the lexicon's forecast that the monitor's forecaster uses too. */
#ifndef ELX_LEXICON_FORECAST_H
#define ELX_LEXICON_FORECAST_H

#include "edgelex/lexicon.h"

/* The Markov model's longest context. Five working days and a weekend need five. */
#define ELX_MAX_ORDER 6U

/* Where the stream stands among its terms. */
typedef struct {
    uint8_t context[ELX_MAX_ORDER]; /* the latest slots, the latest first */
    uint32_t slot;                  /* of the term under way, or ELX_NO_SLOT between terms */
    float done;                     /* the part of that term that has passed */
    float late;                     /* frames pushed since then */
} elx_position;

/* What has followed a context of `order` terms, by slot. */
typedef struct {
    uint32_t order;
    uint32_t total;
    uint16_t counts[ELX_VOCABULARY_MAX_SLOTS];
} elx_followers;

/* So many steps are so many of a term's. */
typedef struct {
    float cost; /* bits a step */
    uint32_t slot;
    uint32_t steps;
    uint32_t term_steps;
} elx_term_reading;

/* elx_lexicon_locate() in small pieces. Frames may be pushed in between, until it is stale. */
typedef struct {
    elx_position at;
    uint64_t start;      /* the lexicon's, when it began */
    uint32_t first, end; /* the steps that are still to be read */
    uint32_t tried;      /* pieces done on those */
    elx_followers seen;
    elx_term_reading best;
} elx_locator;

void elx_locator_begin(const elx_lexicon *lexicon, elx_locator *locator);

/* Whether its steps have gone into a segment, so that it must begin again. */
bool elx_locator_is_stale(const elx_lexicon *lexicon, const elx_locator *locator);

/* Does one piece, of at most elx_locator_work(). True once `at` is the position. */
bool elx_locator_step(elx_lexicon *lexicon, elx_locator *locator);
uint32_t elx_locator_work(const elx_lexicon *lexicon);

/* All of it at once. After a flush it gives the position at which the stream ended. */
void elx_locator_run(elx_lexicon *lexicon, elx_locator *locator);

/* How much of the context, up to `most`, came just before the segment of this age. */
uint32_t elx_shared_order(const elx_lexicon *lexicon, const elx_position *at, uint32_t age,
                          uint32_t most);

/* The term's value when the part `done` of it has passed. */
float elx_term_value(const elx_vocabulary *vocabulary, uint32_t slot, uint32_t channel, float done);

#endif
