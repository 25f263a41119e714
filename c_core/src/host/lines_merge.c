#include "edgelex/internal/lines.h"

#include <math.h>

#include "host/line_fit.h"

/* A line, named by its first pair of samples; it stands for the boundary before it too. */
typedef struct {
    line_fit line;
    uint32_t before, after;
    uint32_t place; /* in the heap */
} piece;

typedef struct {
    double cost; /* of removing the boundary */
    uint32_t piece;
} boundary;

typedef struct {
    piece *pieces;
    boundary *heap;
    uint32_t heap_size;
    double max_error;
} merger;

size_t elx_lines_merge_size(uint32_t count) {
    return (size_t)(count / 2) * (sizeof(piece) + sizeof(boundary));
}

static void put(merger *m, uint32_t place, boundary item) {
    m->heap[place] = item;
    m->pieces[item.piece].place = place;
}

/* Fills the hole at `place` with `item`, then moves it to where it belongs. */
static void settle(merger *m, uint32_t place, boundary item) {
    while (place > 0 && item.cost < m->heap[(place - 1) / 2].cost) {
        put(m, place, m->heap[(place - 1) / 2]);
        place = (place - 1) / 2;
    }
    for (uint32_t child = 2 * place + 1; child < m->heap_size; child = 2 * place + 1) {
        if (child + 1 < m->heap_size && m->heap[child + 1].cost < m->heap[child].cost) {
            child++;
        }
        if (m->heap[child].cost >= item.cost) {
            break;
        }
        put(m, place, m->heap[child]);
        place = child;
    }
    put(m, place, item);
}

static boundary priced(const merger *m, uint32_t index) {
    const line_fit right = m->pieces[index].line;
    const line_fit left = m->pieces[m->pieces[index].before].line;
    const double error = line_error(line_join(left, right));
    const double added = error - line_error(left) - line_error(right);
    const boundary item = {error > m->max_error ? (double)INFINITY : added, index};
    return item;
}

/* Removes the cheapest boundary, and prices the two beside it again. */
static void join_cheapest(merger *m, uint32_t pairs) {
    const piece right = m->pieces[m->heap[0].piece];
    piece *left = &m->pieces[right.before];
    if (--m->heap_size > 0) {
        settle(m, 0, m->heap[m->heap_size]);
    }
    left->line = line_join(left->line, right.line);
    left->after = right.after;
    if (right.after < pairs) {
        m->pieces[right.after].before = right.before;
        settle(m, m->pieces[right.after].place, priced(m, right.after));
    }
    if (right.before > 0) {
        settle(m, left->place, priced(m, right.before));
    }
}

void elx_lines_merge(const double *samples, uint32_t count, double max_error, void *scratch,
                     double *costs) {
    const uint32_t pairs = count / 2;
    piece *pieces = scratch;
    merger m = {pieces, (void *)(pieces + pairs), 0, max_error};
    for (uint32_t i = 0; i < pairs; i++) {
        const uint32_t end = i + 1 == pairs ? count : 2 * i + 2;
        const piece pair = {line_through(samples, 2 * i, end), i - 1, i + 1, 0};
        pieces[i] = pair;
        costs[i] = (double)INFINITY;
        if (i > 0) {
            m.heap_size++;
            settle(&m, m.heap_size - 1, priced(&m, i));
        }
    }
    double largest = 0.0;
    while (m.heap_size > 0 && m.heap[0].cost < (double)INFINITY) {
        largest = m.heap[0].cost > largest ? m.heap[0].cost : largest;
        costs[m.heap[0].piece] = largest;
        join_cheapest(&m, pairs);
    }
}
