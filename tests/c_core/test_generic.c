#include "base/maths.h"
#include "base/stage.h"
#include "edgelex/internal/gauges.h"
#include "edgelex/lexicon.h"
#include "join_fixture.h"
#include "model/container.h"

enum { PERIOD = 32, CELL = 4, GAUGES = 11, FAULT_AT = 1001, LENGTH = 3000, ROOM = 1024 };

typedef struct {
    elx_plan_header header;
    elx_plan_channel channel;
    elx_plan_probe probes[2];
    elx_plan_gauge gauges[GAUGES];
    uint32_t thinned[256];
} plan_bytes;

static plan_bytes good;
static fixture main_dictionary;
static uint32_t model_words[4096];
static float stream[LENGTH];

typedef struct {
    elx_event anomalies[ROOM];
    uint32_t count;
    uint32_t segments;
} findings;

static float wave(uint32_t i) {
    return elx_sin_turns((float)(i % PERIOD) / PERIOD);
}

static void make_stream(void) {
    uint32_t seed = 1;
    for (uint32_t i = 0; i < LENGTH; i++) {
        stream[i] = wave(i) + 0.01F * random_value(&seed);
    }
}

static void make_plan(void) {
    make_stream();
    good = (plan_bytes){.header = {ELX_PLAN_VERSION, CELL, 1, 2, GAUGES, 64, 8.0F, 2.0F},
                        .channel = {.gain = 1.0F, .predictor[ELX_PREDICTOR_ORDER - 1] = 1.0F},
                        .gauges = {{ELX_GAUGE_LEVEL, 0, 8, 5, 4, 0.0F, 0.0F, 10.0F},
                                   {ELX_GAUGE_SLOPE, 0, 8, 5, 4, 0.01F, 7.5F, 1.0F},
                                   {ELX_GAUGE_BEND, 0, 8, 5, 4, 0.0F, 0.03F, 100.0F},
                                   {ELX_GAUGE_SURPRISE, 0, 2, 1, 2, 0.0F, 0.04F, 100.0F},
                                   {ELX_GAUGE_SHOCK, 0, 1, 0, 1, 0.0F, 0.06F, 100.0F},
                                   {ELX_GAUGE_STUCK, 0, 1, 0, 1, 0.0F, 2.0F, 4.0F},
                                   {ELX_GAUGE_RANGE, 0, 8, 5, 4, 0.0F, 2.0F, 15.0F},
                                   {ELX_GAUGE_SHAPE, 0, 8, 5, 4, 0.0F, 0.01F, 50.0F},
                                   {ELX_GAUGE_RESIDUAL, 0, 8, 5, 4, 0.0F, 0.01F, 50.0F},
                                   {ELX_GAUGE_GAIN, 0, 8, 5, 4, 0.0F, 0.01F, 20.0F},
                                   {ELX_GAUGE_SHAPE, 1, 16, 11, 8, 0.0F, 0.01F, 20.0F}}};
    main_dictionary = (fixture){.window = PERIOD, .elements = 1, .positions = {PERIOD}};
    memcpy(main_dictionary.source, stream, sizeof main_dictionary.source);
    pack_fixture(&main_dictionary);

    static fixture thinned = {.window = PERIOD, .elements = 1, .start = {1}, .positions = {PERIOD}};
    elx_replay_thinning(&good.channel, 2, stream, 2 * STREAM, thinned.source);
    CHECK(isnan(thinned.source[0]));
    CHECK_NEAR(thinned.source[5], (stream[9] + 2 * stream[10] + stream[11]) / 4, 1e-6);
    pack_fixture(&thinned);
    memcpy(good.thinned, thinned.words, thinned.bytes);
    good.probes[1] = (elx_plan_probe){0, 2, offsetof(plan_bytes, thinned), (uint32_t)thinned.bytes};
    free(thinned.words);
}

static void write_section(elx_writer *writer, uint32_t tag, const void *data, size_t bytes) {
    size_t opened = elx_container_open_section(writer, tag);
    elx_write(writer, data, bytes);
    elx_container_close_section(writer, opened);
}

static elx_model model_of(const plan_bytes *plan, size_t bytes) {
    elx_lexicon_config config = elx_lexicon_defaults(1, PERIOD - 4, PERIOD + 4);
    void *memory = malloc(elx_lexicon_size(&config));
    elx_lexicon *lexicon = elx_lexicon_init(memory, elx_lexicon_size(&config), &config);
    CHECK(elx_lexicon_set_noise(lexicon, &(float){0.05F}) == ELX_OK);
    static uint32_t seed[2048];
    size_t seed_bytes = elx_lexicon_save(lexicon, seed, sizeof seed);
    free(memory);

    elx_writer writer = {(uint8_t *)model_words, sizeof model_words, 0};
    elx_container_begin(&writer, ELX_TAG('E', 'L', 'X', 'M'), ELX_MODEL_VERSION);
    write_section(&writer, ELX_TAG('D', 'I', 'C', 'T'), main_dictionary.words,
                  main_dictionary.bytes);
    write_section(&writer, ELX_TAG('L', 'E', 'X', 'I'), seed, seed_bytes);
    write_section(&writer, ELX_TAG('G', 'A', 'U', 'G'), plan, bytes);
    elx_container_seal(&writer);
    CHECK(writer.used <= sizeof model_words);
    return (elx_model){.data = (const uint8_t *)model_words, .stream.channels = 1};
}

