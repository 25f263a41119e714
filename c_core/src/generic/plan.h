/* A checked view of the generic profile's sections. */
#ifndef ELX_GENERIC_PLAN_H
#define ELX_GENERIC_PLAN_H

#include "edgelex/dictionary.h"
#include "generic/kinds.h"

typedef struct {
    elx_plan_sections sections;
    const elx_plan_header *header;
    const elx_plan_channel *channels;
    const elx_plan_probe *probes;
    const elx_plan_gauge *gauges;
} elx_plan;

/* Returns false unless every record and every dictionary is sound. */
bool elx_plan_open(elx_plan *plan, const elx_plan_sections *sections);

/* Opens the dictionary of a probe. It cannot fail on a plan that opened. */
bool elx_plan_dictionary(const elx_plan *plan, uint32_t probe, elx_dictionary *dictionary);

#endif
