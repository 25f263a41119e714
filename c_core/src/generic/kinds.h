/* What each kind of gauge is. A kind's number is only its name in a model. */
#ifndef ELX_GENERIC_KINDS_H
#define ELX_GENERIC_KINDS_H

#include "edgelex/internal/gauges.h"

typedef enum {
    ELX_FROM_MEAN,     /* a channel: the mean of a value that each sample has */
    ELX_FROM_HIGHEST,  /* a channel: the highest such value */
    ELX_FROM_RANGE,    /* a channel: its highest sample less its lowest */
    ELX_FROM_DISTANCE, /* a probe: the distance that its join has already found */
    ELX_FROM_SEARCH    /* a probe: a search of its dictionary */
} elx_reading_source;

typedef struct {
    uint32_t reason; /* elx_reason */
    elx_reading_source source;
    bool needs_past; /* it has no reading until the predictor's taps are full after a gap */
} elx_gauge_traits;

/* `kind` is below ELX_GAUGE_KINDS. */
const elx_gauge_traits *elx_gauge_traits_of(uint32_t kind);

static inline bool elx_is_of_probe(uint32_t kind) {
    const elx_reading_source source = elx_gauge_traits_of(kind)->source;
    return source == ELX_FROM_DISTANCE || source == ELX_FROM_SEARCH;
}

#endif
