/* Makes one suspicion of the bounds, the modes and the gauges, and gets used to faint faults.
 *
 * Each has a bar, which its level is divided by. When a fault is over, the bars rise to just above
 * its peaks, and then sink back slowly. They never rise during a fault, nor far enough to hide a
 * gross one. A fault that keeps coming back under its bar is raised again, as recurring. */
#ifndef ELX_GENERIC_HABIT_H
#define ELX_GENERIC_HABIT_H

#include "base/stage.h"
#include "generic/bounds.h"

typedef struct {
    float height;
    float peak; /* of the level, in this fault */
} elx_bar;

typedef struct {
    const elx_bounds *bounds;
    elx_bar *bars; /* of each bound, then of the modes, then of the gauges */
    uint32_t count;
    bool is_alarmed;
    uint32_t quiet;  /* frames since a level last held the fault, or came near its bar */
    uint32_t unaged; /* frames since the bars last sank */
    float returns;   /* of faults under their bars since the last alarm; it sinks with them */
    elx_suspicion suspicion;
} elx_habit;

/* Takes its memory from the arena, and sets it up unless the arena only measures. */
void elx_habit_build(elx_habit *habit, const elx_bounds *bounds, elx_arena *arena);

uint32_t elx_habit_work(const elx_habit *habit);

/* Sets `suspicion` from the latest frame that the bounds took, and the gauges' own suspicion. */
void elx_habit_judge(elx_habit *habit, const elx_suspicion *gauges);

void elx_habit_save(const elx_habit *habit, elx_writer *writer);

/* Returns false unless the values are in range. */
bool elx_habit_load(elx_habit *habit, elx_reader *reader);

#endif
