#include "edgelex/internal/lines.h"

#include <math.h>

#include "host/line_fit.h"

#define IMPOSSIBLE (-(double)INFINITY)

/* A line that starts at a bound and has grown up to the bound in hand. */
typedef struct {
    line_fit line;
    double slope, error;
    double promise; /* its best entry less its misfit: no state can start from more */
    double best_entry;
    uint32_t start;
} open_line;

typedef struct {
    const elx_line_search *search;
    elx_line_path *path;
    open_line *open; /* the paper's list LT: most promising first */
    uint32_t open_count;
    double *best;         /* [state]: the paper's delta at the bound in hand */
    uint32_t *start_of;   /* [bound][state]: the start of the best line that ends there */
    uint32_t *entered_by; /* [bound][state]: the state before, on the best way in */
} searcher;

size_t elx_lines_search_size(uint32_t bound_count, uint32_t state_count) {
    return (size_t)bound_count * (sizeof(open_line) + 2 * sizeof(uint32_t) * state_count) +
           state_count * sizeof(double);
}

/* Adds the samples before bound `end` to every open line and keeps the list sorted.
 * Pruning 1: a line's squared error never falls as it grows, so one over the limit is dropped. */
static void grow_lines(searcher *s, uint32_t end) {
    const elx_line_search *search = s->search;
    const line_fit block =
        line_through(search->samples, search->bounds[end - 1], search->bounds[end]);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < s->open_count; i++) {
        open_line grown = s->open[i];
        grown.line = line_join(grown.line, block);
        grown.slope = line_slope(grown.line);
        grown.error = line_error(grown.line);
        grown.promise = grown.best_entry - search->fit_weight * grown.error;
        if (end - grown.start > search->max_span ||
            (search->prune && grown.error > search->max_error)) {
            continue;
        }
        uint32_t place = kept++;
        for (; place > 0 && s->open[place - 1].promise < grown.promise; place--) {
            s->open[place] = s->open[place - 1];
        }
        s->open[place] = grown;
    }
    s->open_count = kept;
}

static double log_output(const elx_line_search *search, const elx_line_state *state,
                         const open_line *line, int cut) {
    const double length_off = line->line.length - state->mean_length;
    const double slope_off = line->slope - state->mean_slope;
    const double length_term =
        cut ? search->cut_length
            : state->length_peak - state->length_weight * length_off * length_off;
    return length_term + state->slope_peak - state->slope_weight * slope_off * slope_off -
           search->fit_weight * line->error;
}

/* The best line that ends at bound `end` in one state.
 * Pruning 2: the walk stops where even the state's likeliest output could not catch up. */
static void close_state(searcher *s, uint32_t end, uint32_t index) {
    const elx_line_search *search = s->search;
    const elx_line_state *state = &search->states[index];
    const size_t states = search->state_count;
    const double ceiling =
        state->slope_peak +
        (state->length_peak > search->cut_length ? state->length_peak : search->cut_length);
    double best = IMPOSSIBLE;
    for (uint32_t i = 0; i < s->open_count; i++) {
        const open_line *line = &s->open[i];
        if (search->prune && line->promise + ceiling < best) {
            break;
        }
        s->path->evaluations++;
        const int cut = line->start == 0 || end + 1 == search->bound_count;
        const double score =
            s->path->entries[line->start * states + index] + log_output(search, state, line, cut);
        if (score > best && line->line.length >= 2.0 && line->error <= search->max_error) {
            best = score;
            s->start_of[end * states + index] = line->start;
        }
    }
    s->best[index] = best;
}

/* Works out the best way into each state at `bound`, and opens a line there. */
static void open_line_at(searcher *s, uint32_t bound) {
    const elx_line_search *search = s->search;
    const size_t states = search->state_count;
    open_line line = {.best_entry = IMPOSSIBLE, .start = bound};
    for (uint32_t to = 0; to < states; to++) {
        double entry = bound == 0 ? search->log_start[to] : IMPOSSIBLE;
        for (uint32_t from = 0; bound > 0 && from < states; from++) {
            const double score = s->best[from] + search->log_transition[from * states + to];
            if (score > entry) {
                entry = score;
                s->entered_by[bound * states + to] = from;
            }
        }
        s->path->entries[bound * states + to] = entry;
        line.best_entry = entry > line.best_entry ? entry : line.best_entry;
    }
    if (line.best_entry > IMPOSSIBLE) {
        s->open[s->open_count++] = line;
    }
}

static void reverse(uint32_t *items, uint32_t count) {
    for (uint32_t i = 0; i < count / 2; i++) {
        const uint32_t item = items[i];
        items[i] = items[count - 1 - i];
        items[count - 1 - i] = item;
    }
}

static void trace_back(searcher *s) {
    elx_line_path *path = s->path;
    const size_t states = s->search->state_count;
    uint32_t state = 0;
    for (uint32_t i = 1; i < states; i++) {
        state = s->best[i] > s->best[state] ? i : state;
    }
    path->log_probability = s->best[state];
    uint32_t end = path->log_probability > IMPOSSIBLE ? s->search->bound_count - 1 : 0;
    while (end > 0) {
        path->ends[path->line_count] = s->search->bounds[end];
        path->states[path->line_count++] = state;
        end = s->start_of[end * states + state];
        state = end > 0 ? s->entered_by[end * states + state] : 0;
    }
    reverse(path->ends, path->line_count);
    reverse(path->states, path->line_count);
}

void elx_lines_search(const elx_line_search *search, void *scratch, elx_line_path *path) {
    searcher s = {.search = search, .path = path, .open = scratch};
    s.best = (void *)(s.open + search->bound_count);
    s.start_of = (void *)(s.best + search->state_count);
    s.entered_by = s.start_of + (size_t)search->bound_count * search->state_count;
    path->line_count = 0;
    path->evaluations = 0;
    for (uint32_t state = 0; state < search->state_count; state++) {
        s.best[state] = IMPOSSIBLE;
    }
    open_line_at(&s, 0);
    for (uint32_t end = 1; end < search->bound_count; end++) {
        grow_lines(&s, end);
        for (uint32_t state = 0; state < search->state_count; state++) {
            close_state(&s, end, state);
        }
        open_line_at(&s, end);
    }
    trace_back(&s);
}
