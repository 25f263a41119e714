#include "edgelex/states.h"

#include "base/arena.h"
#include "base/maths.h"
#include "base/stage.h"
#include "states/beam.h"

#define BRIDGED_STEPS 2U
/* One fault upsets the lines around it too, so it is over only after this many usual ones. */
#define CALM_LINES 2U

#define SAMPLE_WORK 2U
#define GUESS_WORK 14U /* to grow a line, weigh its end, and check it against a decision */
#define STATE_WORK 10U
#define EVENT_WORK 8U

struct elx_states {
    elx_beam beam;
    uint64_t taken;   /* samples so far */
    uint64_t decided; /* the sample where the last decided line ended */
    float sum;        /* of the block in hand */
    uint32_t filled, present;
    float held; /* the latest step that was not missing */
    uint32_t missing_steps;
    uint32_t undecided_steps; /* 0 while no line is open */
    uint32_t lines;           /* decided since the last gap, counted up to 2 */
    uint32_t previous;        /* the state of the last of them */
    uint32_t unrest;          /* usual lines still due before another alarm */
    uint32_t peak_work;
};

static size_t lay_out(elx_arena *arena, const elx_states_table *table) {
    const size_t count = table->header->count;
    elx_states *states = elx_arena_take(arena, 1, sizeof(elx_states));
    elx_guess *guesses = elx_arena_take(arena, count * ELX_BEAM_WIDTH, sizeof(elx_guess));
    elx_guess *closers = elx_arena_take(arena, count, sizeof(elx_guess));
    if (states) {
        *states = (elx_states){.beam = {*table, guesses, closers, guesses}};
    }
    return arena->used;
}

size_t elx_states_size(const void *table, size_t table_bytes) {
    elx_states_table view;
    elx_arena arena = {NULL, 0};
    return elx_states_table_open(&view, table, table_bytes) ? lay_out(&arena, &view) : 0;
}

static uint32_t step_work(uint32_t count) {
    return count * (ELX_BEAM_WIDTH * GUESS_WORK + STATE_WORK + count);
}

uint32_t elx_states_max_work(const void *table, size_t table_bytes) {
    elx_states_table view;
    if (!elx_states_table_open(&view, table, table_bytes)) {
        return 0;
    }
    return SAMPLE_WORK + step_work(view.header->count) + ELX_STATES_MAX_EVENTS * EVENT_WORK;
}

elx_states *elx_states_init(void *memory, size_t bytes, const void *table, size_t table_bytes) {
    elx_states_table view;
    if (!elx_arena_fits(memory, bytes, elx_states_size(table, table_bytes)) ||
        !elx_states_table_open(&view, table, table_bytes)) {
        return NULL;
    }
    elx_arena arena = {memory, 0};
    lay_out(&arena, &view);
    return memory;
}

static uint32_t samples_in(const elx_states *states, uint32_t steps) {
    return steps * states->beam.table.header->block;
}

static void report_line(elx_states *states, elx_line line, float level, elx_outbox *outbox) {
    const elx_event event = {.type = ELX_EVENT_STATE,
                             .sample = states->decided,
                             .end = states->decided + samples_in(states, line.steps),
                             .term = line.state,
                             .score = level};
    elx_emit(outbox, &event);
    states->decided = event.end;
    states->undecided_steps -= line.steps;
    states->previous = line.state;
    states->lines = elx_min_u32(states->lines + 1, 2);
}

/* An alarm on the first `steps` after the last decided line, at its worst after `peak_steps`. */
static void raise_alarm(elx_states *states, uint32_t steps, uint32_t peak_steps, float level,
                        uint32_t reasons, elx_outbox *outbox) {
    const elx_event event = {.type = ELX_EVENT_ANOMALY,
                             .sample = states->decided,
                             .end = states->decided + samples_in(states, steps),
                             .peak = states->decided + samples_in(states, peak_steps),
                             .score = level,
                             .reasons = reasons};
    if (states->unrest == 0) {
        elx_emit(outbox, &event);
    }
    states->unrest = CALM_LINES;
}