/* In memory of exactly its size, so that the sanitizer sees any overrun. */
static void *new_stage(const elx_model *model) {
    size_t size = elx_generic_profile.size(model);
    void *memory = calloc(1, size);
    CHECK(!elx_generic_profile.init(memory, size - 1, model));
    CHECK(elx_generic_profile.init(memory, size, model) == memory);
    return memory;
}

static void collect(findings *found, elx_outbox *outbox) {
    CHECK(outbox->lost == 0);
    for (uint32_t i = 0; i < outbox->count; i++) {
        const elx_event *event = &outbox->events[i];
        if (event->type == ELX_EVENT_SEGMENT) {
            found->segments++;
            continue;
        }
        CHECK(event->sample <= event->peak && event->peak < event->end);
        CHECK(isfinite(event->score) && event->score >= 1 && event->reasons);
        CHECK(found->count == 0 || found->anomalies[found->count - 1].end <= event->sample);
        CHECK(found->count < ROOM);
        found->anomalies[found->count++] = *event;
    }
    outbox->count = 0;
}

/* Also checks, on every stream, the bounds on work and on events. */
static const findings *watch(const elx_model *model, void *stage, uint32_t count,
                             elx_signal_state signal) {
    static findings found;
    found.count = found.segments = 0;
    elx_event events[ELX_STAGE_MAX_EVENTS];
    elx_outbox outbox = {.events = events, .capacity = ELX_STAGE_MAX_EVENTS};
    uint32_t max_work = elx_generic_profile.max_work(model);
    for (uint32_t i = 0; i < count; i++) {
        CHECK(elx_generic_profile.push(stage, &stream[i], signal, &outbox).work <= max_work);
        collect(&found, &outbox);
    }
    for (bool more = true; more;) {
        more = elx_generic_profile.flush(stage, &outbox);
        collect(&found, &outbox);
    }
    return &found;
}

static const findings *watch_afresh(elx_signal_state signal) {
    elx_model model = model_of(&good, sizeof good);
    void *stage = new_stage(&model);
    const findings *found = watch(&model, stage, LENGTH, signal);
    free(stage);
    return found;
}

static void a_normal_stream_with_a_gap_raises_nothing(void) {
    make_stream();
    stream[500] = NAN;
    const findings *found = watch_afresh(ELX_SIGNAL_OK);
    CHECK(found->count == 0 && found->segments > LENGTH / PERIOD / 2);
}

static void nothing_is_learned_from_a_clipped_signal(void) {
    make_stream();
    CHECK(watch_afresh(ELX_SIGNAL_CLIPPED)->segments == 0);
}

static void each_spike_is_one_short_anomaly_however_large(void) {
    make_stream();
    stream[FAULT_AT] = 3.0F;
    stream[2 * FAULT_AT] = -ELX_MAX_SAMPLE;
    const findings *found = watch_afresh(ELX_SIGNAL_OK);
    CHECK(found->count == 2);
    for (uint32_t i = 0; i < 2; i++) {
        const elx_event *anomaly = &found->anomalies[i];
        CHECK(anomaly->peak / CELL == (i + 1) * FAULT_AT / CELL);
        CHECK(anomaly->end - anomaly->sample <= (i ? 2 * PERIOD : PERIOD / 2));
        CHECK(anomaly->reasons & ELX_REASON_SURPRISE);
    }
}

static void a_lasting_fault_comes_in_touching_parts_that_grow(void) {
    make_stream();
    for (uint32_t i = FAULT_AT; i < LENGTH; i++) {
        stream[i] = stream[FAULT_AT];
    }
    const findings *found = watch_afresh(ELX_SIGNAL_OK);
    const elx_event *parts = found->anomalies;
    CHECK(found->count == 3);
    CHECK(parts[0].end - parts[0].sample == 64 * CELL && parts[1].sample == parts[0].end);
    CHECK(parts[1].end - parts[1].sample == 256 * CELL && parts[2].end >= LENGTH - PERIOD);
    CHECK(parts[0].reasons & ELX_REASON_STUCK);
}

