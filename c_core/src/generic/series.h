/* The plain statistics of one series, kept sample by sample. */
#ifndef ELX_GENERIC_SERIES_H
#define ELX_GENERIC_SERIES_H

#include "base/bytes.h"
#include "edgelex/internal/bounds.h"
#include "generic/trial.h"

#define ELX_SERIES_WORK 64U
#define ELX_SERIES_RUNGS 3

/* A mean over four blocks. Each rung's block is the whole span of the one below. */
typedef struct {
    float blocks[4]; /* oldest first */
    float sum;       /* of the open block */
} elx_rung;

typedef struct {
    float statistics[ELX_STATISTICS]; /* NaN until there are samples enough */
    elx_rung values[ELX_SERIES_RUNGS];
    elx_rung changes[ELX_SERIES_RUNGS];
    float baseline;
    float held;   /* the baseline when there was last no alarm */
    uint32_t far; /* samples in a row that were beyond `low` or `high` */
    elx_trial trial;
    float previous; /* NaN after a gap */
    uint32_t seen;  /* samples, up to as many as the baseline remembers */
    uint32_t phase; /* samples, modulo the longest block */
    uint32_t spell; /* samples since it switched */
    float usual[2]; /* of the spells off, and on */
    bool is_on;
    bool saw_switch; /* so the spell's start is known */
} elx_series;

void elx_series_init(elx_series *series, const elx_bounds_series *plan);

/* Forgets the latest samples, and keeps what was learned over long. */
void elx_series_restart(elx_series *series);

/* `value` is finite. While `is_alarmed`, a baseline of limited reach goes no further out. */
void elx_series_push(elx_series *series, const elx_bounds_series *plan, float value,
                     bool is_alarmed);

void elx_series_save(const elx_series *series, elx_writer *writer);

/* Returns false unless the values are in range. */
bool elx_series_load(elx_series *series, elx_reader *reader);

#endif
