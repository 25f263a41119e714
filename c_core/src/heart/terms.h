/* BeatLex anchored at the beats: the vocabulary of beat shapes, each term's traits, and which
 * terms are normal. */
#ifndef ELX_HEART_TERMS_H
#define ELX_HEART_TERMS_H

#include "edgelex/vocabulary.h"
#include "heart/sinus.h"

/* This much steadiness admits a term to the normal family. */
#define ELX_STEADY_ENOUGH 0.5F
#define ELX_CORRECTION_STEP 0.125F

/* A term of this many beats may join the normal family, and others may be abnormal against it. */
enum { ELX_ESTABLISHED_BEATS = 4 };

typedef struct {
    elx_traits mean;
    float recent_beats; /* its recent beats, fading */
    uint16_t beats;     /* that `mean` rests on; stops at a small cap */
    bool vouched;       /* training labels said that it is normal */
    int8_t correction;  /* what they add to its evidence, in ELX_CORRECTION_STEPs */
} elx_term_stats;

typedef struct {
    elx_vocabulary *vocabulary;
    elx_term_stats *stats; /* by slot */
    float *previous;       /* the last beat's shape */
    float *scratch;        /* room for one shape */
    uint32_t leads;
    uint32_t normal;     /* the slot of the normal term; 0 while there is none */
    uint32_t last_slot;  /* of the last beat, or ELX_NO_SLOT */
    uint32_t searched;   /* slots that the current beat has met */
    float recent_births; /* recent ones, fading */
} elx_terms;

elx_vocabulary_config elx_terms_config(const elx_heart_config *config);

/* Begins the search for a measured beat. */
void elx_terms_begin(elx_terms *terms, elx_beat *beat);

/* Compares the beat with one more term. True when `match` is complete. */
bool elx_terms_search(elx_terms *terms, const elx_sinus *sinus, elx_beat *beat);

/* Whether the best term fits well enough to describe the beat. */
bool elx_terms_match(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat);

/* Keeps the shape of a beat, for the next to be compared with. */
void elx_terms_note(elx_terms *terms, const elx_beat *beat);

/* The beat's term as it would be, once the beat had joined or founded it. Its evidence and its
 * recent beats are still without the beat's. */
elx_term_stats elx_terms_preview(const elx_terms *terms, const elx_sinus *sinus,
                                 const elx_beat *beat);

/* Merges the beat into its term, or makes it a new one and returns true. Sets `match.slot`. */
bool elx_terms_learn(elx_terms *terms, const elx_sinus *sinus, elx_beat *beat);

/* Adds the beat's evidence to its term, and chooses the normal term anew. */
void elx_terms_review(elx_terms *terms, const elx_beat *beat);

/* Whether a term looks normally conducted, though its shape may differ from the normal term's. */
bool elx_terms_in_family(const elx_terms *terms, const elx_sinus *sinus, uint32_t slot);

/* Its slot, or ELX_NO_SLOT if no abnormal term has recurred of late. */
uint32_t elx_terms_commonest_abnormal(const elx_terms *terms);

/* The correlation of one lead of a shape with the normal term, or 0 if there is none. */
float elx_terms_correlation(const elx_terms *terms, const elx_shape *shape, uint32_t lead);

#endif
