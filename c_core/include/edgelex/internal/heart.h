/* The ecg and ppg profiles as an object of their own, for training: conditioned frames in; beats,
 * their labels and rhythm alarms out. docs/heart.md gives the method and the stored bytes. */
#ifndef EDGELEX_INTERNAL_HEART_H
#define EDGELEX_INTERNAL_HEART_H

#include "edgelex/dictionary.h"
#include "edgelex/event.h"

ELX_BEGIN_DECLS

#define ELX_HEART_VERSION 1
#define ELX_HEART_MAX_LEADS 2
/* The rates that frames must come at. */
#define ELX_HEART_ECG_RATE_HZ 180
#define ELX_HEART_PULSE_RATE_HZ 120
/* The longest dictionary window: it must end before its beat is judged. */
#define ELX_HEART_MAX_WINDOW 360

/* An ECG's beat is also scored by the window that ends this much sooner, and holds its P wave. */
#define ELX_HEART_ONSET_FRAMES 32

/* The model's section HART. */
typedef struct {
    uint32_t version;
    uint32_t pulse;   /* 1 for a pulse wave, 0 for an ECG */
    uint32_t leads;   /* 1 to ELX_HEART_MAX_LEADS */
    uint32_t terms;   /* slots in the vocabulary, 4 to 32 */
    float threshold;  /* a beat's score is divided by this; 0.1 to 100 */
    float join_limit; /* the join distance that normal beats stay below; above 0 */
    float pause_s;    /* the shortest pause; 1 to 60 */
    float slow_bpm;   /* 0 to fast_bpm */
    float fast_bpm;   /* to 1000 */
} elx_heart_config;

typedef struct elx_heart elx_heart;

/* Bytes needed, or 0 if the configuration is invalid. `dictionary` may be NULL. */
size_t elx_heart_size(const elx_heart_config *config, const elx_dictionary *dictionary);

/* NULL if the size is 0, or the memory short or misaligned. */
elx_heart *elx_heart_init(void *memory, size_t bytes, const elx_heart_config *config,
                          const elx_dictionary *dictionary);

/* Takes up to `count` frames, each all NaN or all within 1e15, and returns how many: it stops
 * when the outbox is nearly full. Events count frames from 0. */
size_t elx_heart_run(elx_heart *heart, const float *frames, size_t count, elx_outbox *outbox);

/* Reports the next undecided beat. Call it until it returns false. */
bool elx_heart_flush(elx_heart *heart, elx_outbox *outbox);

/* Declares every term that has recurred to be normal, after a run over labelled normal data. */
void elx_heart_vouch(elx_heart *heart);

/* From now on, adds `evidence` to the log of the odds that a beat of this term is ventricular.
 * Does nothing if no term has that number. */
void elx_heart_correct(elx_heart *heart, uint32_t term, float evidence);

/* 1 or -1: what the first lead is multiplied by before it meets the terms and the dictionary. */
float elx_heart_polarity(const elx_heart *heart);

/* Where in a dictionary window a beat lies when it is scored: this many frames from its end. */
uint32_t elx_heart_join_lag(uint32_t window);

/* Whether it joins every frame's window with the dictionary, and not only its beats'. */
bool elx_heart_scores_frames(const elx_heart_config *config, const elx_dictionary *dictionary);

/* What to add to the evidence that a beat is ventricular, for a wearer whose labelled normal beats
 * of training seldom had more than `high_evidence`. All are natural logs of odds. */
float elx_heart_wearer_evidence(float high_evidence);

/* Writes what was learned if it fits in `capacity`, and returns its length either way. */
size_t elx_heart_save(const elx_heart *heart, void *out, size_t capacity);

/* Restores it into an object that has taken no frame. After a failure, initialise it again. */
elx_status elx_heart_load(elx_heart *heart, const void *data, size_t bytes);

ELX_END_DECLS

#endif
