#include <float.h>
#include <string.h>

#include "check.h"
#include "edgelex/states.h"
#include "states/table.h"

enum { FALL, RISE, HOLD, STATES, LINE = 20, CYCLE = 3 * LINE, MAX_EVENTS = 4096 };

typedef struct {
    elx_states_header header;
    elx_state_shape shapes[STATES];
    float costs[STATES][STATES], alarms[STATES][STATES];
} stored_table;

/* Rise, hold, fall, and round again. */
static const stored_table SOUND = {
    {ELX_STATES_VERSION, STATES, 0, 1, 30, 200, 1.0F},
    {{LINE, 0.1F, -5, 0.1F, 10, 40}, {LINE, 0.1F, 5, 0.1F, 10, 40}, {LINE, 0.1F, 0, 0.1F, 10, 40}},
    {{15, 6, 15}, {15, 15, 6}, {6, 15, 15}},
    {{2, 0, 2}, {2, 2, 0}, {0, 2, 2}},
};

static uint64_t memory[256];
static elx_event events[MAX_EVENTS];
static elx_outbox outbox;
static float level;

static elx_states *fresh(const stored_table *table) {
    outbox = (elx_outbox){events, MAX_EVENTS, 0, 0};
    level = 0;
    elx_states *states = elx_states_init(memory, sizeof memory, table, sizeof *table);
    CHECK(states);
    return states;
}

static void line(elx_states *states, uint32_t length, float slope) {
    static uint32_t seed = 1;
    for (uint32_t i = 0; i < length; i++) {
        level += slope;
        elx_states_push(states, level + random_value(&seed), &outbox);
    }
}

static void cycles(elx_states *states, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        line(states, LINE, 5);
        line(states, LINE, 0);
        line(states, LINE, -5);
    }
}

/* Returns the reasons of all anomalies, of which there must be `expected`. */
static uint32_t alarm_reasons(uint32_t expected) {
    uint32_t reasons = 0;
    for (uint32_t i = 0; i < outbox.count; i++) {
        expected -= events[i].type == ELX_EVENT_ANOMALY;
        reasons |= events[i].reasons;
    }
    CHECK(expected == 0);
    return reasons;
}

static void normal_lines_tile_the_stream(void) {
    elx_states *states = fresh(&SOUND);
    CHECK(elx_states_current(states, NULL) == -1);
    cycles(states, 10);
    uint32_t age = 0;
    CHECK(elx_states_current(states, &age) == FALL);
    CHECK_NEAR(age, LINE, 1);
    elx_states_flush(states, &outbox);
    CHECK(outbox.count == 30 && alarm_reasons(0) == 0 && events[29].end == 10 * CYCLE);
    for (uint32_t i = 0; i < outbox.count; i++) {
        CHECK(events[i].term == (i + 1) % STATES);
        CHECK(events[i].sample == (i ? events[i - 1].end : 0));
        CHECK_NEAR(events[i].sample, i * LINE, 1);
    }
}

static uint32_t reasons_for_a_hold_of(uint32_t length) {
    elx_states *states = fresh(&SOUND);
    cycles(states, 2);
    line(states, LINE, 5);
    line(states, length, 0);
    line(states, LINE, -5);
    cycles(states, 2);
    return alarm_reasons(1);
}

static void each_fault_raises_one_alarm(void) {
    CHECK(reasons_for_a_hold_of(0) == ELX_REASON_TRANSITION);
    CHECK(reasons_for_a_hold_of(7) == ELX_REASON_DURATION);
    CHECK(reasons_for_a_hold_of(60) == ELX_REASON_DURATION);
    CHECK(reasons_for_a_hold_of(2000) == ELX_REASON_DURATION);
}

static void a_dropout_is_bridged_and_a_gap_is_not(void) {
    for (uint32_t missing = 1; missing <= 9; missing += 8) {
        elx_states *states = fresh(&SOUND);
        line(states, LINE, 5);
        line(states, LINE / 2, 0);
        for (uint32_t i = 0; i < missing; i++) {
            elx_states_push(states, NAN, &outbox);
        }
        line(states, LINE / 2, 0);
        elx_states_flush(states, &outbox);
        CHECK(outbox.count == (missing == 1 ? 2 : 3));
        CHECK(events[outbox.count - 1].end == 2 * LINE + missing);
    }
}

static void a_run_stops_before_the_outbox_overflows(void) {
    float samples[10 * CYCLE];
    for (uint32_t i = 0; i < 10 * CYCLE; i++) {
        samples[i] = (float)(i % LINE) * 5;
    }
    elx_states *states = fresh(&SOUND);
    outbox.capacity = ELX_STATES_MAX_EVENTS;
    CHECK(elx_states_run(states, samples, 10 * CYCLE, &outbox) < 10 * CYCLE);
    CHECK(outbox.count > 0 && outbox.lost == 0);
}

/* Whatever table is accepted must keep every promise on any samples. */
static void damaged_tables_are_refused_or_harmless(void) {
    static const float extremes[] = {0, 1, -1e15F, 1e15F, FLT_MAX, NAN, 1e-40F, 30};
    uint32_t seed = 7;
    uint32_t accepted = 0;
    for (uint32_t bit = 0; bit < 8 * sizeof SOUND; bit++) {
        stored_table table = SOUND;
        ((uint8_t *)&table)[bit / 8] ^= (uint8_t)(1U << bit % 8);
        if (elx_states_size(&table, sizeof table) == 0) {
            CHECK(elx_states_max_work(&table, sizeof table) == 0);
            continue;
        }
        accepted++;
        elx_states *states = fresh(&table);
        for (uint32_t i = 0; i < 300; i++) {
            const float sample = random_value(&seed) * extremes[seed >> 29];
            outbox.count = 0;
            elx_states_push(states, sample, &outbox);
            CHECK(outbox.count <= ELX_STATES_MAX_EVENTS);
            for (uint32_t e = 0; e < outbox.count; e++) {
                CHECK(events[e].sample < events[e].end && events[e].end <= i + 1);
                CHECK(events[e].term < STATES && isfinite(events[e].score));
            }
        }
        CHECK(elx_states_peak_work(states) <= elx_states_max_work(&table, sizeof table));
    }
    CHECK(accepted > 0 && accepted < 8 * sizeof SOUND);
}

static void short_memory_and_short_tables_are_refused(void) {
    const size_t size = elx_states_size(&SOUND, sizeof SOUND);
    CHECK(!elx_states_init(memory, size - 1, &SOUND, sizeof SOUND));
    CHECK(!elx_states_init(memory, size, NULL, sizeof SOUND));
    for (size_t bytes = 0; bytes < sizeof SOUND; bytes++) {
        CHECK(elx_states_size(&SOUND, bytes) == 0);
    }
}

int main(void) {
    normal_lines_tile_the_stream();
    each_fault_raises_one_alarm();
    a_dropout_is_bridged_and_a_gap_is_not();
    a_run_stops_before_the_outbox_overflows();
    damaged_tables_are_refused_or_harmless();
    short_memory_and_short_tables_are_refused();
    return 0;
}
