/* What the monitor needs of a stage that watches the conditioned signal. */
#ifndef ELX_BASE_STAGE_H
#define ELX_BASE_STAGE_H

#include "base/soft_float.h"
#include "edgelex/event.h"
#include "edgelex/model.h"
#include "edgelex/term.h"

/* Firmware may be built without a profile, or without the forecaster. */
#ifdef ELX_WITHOUT_HEART
#define ELX_HAS_HEART false
#else
#define ELX_HAS_HEART true
#endif

#ifdef ELX_WITHOUT_GENERIC
#define ELX_HAS_GENERIC false
#else
#define ELX_HAS_GENERIC true
#endif

#ifdef ELX_WITHOUT_FORECAST
#define ELX_HAS_FORECAST false
#else
#define ELX_HAS_FORECAST true
#endif

/* The most events that a stage appends in one push or flush. */
#define ELX_STAGE_MAX_EVENTS 6
#define ELX_MOST_WAITING_BEATS 8

/* A fault goes on until its level has sunk to this share of the threshold. */
#define ELX_RECOVERED_LEVEL 0.7F

/* What a stage knows at once of a fault that its anomalies will describe in hindsight. */
typedef struct {
    float level;       /* 1 is the threshold; NaN if nothing can be judged */
    uint32_t age;      /* frames since the stretch that it is about began */
    uint32_t reasons;  /* elx_reason */
    uint32_t channels; /* a bit each */
    uint32_t patience; /* frames for which a fault may seem to be over, and yet go on */
} elx_suspicion;

typedef struct {
    float score;                    /* join distance of the latest window, or NaN */
    float alarm;                    /* the highest alarm level, where 1 is the threshold, or NaN */
    elx_signal_state signal;        /* OK, NOISY or NO_BEAT; the monitor reports each change */
    uint32_t signal_age;            /* frames since a changed `signal` really began, or 0 */
    uint32_t work;                  /* counted at this frame */
    const elx_suspicion *suspicion; /* NULL unless it changed at this frame */
} elx_verdict;

/* Events count conditioned frames from 0, and terms from 0; the monitor converts both. */
typedef struct {
    /* Bytes of RAM, or 0 unless every section that the stage reads is present and sound. */
    size_t (*size)(const elx_model *model);
    uint32_t (*max_work)(const elx_model *model);
    /* `memory` is zeroed and has size() bytes. The model's view outlives the stage. */
    void *(*init)(void *memory, size_t bytes, const elx_model *model);
    /* `frame` is all NaN, or all finite and within about 1e15. `signal` is the raw input's state
     * at this frame: OK, FLAT, CLIPPED, or the reason for the NaN. */
    elx_verdict (*push)(void *stage, const float *frame, elx_signal_state signal,
                        elx_outbox *outbox);
    /* Reports what is undecided. Returns true if there is more, and must be called again. */
    bool (*flush)(void *stage, elx_outbox *outbox);
    /* The rest may be NULL. This one gives the latest suspicion, which a flush may raise. */
    const elx_suspicion *(*suspicion)(const void *stage);
    /* The next three behave as the monitor's functions of the same names,
     * except that a failed load may leave the stage in any state. */
    size_t (*save)(const void *stage, void *out, size_t capacity);
    elx_status (*load)(void *stage, const void *data, size_t bytes);
    bool (*term)(const void *stage, uint32_t index, elx_term_view *term);
    /* Terms born from now on are numbered `next` or higher. */
    void (*reserve_terms)(void *stage, uint32_t next);
    /* What the forecaster goes by: a stage's lexicon, or else the beats that it has yet to report.
     * Those are written as their ages in frames, the oldest first, and counted. */
    struct elx_lexicon *(*lexicon)(void *stage);
    uint32_t (*waiting_beats)(const void *stage, uint32_t ages[ELX_MOST_WAITING_BEATS]);
} elx_profile;

extern const elx_profile elx_generic_profile;
extern const elx_profile elx_heart_profile;
extern const elx_profile elx_states_stage;

static inline void elx_emit(elx_outbox *outbox, const elx_event *event) {
    if (outbox->count < outbox->capacity) {
        outbox->events[outbox->count++] = *event;
    } else {
        outbox->lost++;
    }
}

#endif
