/* The self-join that training runs on the host.
 *
 * The series is closed into a ring and cut into one stretch a lane, `rows` windows each. In every
 * table, index `row * lanes + lane` belongs to window `lane * rows + row` of the ring, and the rows
 * go on past `rows`, so that a window's partner at any lag is in the same lane. Lags up to half the
 * ring then cover every pair once. */
#ifndef EDGELEX_INTERNAL_SELF_JOIN_H
#define EDGELEX_INTERNAL_SELF_JOIN_H

#include "edgelex/isa.h"

ELX_BEGIN_DECLS

#define ELX_SELF_JOIN_LAGS 6

typedef struct {
    const float *samples; /* each window's first; `window` more rows than the other tables */
    const float *mean;
    const float *change; /* from the window before, as in a dictionary */
    const float *offset;
    const float *inverse_norm; /* NaN for a window that takes no part */
    const uint32_t *run; /* one a row: the rows from it to the next where diagonals start afresh */
    uint32_t rows;
    uint32_t window;
    uint32_t isa; /* an elx_isa that is available, and not ELX_ISA_BEST */
} elx_self_join;

uint32_t elx_isa_lanes(elx_isa isa);

/* Lowers `keys` to 2 - correlation, for both windows of every pair at ELX_SELF_JOIN_LAGS * `groups`
 * lags from `first_lag`. `keys` is laid out like the tables, and all reach `rows` past the last
 * lag. Threads share the tables, and each has its own keys. */
void elx_self_join_lags(const elx_self_join *join, uint32_t first_lag, uint32_t groups,
                        float *keys);

ELX_END_DECLS

#endif
