/* A term of a monitor's vocabulary, as elx_monitor_term() shows it. */
#ifndef EDGELEX_TERM_H
#define EDGELEX_TERM_H

#include "edgelex/base.h"

/* `samples` is valid until the next frame is pushed. */
typedef struct {
    const float *samples; /* `length` frames of `channels` values */
    uint32_t value_step;  /* value i is samples[i * value_step] */
    uint32_t length;
    uint32_t channels;
    uint32_t stride; /* conditioned samples that one of its frames stands for */
    uint32_t number;
    uint32_t count; /* segments or beats that it has described */
    bool is_normal;
} elx_term_view;

#endif
