/* What to ask of a monitor's forecaster. docs/outlook.md gives the method. */
#ifndef EDGELEX_FORECAST_H
#define EDGELEX_FORECAST_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

/* The samples to forecast: `count` of them, `step` apart. */
typedef struct {
    uint32_t first; /* how far ahead the first lies; 1 is the next sample */
    uint32_t step;  /* at least 1 */
    uint32_t count;
    float level; /* the share of the samples that the band is to hold, such as 0.95 */
} elx_horizon;

ELX_END_DECLS

#endif
