/* Online state detection for a pattern HMM (Wang, Wang and Wang): follows a stream as a chain of
 * straight lines, each put out by a hidden state, and reports a transition or a duration that
 * training did not see. docs/states.md gives the method and the bytes of the table. */
#ifndef EDGELEX_STATES_H
#define EDGELEX_STATES_H

#include "edgelex/event.h"

ELX_BEGIN_DECLS

#define ELX_STATES_MAX 32
#define ELX_STATES_MAX_EVENTS 5 /* from one push or flush */

typedef struct elx_states elx_states;

/* `table` is a model's STAT section, aligned to 4. Returns 0 unless all of it is sound.
 * Work: linear in its length. */
size_t elx_states_size(const void *table, size_t table_bytes);

/* The work of every elx_states_push() is at most this. Returns 0 where the size is 0. */
uint32_t elx_states_max_work(const void *table, size_t table_bytes);

/* The table is read in place, and must outlive the detector.
 * Returns NULL if the memory is short or misaligned, or the size is 0. */
elx_states *elx_states_init(void *memory, size_t bytes, const void *table, size_t table_bytes);

/* Takes one sample, and returns the work counted. Appends an ELX_EVENT_STATE for each line once
 * the table's delay has passed since its end; lines follow each other with no overlap. Appends an
 * ELX_EVENT_ANOMALY with that line if it was too short or followed the wrong state, and at once
 * when a line grows too long. A value that is not finite, or beyond 1e15, is missing: a short
 * dropout is bridged, and a longer one acts as a flush. */
uint32_t elx_states_push(elx_states *states, float sample, elx_outbox *outbox);

/* Pushes samples while `outbox` has room for ELX_STATES_MAX_EVENTS more. Returns how many. */
size_t elx_states_run(elx_states *states, const float *samples, size_t count, elx_outbox *outbox);

/* Reports the lines that are still undecided, with no alarm. The next sample starts a new line. */
void elx_states_flush(elx_states *states, elx_outbox *outbox);

/* The likeliest state now, which later samples may revise, or -1 where no line is open.
 * `age`, unless NULL, receives the samples spent in it. */
int32_t elx_states_current(const elx_states *states, uint32_t *age);

/* The most work counted at any push so far. */
uint32_t elx_states_peak_work(const elx_states *states);

ELX_END_DECLS

#endif
