/* A monitor's insides, shared by the files that run it and that checkpoint it. */
#ifndef ELX_MONITOR_STATE_H
#define ELX_MONITOR_STATE_H

#include "edgelex/conditioner.h"
#include "edgelex/monitor.h"
#include "monitor/stages.h"
#include "signal/check.h"

/* A signal state, and the frame at which it began. */
typedef struct {
    uint64_t since;
    elx_signal_state state;
} elx_spell;

struct elx_monitor {
    elx_model model;
    elx_monitor_config config;
    size_t bytes;
    elx_monitor_counters counters;

    elx_signal_check check;
    elx_tree *tree;
    elx_conditioner *conditioner;
    const elx_profile *stage_kinds[ELX_MAX_STAGES];
    void *stages[ELX_MAX_STAGES];
    uint32_t stage_count;

    uint64_t inner_frames; /* conditioned so far */
    uint32_t term_offset, next_term;
    elx_reading reading;

    elx_spell raw;              /* the input's state, held through brief recoveries */
    elx_spell judged;           /* the profile's verdict */
    uint64_t reported_since;    /* the sample of the last signal event */
    uint32_t good_frames;       /* in a row, while `raw` is still bad */
    uint32_t recovery_frames;   /* that many end a bad spell */
    elx_signal_state gap_cause; /* of the latest missing frame */
};

#endif