/* The first line after a gap is cut short, and so its state is a guess too. */
static void judge_line(elx_states *states, elx_line line, elx_outbox *outbox) {
    const elx_states_table *table = &states->beam.table;
    const elx_state_shape *shape = &table->shapes[line.state];
    const float steps = (float)line.steps;
    const float early = states->lines > 0 ? shape->shortest / steps : 0.0F;
    const float duration = elx_maxf(early, steps / shape->longest);
    const float transition =
        states->lines > 1 ? table->alarms[states->previous * table->header->count + line.state]
                          : 0.0F;
    const float level = elx_maxf(duration, transition);
    if (level >= 1.0F) {
        const uint32_t reasons = (duration >= 1.0F ? (uint32_t)ELX_REASON_DURATION : 0U) |
                                 (transition >= 1.0F ? (uint32_t)ELX_REASON_TRANSITION : 0U);
        raise_alarm(states, line.steps, transition >= 1.0F ? 0U : line.steps - 1U, level, reasons,
                    outbox);
    } else if (states->unrest > 0) {
        states->unrest--;
    }
    report_line(states, line, level, outbox);
}

static void take_step(elx_states *states, float value, elx_outbox *outbox) {
    elx_beam *beam = &states->beam;
    if (states->undecided_steps++ == 0) {
        elx_beam_start(beam);
        states->decided = states->taken - samples_in(states, 1);
    }
    elx_beam_grow(beam, value);
    const elx_guess *best = beam->best;
    if (best->pending_count == 0) {
        const float level = (float)best->open.steps / beam->table.shapes[best->open.state].longest;
        if (level >= 1.0F) {
            raise_alarm(states, best->open.steps, best->open.steps - 1U, level, ELX_REASON_DURATION,
                        outbox);
        }
    } else if (best->pending_count == ELX_BEAM_PENDING ||
               states->undecided_steps - best->pending[0].steps >= beam->table.header->delay) {
        judge_line(states, elx_beam_decide(beam), outbox);
    }
    elx_beam_branch(beam);
}

void elx_states_flush(elx_states *states, elx_outbox *outbox) {
    if (states->undecided_steps > 0) {
        const elx_guess *best = states->beam.best;
        for (uint32_t i = 0; i < best->pending_count; i++) {
            report_line(states, best->pending[i], 0.0F, outbox);
        }
        report_line(states, best->open, 0.0F, outbox);
    }
    states->undecided_steps = states->lines = 0;
    states->filled = states->present = 0;
    states->sum = 0.0F;
}

/* Returns the work. */
static uint32_t end_block(elx_states *states, elx_outbox *outbox) {
    if (states->present > 0) {
        states->held = states->sum / (float)states->present;
        states->missing_steps = 0;
    } else if (states->undecided_steps == 0 || ++states->missing_steps > BRIDGED_STEPS) {
        elx_states_flush(states, outbox);
        return 0;
    }
    states->filled = states->present = 0;
    states->sum = 0.0F;
    take_step(states, states->held, outbox);
    return step_work(states->beam.table.header->count);
}

uint32_t elx_states_push(elx_states *states, float sample, elx_outbox *outbox) {
    const uint32_t events_before = outbox->count + outbox->lost;
    uint32_t work = SAMPLE_WORK;
    states->taken++;
    if (elx_is_sample(sample)) {
        states->sum += sample;
        states->present++;
    }
    if (++states->filled == states->beam.table.header->block) {
        work += end_block(states, outbox);
    }
    work += (outbox->count + outbox->lost - events_before) * EVENT_WORK;
    states->peak_work = elx_max_u32(states->peak_work, work);
    return work;
}

size_t elx_states_run(elx_states *states, const float *samples, size_t count, elx_outbox *outbox) {
    size_t done = 0;
    for (; done < count && outbox->capacity - outbox->count >= ELX_STATES_MAX_EVENTS; done++) {
        elx_states_push(states, samples[done], outbox);
    }
    return done;
}

int32_t elx_states_current(const elx_states *states, uint32_t *age) {
    const bool open = states->undecided_steps > 0;
    if (age) {
        *age = open ? samples_in(states, states->beam.best->open.steps) + states->filled : 0;
    }
    return open ? (int32_t)states->beam.best->open.state : -1;
}

uint32_t elx_states_peak_work(const elx_states *states) {
    return states->peak_work;
}
