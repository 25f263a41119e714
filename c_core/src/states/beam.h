/* The extended Viterbi search in fixed memory: each state keeps only its few best open lines,
 * and each of those carries the lines before it that are not decided yet. */
#ifndef ELX_STATES_BEAM_H
#define ELX_STATES_BEAM_H

#include "states/table.h"

#define ELX_BEAM_WIDTH 6U   /* open lines a state */
#define ELX_BEAM_PENDING 4U /* undecided lines behind each */

typedef struct {
    uint16_t steps;
    uint16_t state;
} elx_line;

typedef struct {
    float cost;  /* of the path and of this line's misfit; infinite in an empty slot */
    float shown; /* the cost with the slope's, and the length's if the line is overdue */
    float origin, mean, tilt; /* the first value; then centred sums of the values less it */
    elx_line open;
    elx_line pending[ELX_BEAM_PENDING];
    uint16_t pending_count;
    bool cut; /* the line began before the stream did, so it may be short */
} elx_guess;

typedef struct {
    elx_states_table table;
    elx_guess *guesses; /* [state][ELX_BEAM_WIDTH] */
    elx_guess *closers; /* [state]: its best line to end at this step, with the whole cost */
    const elx_guess *best;
} elx_beam;

/* Opens one line in each state, and forgets all others. */
void elx_beam_start(elx_beam *beam);

/* Adds a step to every open line, and finds the best. */
void elx_beam_grow(elx_beam *beam, float value);

/* Decides the oldest pending line of the best guess, and drops the guesses that disagree. */
elx_line elx_beam_decide(elx_beam *beam);

/* Opens a line in each state, after the line that leads there most cheaply. */
void elx_beam_branch(elx_beam *beam);

#endif
