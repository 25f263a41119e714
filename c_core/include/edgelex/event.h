/* What a monitor reports, and the caller's buffer that receives it. */
#ifndef EDGELEX_EVENT_H
#define EDGELEX_EVENT_H

#include "edgelex/base.h"

#define ELX_NO_TERM 0xFFFFFFFF

typedef enum {
    ELX_EVENT_SEGMENT = 0, /* sample, end, term, is_new, score (the cost, in bits a sample) */
    ELX_EVENT_BEAT = 1,    /* sample, term (or ELX_NO_TERM), is_new, label, score, rate_bpm */
    ELX_EVENT_ANOMALY = 2, /* sample, end, peak, score, reasons */
    ELX_EVENT_SIGNAL = 3,  /* sample, signal */
    ELX_EVENT_STATE = 4,   /* sample, end, term (the pattern HMM's state), score */
    ELX_EVENT_ALARM = 5 /* sample (when it began, or ended), condition, active, channels, reasons */
} elx_event_type;

typedef enum {
    ELX_LABEL_NORMAL = 0,
    ELX_LABEL_EARLY = 1,
    ELX_LABEL_ABNORMAL = 2,
    ELX_LABEL_UNKNOWN = 3
} elx_label;

typedef enum {
    ELX_SIGNAL_OK = 0,
    ELX_SIGNAL_FLAT = 1,
    ELX_SIGNAL_CLIPPED = 2,
    ELX_SIGNAL_NOISY = 3,
    ELX_SIGNAL_LEAD_OFF = 4,
    ELX_SIGNAL_GAP = 5,
    ELX_SIGNAL_NO_BEAT = 6,
    ELX_SIGNAL_DISCONNECTED = 7
} elx_signal_state;

/* Bits of `reasons`. An anomaly of rhythm sets RHYTHM and the bit that says which. Only alarms have
 * those from FLAT on. */
typedef enum {
    ELX_REASON_SHAPE = 0x0001,
    ELX_REASON_RARE_TERM = 0x0002,
    ELX_REASON_AMPLITUDE = 0x0004,
    ELX_REASON_LEVEL = 0x0008,
    ELX_REASON_ROUGHNESS = 0x0010,
    ELX_REASON_STUCK = 0x0020,
    ELX_REASON_SURPRISE = 0x0040,
    ELX_REASON_RHYTHM = 0x0080,
    ELX_REASON_PAUSE = 0x0100,
    ELX_REASON_FAST = 0x0200,
    ELX_REASON_SLOW = 0x0400,
    ELX_REASON_RUN = 0x0800,
    ELX_REASON_BIGEMINY = 0x1000,
    ELX_REASON_TRIGEMINY = 0x2000,
    ELX_REASON_QUADRIGEMINY = 0x4000,
    ELX_REASON_TRANSITION = 0x8000,
    ELX_REASON_DURATION = 0x10000,
    ELX_REASON_FLAT = 0x20000,
    ELX_REASON_CLIPPED = 0x40000,
    ELX_REASON_NOISY = 0x80000,
    ELX_REASON_LEAD_OFF = 0x100000,
    ELX_REASON_GAP = 0x200000,
    ELX_REASON_NO_BEAT = 0x400000,
    ELX_REASON_DISCONNECTED = 0x800000,
    ELX_REASON_IRREGULAR = 0x1000000,
    ELX_REASON_SPECTRUM = 0x2000000,
    ELX_REASON_RELATION = 0x4000000,
    ELX_REASON_RECURRING = 0x8000000,
    ELX_REASON_DRIFT = 0x10000000
} elx_reason;

/* Fields that an event's type does not list are zero. A span is [sample, end). Beat and anomaly
 * scores are alarm levels: 1 is the threshold, and higher is more abnormal. */
typedef struct {
    uint64_t sample;
    uint64_t end;
    uint64_t peak;
    float score;
    uint32_t term;
    uint32_t reasons;
    uint8_t type;      /* elx_event_type */
    uint8_t is_new;    /* the term was born here */
    uint8_t label;     /* elx_label */
    uint8_t signal;    /* elx_signal_state */
    float rate_bpm;    /* the present heart rate, or NaN where it cannot be trusted */
    uint16_t channels; /* a bit for each channel at fault */
    uint8_t condition; /* elx_condition */
    uint8_t active;    /* 1 when it is raised, 0 when it is cleared */
} elx_event;

/* The core appends; the caller reads events[0..count) and sets `count` back to 0. */
typedef struct {
    elx_event *events;
    uint32_t capacity;
    uint32_t count;
    uint32_t lost; /* events that found the outbox full */
} elx_outbox;

#endif