static void bursts_at_every_spacing_are_rare_terms_and_keep_the_bounds(void) {
    elx_model model = model_of(&good, sizeof good);
    void *stage = new_stage(&model);
    make_stream();
    watch(&model, stage, 93 * PERIOD, ELX_SIGNAL_OK);
    watch(&model, stage, 93 * PERIOD, ELX_SIGNAL_OK);
    uint32_t seed = 7;
    for (uint32_t at = 100, step = 1; at + 8 < LENGTH; at += step += 3) {
        for (uint32_t i = 0; i < 8; i++) {
            stream[at + i] += 4.0F * random_value(&seed);
        }
    }
    const findings *found = watch(&model, stage, LENGTH, ELX_SIGNAL_OK);
    free(stage);
    CHECK(found->count > 10);
    uint32_t reasons = 0;
    for (uint32_t i = 0; i < found->count; i++) {
        reasons |= found->anomalies[i].reasons;
    }
    CHECK(reasons & ELX_REASON_RARE_TERM);
}

static void the_vocabulary_survives_a_restart(void) {
    elx_model model = model_of(&good, sizeof good);
    void *stage = new_stage(&model);
    elx_generic_profile.reserve_terms(stage, 40);
    make_stream();
    watch(&model, stage, LENGTH, ELX_SIGNAL_OK);
    static uint32_t saved[4096];
    size_t bytes = elx_generic_profile.save(stage, saved, sizeof saved);
    void *restarted = new_stage(&model);
    elx_term_view term;
    CHECK(!elx_generic_profile.term(restarted, 0, &term));
    CHECK(elx_generic_profile.load(restarted, saved, bytes) == ELX_OK);
    CHECK(elx_generic_profile.term(restarted, 0, &term) && term.number == 40 && term.count > 10);
    saved[0] = 0x41000000; /* a drift of 8 */
    CHECK(elx_generic_profile.load(restarted, saved, bytes) == ELX_ERROR_CONTENT);
    free(stage);
    free(restarted);
}

/* Whatever one word of the tables is changed to, the plan is refused or it runs soundly. */
static void no_altered_or_cut_plan_does_harm(void) {
    const uint32_t values[] = {0, 17, 0x100000, 0x7F7FFFFF, 0xFF7FFFFF, 0xFFFFFFFF};
    uint32_t refused = 0;
    make_stream();
    stream[70] = ELX_MAX_SAMPLE;
    for (size_t at = 0; at < offsetof(plan_bytes, thinned); at += 4) {
        for (size_t v = 0; v < sizeof values / sizeof *values; v++) {
            plan_bytes altered = good;
            memcpy((uint8_t *)&altered + at, &values[v], 4);
            elx_model model = model_of(&altered, sizeof altered);
            if (!elx_generic_profile.size(&model)) {
                refused += elx_generic_profile.max_work(&model) == 0;
                continue;
            }
            void *stage = new_stage(&model);
            watch(&model, stage, 100, ELX_SIGNAL_OK);
            free(stage);
        }
        elx_model cut = model_of(&good, at);
        CHECK(elx_generic_profile.size(&cut) == 0);
    }
    CHECK(refused > 300);
}

static void a_replay_finds_the_cell_of_a_spike(void) {
    enum { CELLS = LENGTH / CELL };
    static float readings[CELLS * GAUGES], levels[CELLS * GAUGES], evidence[CELLS];
    elx_plan_sections sections = {&good, sizeof good, main_dictionary.words, main_dictionary.bytes};
    size_t size = elx_replay_size(&sections);
    void *memory = malloc(size);
    make_stream();
    stream[FAULT_AT] = 3.0F;
    CHECK(elx_replay_readings(&sections, memory, size, stream, LENGTH, readings) == ELX_OK);
    CHECK(elx_replay_levels(&sections, memory, size, readings, CELLS, levels, evidence) == ELX_OK);
    for (uint32_t cell = PERIOD; cell < CELLS; cell++) {
        CHECK(evidence[cell] <= evidence[FAULT_AT / CELL]);
    }
    CHECK_NEAR(levels[100 * GAUGES + 4], (readings[100 * GAUGES + 4] - 0.06) * 100, 1e-4);
    sections.plan_bytes = 8;
    CHECK(elx_replay_readings(&sections, memory, size, stream, 0, readings) == ELX_ERROR_ARGUMENT);
    CHECK(elx_replay_levels(&sections, memory, size, readings, 0, levels, evidence) != ELX_OK);
    free(memory);
}

int main(void) {
    make_plan();
    a_normal_stream_with_a_gap_raises_nothing();
    nothing_is_learned_from_a_clipped_signal();
    each_spike_is_one_short_anomaly_however_large();
    a_lasting_fault_comes_in_touching_parts_that_grow();
    bursts_at_every_spacing_are_rare_terms_and_keep_the_bounds();
    the_vocabulary_survives_a_restart();
    no_altered_or_cut_plan_does_harm();
    a_replay_finds_the_cell_of_a_spike();
    free(main_dictionary.words);
    return 0;
}
