/* The conditions that want a person, and the limits that a user may set on them.
 * docs/alarms.md says what raises and what clears each. */
#ifndef EDGELEX_ALARM_H
#define EDGELEX_ALARM_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

/* Later releases add conditions, so be ready for a number that is not here. */
typedef enum {
    ELX_CONDITION_ASYSTOLE = 0,
    ELX_CONDITION_VENTRICULAR_FIBRILLATION = 1,
    ELX_CONDITION_VENTRICULAR_TACHYCARDIA = 2,
    ELX_CONDITION_EXTREME_BRADYCARDIA = 3,
    ELX_CONDITION_EXTREME_TACHYCARDIA = 4,
    ELX_CONDITION_ABOVE_LIMIT = 5,
    ELX_CONDITION_BELOW_LIMIT = 6,
    ELX_CONDITION_BRADYCARDIA = 7,
    ELX_CONDITION_TACHYCARDIA = 8,
    ELX_CONDITION_PAUSE = 9,
    ELX_CONDITION_ATRIAL_FIBRILLATION = 10,
    ELX_CONDITION_ABNORMAL = 11,
    ELX_CONDITION_NO_SIGNAL = 12,
    ELX_CONDITION_FREQUENT_ECTOPY = 13,
    ELX_CONDITION_POOR_SIGNAL = 14,
    ELX_CONDITION_LIMIT_EXPECTED = 15,
    ELX_CONDITION_COUNT = 16
} elx_condition;

typedef enum {
    ELX_PRIORITY_NONE = 0,
    ELX_PRIORITY_LOW = 1,
    ELX_PRIORITY_MEDIUM = 2,
    ELX_PRIORITY_HIGH = 3
} elx_priority;

typedef struct {
    const char *name;
    uint32_t outranks; /* a bit a condition: while this one is active, those are not */
    uint16_t raise_s;  /* it is raised once it has held this long... */
    uint16_t clear_s;  /* ...and cleared once it has been seen to be absent this long */
    uint8_t priority;  /* elx_priority */
    bool lingers;      /* each time that it soon comes back, clearing takes `clear_s` longer */
} elx_condition_rule;

/* Returns NULL for a number that is no condition's. */
const elx_condition_rule *elx_condition_describe(uint32_t condition);

typedef enum {
    ELX_LIMIT_DISABLE = 0,    /* the condition `subject` is never raised if the value is 1 */
    ELX_LIMIT_ABOVE = 1,      /* the channel `subject` may not exceed the value, in its own unit */
    ELX_LIMIT_BELOW = 2,      /* nor fall under it. An infinite value lifts either limit */
    ELX_LIMIT_FAST_BPM = 3,   /* 30 to 350 */
    ELX_LIMIT_SLOW_BPM = 4,   /* 15 to 200 */
    ELX_LIMIT_PAUSE_S = 5,    /* 1 to 60 */
    ELX_LIMIT_SENSITIVITY = 6 /* 0.01 to 100: alarm levels are multiplied by it */
} elx_limit_kind;

/* A model's section LIMS is an array of these. */
typedef struct {
    uint16_t kind;    /* elx_limit_kind */
    uint16_t subject; /* 0 for a kind that has none */
    float value;
} elx_limit;

ELX_END_DECLS

#endif
