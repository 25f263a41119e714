#include "states/beam.h"

#include <string.h>

#include "base/maths.h"

/* No single oddity costs more than these. A spike then cannot outweigh all that follows it, and a
 * line of the wrong length stays one line: splitting it would cost more. */
#define MAX_STEP_COST 50.0F
#define MAX_SLOPE_COST 50.0F
#define MAX_LENGTH_COST 12.0F
#define MAX_DEVIATIONS 1e9F

static uint32_t slot_count(const elx_beam *beam) {
    return beam->table.header->count * ELX_BEAM_WIDTH;
}

static bool is_live(const elx_guess *guess) {
    return guess->cost < INFINITY;
}

static void drop(elx_guess *guess) {
    guess->cost = guess->shown = INFINITY;
}

void elx_beam_start(elx_beam *beam) {
    for (uint32_t slot = 0; slot < slot_count(beam); slot++) {
        elx_guess *guess = &beam->guesses[slot];
        *guess = (elx_guess){.open.state = (uint16_t)(slot / ELX_BEAM_WIDTH), .cut = true};
        if (slot % ELX_BEAM_WIDTH != 0) {
            drop(guess);
        }
    }
    beam->best = beam->guesses;
}

static float time_spread(float steps) {
    return steps * (steps * steps - 1.0F) * (1.0F / 12.0F);
}

/* The squared error of a least-squares line grows by its scaled error of prediction. */
static void add_value(elx_guess *guess, float value, float gain) {
    const float before = (float)guess->open.steps++;
    if (guess->open.steps == 1) {
        guess->origin = value;
    }
    const float offset =
        elx_clampf((value - guess->origin) * gain, -MAX_DEVIATIONS, MAX_DEVIATIONS);
    const float rise = offset - guess->mean;
    if (guess->open.steps > 2) {
        const float pairs = before * (before - 1.0F);
        const float miss = rise - 6.0F * guess->tilt / pairs;
        const float share = pairs / ((before + 1.0F) * (before + 2.0F));
        guess->cost += elx_minf(0.5F * share * miss * miss, MAX_STEP_COST);
    }
    guess->tilt += 0.5F * before * rise;
    guess->mean += rise / (before + 1.0F);
}

/* The slope of a short line is vague, and counts for as much as it is known. */
static float slope_cost(const elx_guess *guess, const elx_state_shape *shape) {
    if (guess->open.steps < 2) {
        return 0.0F;
    }
    const float spread = time_spread((float)guess->open.steps);
    const float off = guess->tilt / spread - shape->slope;
    const float precision = spread / (shape->slope_variance * spread + 1.0F);
    return elx_minf(0.5F * off * off * precision, MAX_SLOPE_COST);
}

/* The length's cost if the line is overdue (it is then owed already), or else if it is early. */
static float length_cost(const elx_guess *guess, const elx_state_shape *shape, bool overdue) {
    const float off = (float)guess->open.steps - shape->length;
    const bool counts = overdue ? off > 0.0F : off < 0.0F && !guess->cut;
    return counts ? elx_minf(shape->length_weight * off * off, MAX_LENGTH_COST) : 0.0F;
}

void elx_beam_grow(elx_beam *beam, float value) {
    const elx_states_header *header = beam->table.header;
    const float base = beam->best->cost; /* Costs are kept relative, so they stay small. */
    const elx_guess *best = beam->guesses;
    for (uint32_t slot = 0; slot < slot_count(beam); slot++) {
        elx_guess *guess = &beam->guesses[slot];
        if (guess->open.steps >= header->max_steps) {
            drop(guess);
        }
        if (is_live(guess)) {
            const elx_state_shape *shape = &beam->table.shapes[guess->open.state];
            guess->cost -= base;
            add_value(guess, value, header->gain);
            guess->shown = guess->cost + slope_cost(guess, shape) + length_cost(guess, shape, true);
            best = guess->shown < best->shown ? guess : best;
        }
    }
    beam->best = best;
}

elx_line elx_beam_decide(elx_beam *beam) {
    const elx_line line = beam->best->pending[0];
    for (uint32_t slot = 0; slot < slot_count(beam); slot++) {
        elx_guess *guess = &beam->guesses[slot];
        if (guess->pending_count > 0 && guess->pending[0].steps == line.steps &&
            guess->pending[0].state == line.state) {
            guess->pending_count--;
            memmove(guess->pending, guess->pending + 1, (ELX_BEAM_PENDING - 1) * sizeof(elx_line));
        } else {
            drop(guess);
        }
    }
    return line;
}

/* Copies the state's best line to end here. Returns the slot that a new line may take. */
static elx_guess *pick_closer(elx_beam *beam, uint32_t state) {
    elx_guess *own = &beam->guesses[state * ELX_BEAM_WIDTH];
    elx_guess *worst = own == beam->best ? own + 1 : own;
    const elx_guess *closer = own;
    float least = INFINITY;
    for (uint32_t i = 0; i < ELX_BEAM_WIDTH; i++) {
        const float cost = own[i].shown + length_cost(&own[i], &beam->table.shapes[state], false);
        if (cost < least && own[i].open.steps >= 2 && own[i].pending_count < ELX_BEAM_PENDING) {
            least = cost;
            closer = &own[i];
        }
        worst = own[i].shown > worst->shown ? &own[i] : worst;
    }
    beam->closers[state] = *closer;
    beam->closers[state].cost = least;
    return worst;
}

void elx_beam_branch(elx_beam *beam) {
    const uint32_t count = beam->table.header->count;
    elx_guess *slots[ELX_STATES_MAX];
    for (uint32_t state = 0; state < count; state++) {
        slots[state] = pick_closer(beam, state);
    }
    for (uint32_t to = 0; to < count; to++) {
        const elx_guess *parent = NULL;
        float least = INFINITY;
        for (uint32_t from = 0; from < count; from++) {
            const float cost = beam->closers[from].cost + beam->table.costs[from * count + to];
            if (cost < least) {
                least = cost;
                parent = &beam->closers[from];
            }
        }
        if (parent) {
            elx_guess *child = slots[to];
            *child = (elx_guess){.cost = least, .shown = least, .open.state = (uint16_t)to};
            memcpy(child->pending, parent->pending, sizeof child->pending);
            child->pending[parent->pending_count] = parent->open;
            child->pending_count = (uint16_t)(parent->pending_count + 1);
        }
    }
}
