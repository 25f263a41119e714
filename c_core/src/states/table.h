/* The STAT section, read in place. Lengths are in steps, values in deviations of the misfit, and
 * costs in nats. */
#ifndef ELX_STATES_TABLE_H
#define ELX_STATES_TABLE_H

#include "edgelex/states.h"

#define ELX_STATES_VERSION 1U

typedef struct {
    uint32_t version;
    uint32_t count;     /* of states */
    uint32_t channel;   /* the one that a monitor passes on */
    uint32_t block;     /* a step is the mean of this many samples */
    uint32_t delay;     /* a line is decided this long after its end */
    uint32_t max_steps; /* every line ends here, so that no sum runs for ever */
    float gain;         /* from the samples' units to deviations */
} elx_states_header;

typedef struct {
    float length, length_weight; /* a length costs length_weight x its squared distance */
    float slope, slope_variance;
    float shortest, longest; /* a line outside these raises an alarm */
} elx_state_shape;

typedef struct {
    const elx_states_header *header;
    const elx_state_shape *shapes; /* [state] */
    const float *costs;            /* [from][to]: of starting a line */
    const float *alarms;           /* [from][to]: the transition's alarm level */
} elx_states_table;

/* Fills `table` and returns true if the bytes are a whole and sound table. */
bool elx_states_table_open(elx_states_table *table, const void *data, size_t bytes);

#endif
