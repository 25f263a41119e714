/* Turns the evidence of one cell after another into anomalies.
 *
 * The windows that touch a fault also lift the evidence of the cells around it. So a cell is blamed
 * only if it is above the threshold and near the highest evidence within one window of it, or if
 * the narrow gauges alone put it above the threshold. An episode runs from one blamed cell to the
 * last that follows without a return to normal. */
#ifndef ELX_GENERIC_EPISODES_H
#define ELX_GENERIC_EPISODES_H

#include "edgelex/event.h"
#include "generic/evidence.h"

#define ELX_EPISODES_REACH ELX_WINDOW_CELLS
#define ELX_EPISODES_CELLS (2 * ELX_EPISODES_REACH + 1)
#define ELX_EPISODES_WORK (2U * ELX_EPISODES_CELLS + 16U)

typedef struct {
    elx_weight weight;
    uint32_t worst_frame; /* within the cell */
} elx_moment;

typedef struct {
    uint32_t cell_samples;
    uint32_t first_report_cells;
    elx_moment recent[ELX_EPISODES_CELLS]; /* oldest first; the middle one is judged */
    uint64_t added;                        /* cells */
    uint64_t judged;
    uint32_t steps_to_judge; /* before a cell that was added reaches the middle */

    bool is_open;
    elx_event anomaly; /* the open episode's unreported part, which may be empty */
    float last_level;  /* of the latest blamed cell */
    float valley;      /* the lowest local evidence since then */
    uint32_t report_cells;

    uint64_t rare_start; /* the latest run of rare terms, in frames */
    uint64_t rare_end;
} elx_episodes;

void elx_episodes_init(elx_episodes *episodes, const elx_plan_header *header);

/* Takes the next cell. Appends at most two anomalies. */
void elx_episodes_add(elx_episodes *episodes, elx_moment moment, elx_outbox *outbox);

/* Notes that the frames [start, end) were described by a rare term. */
void elx_episodes_mark_rare(elx_episodes *episodes, uint64_t start, uint64_t end);

/* Judges the waiting cells as if the stream had ended, and closes the open episode. Appends at most
 * three anomalies. */
void elx_episodes_flush(elx_episodes *episodes, elx_outbox *outbox);

#endif
