/* Tells drift from a step, in a series that training was too short to call steady.
 *
 * A step makes its whole way in one leap, and drift goes further than any of its leaps. A series
 * that has gone that far, and has raised the alarm for it, is taken to drift from then on. */
#ifndef ELX_GENERIC_TRIAL_H
#define ELX_GENERIC_TRIAL_H

#include "base/bytes.h"

/* All zero at first. Levels are measured from training's mean. */
typedef struct {
    float quick;     /* the level of the last few samples */
    float recent;    /* that of the last ELX_RECENT_SAMPLES */
    float leap;      /* the most that they have lately differed. It does not fade in an alarm */
    uint32_t served; /* samples of drift since it was charged */
} elx_trial;

/* `value` is finite. Returns true at the one sample that ends the trial. */
bool elx_trial_push(elx_trial *trial, float value, bool is_alarmed);

/* Says that the series' level holds the alarm. No trial ends without this. */
void elx_trial_charge(elx_trial *trial);

/* Whether the trial is open, and the way so far looks more like drift than like a step. */
bool elx_trial_has_crept(const elx_trial *trial);

bool elx_trial_is_over(const elx_trial *trial);

void elx_trial_save(const elx_trial *trial, elx_writer *writer);

/* Returns false unless the values are in range. */
bool elx_trial_load(elx_trial *trial, elx_reader *reader);

#endif
