#include "check.h"
#include "edgelex/internal/lines.h"

enum { COUNT = 91, LINE = 30 };

static double samples[COUNT];

/* Up, down and up again, with a jump at each turn. */
static void draw_zigzag(void) {
    uint32_t seed = 3;
    for (uint32_t i = 0; i < COUNT; i++) {
        const double falling = 100.0 - (double)i;
        samples[i] = (i / LINE == 1 ? falling : (double)i) + 0.1 * (double)random_value(&seed);
    }
}

static void merging_keeps_only_the_turns(void) {
    double costs[COUNT / 2];
    void *scratch = malloc(elx_lines_merge_size(COUNT));
    elx_lines_merge(samples, COUNT, 1.0, scratch, costs);
    for (uint32_t pair = 0; pair < COUNT / 2; pair++) {
        CHECK((costs[pair] > 1.0) == (pair % (LINE / 2) == 0));
    }
    elx_lines_merge(samples, COUNT, (double)INFINITY, scratch, costs);
    CHECK(isfinite(costs[LINE / 2]) && costs[LINE / 2] > 100.0);
    free(scratch);
}

static void the_search_finds_the_turns_and_their_states(void) {
    const elx_line_state states[] = {{LINE, 0.1, -2, 1, 50, 0}, {LINE, 0.1, -2, -1, 50, 0}};
    const double log_start[] = {-0.7, -0.7};
    const double log_transition[] = {-5, 0, 0, -5};
    uint32_t bounds[COUNT + 1];
    for (uint32_t i = 0; i <= COUNT; i++) {
        bounds[i] = i;
    }
    elx_line_search search = {samples,   bounds,         COUNT + 1, COUNT, 2,    states,
                              log_start, log_transition, 5.0,       1.0,   -3.0, 0};
    double entries[2 * (COUNT + 1)];
    uint32_t ends[COUNT + 1];
    uint32_t found[COUNT + 1];
    elx_line_path path = {.entries = entries, .ends = ends, .states = found};
    void *scratch = malloc(elx_lines_search_size(COUNT + 1, 2));
    for (search.prune = 0; search.prune < 2; search.prune++) {
        elx_lines_search(&search, scratch, &path);
        CHECK(path.line_count == 3 && ends[0] == LINE && ends[1] == 2 * LINE && ends[2] == COUNT);
        CHECK(found[0] == 0 && found[1] == 1 && found[2] == 0);
    }
    search.max_span = 1; /* too short for any line */
    elx_lines_search(&search, scratch, &path);
    CHECK(path.line_count == 0);
    free(scratch);
}

int main(void) {
    draw_zigzag();
    merging_keeps_only_the_turns();
    the_search_finds_the_turns_and_their_states();
    return 0;
}
