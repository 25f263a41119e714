#include "generic/kinds.h"

#include "edgelex/event.h"

static const elx_gauge_traits kinds[ELX_GAUGE_KINDS] = {
    [ELX_GAUGE_LEVEL] = {ELX_REASON_LEVEL, ELX_FROM_MEAN, false},
    [ELX_GAUGE_SLOPE] = {ELX_REASON_ROUGHNESS, ELX_FROM_MEAN, true},
    [ELX_GAUGE_BEND] = {ELX_REASON_ROUGHNESS, ELX_FROM_MEAN, true},
    [ELX_GAUGE_SURPRISE] = {ELX_REASON_SURPRISE, ELX_FROM_MEAN, true},
    [ELX_GAUGE_SHOCK] = {ELX_REASON_SURPRISE, ELX_FROM_HIGHEST, true},
    [ELX_GAUGE_STUCK] = {ELX_REASON_STUCK, ELX_FROM_HIGHEST, false},
    [ELX_GAUGE_RANGE] = {ELX_REASON_AMPLITUDE, ELX_FROM_RANGE, false},
    [ELX_GAUGE_SHAPE] = {ELX_REASON_SHAPE, ELX_FROM_DISTANCE, false},
    [ELX_GAUGE_RESIDUAL] = {ELX_REASON_SHAPE, ELX_FROM_SEARCH, false},
    [ELX_GAUGE_GAIN] = {ELX_REASON_AMPLITUDE, ELX_FROM_SEARCH, false},
};

const elx_gauge_traits *elx_gauge_traits_of(uint32_t kind) {
    return &kinds[kind];
}
