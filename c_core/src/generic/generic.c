/* The generic profile: gauges, evidence and episodes for its findings, bounds, parts and a habit
 * for its alarm, and a free-running lexicon. With no BNDS section the gauges alone raise the alarm.
 */
#include "base/stage.h"
#include "generic/episodes.h"
#include "generic/gauges.h"
#include "generic/habit.h"
#include "generic/parts.h"
#include "lexicon/plain.h"

#define LEXICON_TAG ELX_TAG('L', 'E', 'X', 'I')
#define BOUNDS_TAG ELX_TAG('B', 'N', 'D', 'S')
#define PARTS_TAG ELX_TAG('P', 'A', 'R', 'T')
/* Leaves room for the other stages in the monitor's 32-bit sum. */
#define MAX_WORK (1U << 30)
/* A fault that shows in one phase of a cycle is still there a window later. */
#define PATIENCE_CELLS (2U * ELX_WINDOW_CELLS)

typedef struct {
    elx_plan plan;
    elx_gauges gauges;
    elx_evidence evidence;
    elx_episodes episodes;
    elx_lexicon_config lexicon_config;
    elx_lexicon *lexicon;
    bool is_plain;  /* the model's lexicon is, and so must a checkpoint's be, or the bound fails */
    uint64_t cells; /* closed so far */
    uint32_t worst_frames[ELX_GAUGE_HISTORY]; /* of the latest cells */
    uint32_t weighing_work;
    float alarm;
    elx_suspicion suspicion; /* of the gauges */
    bool has_bounds;
    uint32_t bounds_work;
    elx_bounds bounds;
    elx_habit habit;
    elx_parts parts; /* with no header if the model has none */
} generic;

static bool open_sections(generic *self, const elx_model *model) {
    elx_plan_sections sections;
    sections.plan = elx_model_section(model, ELX_TAG('G', 'A', 'U', 'G'), &sections.plan_bytes);
    sections.dictionary =
        elx_model_section(model, ELX_TAG('D', 'I', 'C', 'T'), &sections.dictionary_bytes);
    size_t bytes;
    const void *seed = elx_model_section(model, LEXICON_TAG, &bytes);
    self->is_plain = seed && elx_lexicon_is_saved_plain(seed, bytes);
    return elx_plan_open(&self->plan, &sections) &&
           self->plan.header->channels == model->stream.channels && seed &&
           elx_lexicon_saved_config(seed, bytes, &self->lexicon_config) == ELX_OK &&
           self->lexicon_config.channels == model->stream.channels;
}

static uint64_t work_bound(const generic *self) {
    return (uint64_t)self->gauges.max_work + self->weighing_work + self->bounds_work +
           elx_lexicon_frame_work(&self->lexicon_config, self->is_plain);
}

static bool build_parts(generic *self, const elx_model *model, elx_arena *arena) {
    size_t bytes;
    const void *section = elx_model_section(model, PARTS_TAG, &bytes);
    self->parts = (elx_parts){0};
    return !section || (elx_parts_build(&self->parts, section, bytes, arena) &&
                        self->parts.header->channel < model->stream.channels);
}

static bool build_bounds(generic *self, const elx_model *model, elx_arena *arena) {
    size_t bytes;
    const void *section = elx_model_section(model, BOUNDS_TAG, &bytes);
    self->has_bounds = section != NULL;
    self->bounds_work = 0;
    if (!section) {
        return true;
    }
    if (!elx_bounds_build(&self->bounds, section, bytes, arena) ||
        !build_parts(self, model, arena)) {
        return false;
    }
    elx_habit_build(&self->habit, &self->bounds, arena);
    self->bounds_work =
        elx_bounds_work(&self->bounds) + elx_habit_work(&self->habit) + self->parts.max_work;
    return self->bounds.header->channels == model->stream.channels;
}

/* Lays the stage out in the arena, of which `self` is the first part unless it only measures. */
static bool build(generic *self, const elx_model *model, elx_arena *arena) {
    elx_arena_take(arena, 1, sizeof *self);
    if (!open_sections(self, model) || !build_bounds(self, model, arena)) {
        return false;
    }
    elx_gauges_build(&self->gauges, &self->plan, arena);
    elx_evidence_build(&self->evidence, &self->plan, arena);
    elx_episodes_init(&self->episodes, self->plan.header);
    self->weighing_work = elx_evidence_work(&self->plan) + ELX_EPISODES_WORK;
    self->alarm = self->suspicion.level = NAN;
    size_t bytes = elx_lexicon_size(&self->lexicon_config);
    void *memory = elx_arena_take(arena, 1, bytes);
    self->lexicon = memory ? elx_lexicon_init(memory, bytes, &self->lexicon_config) : NULL;
    return work_bound(self) <= MAX_WORK;
}

static size_t generic_size(const elx_model *model) {
    generic measured;
    elx_arena arena = {0};
    return build(&measured, model, &arena) ? arena.used : 0;
}

static uint32_t generic_max_work(const elx_model *model) {
    generic measured;
    elx_arena arena = {0};
    return build(&measured, model, &arena) ? (uint32_t)work_bound(&measured) : 0;
}

static void *generic_init(void *memory, size_t bytes, const elx_model *model) {
    if (!elx_arena_fits(memory, bytes, generic_size(model))) {
        return NULL;
    }
    generic *self = memory;
    elx_arena arena = {.base = memory};
    build(self, model, &arena);
    size_t seed_bytes;
    const void *seed = elx_model_section(model, LEXICON_TAG, &seed_bytes);
    return elx_lexicon_load(self->lexicon, seed, seed_bytes) == ELX_OK ? self : NULL;
}

static void report_segment(generic *self, const elx_segment *segment, elx_outbox *outbox) {
    elx_emit(outbox, &(elx_event){.type = ELX_EVENT_SEGMENT,
                                  .sample = segment->start,
                                  .end = segment->end,
                                  .term = segment->term,
                                  .is_new = segment->is_new,
                                  .score = segment->cost});
    if (segment->is_rare) {
        elx_episodes_mark_rare(&self->episodes, segment->start, segment->end);
    }
}

/* Takes the weight of the cell that `age` cells have followed, unless a higher one was taken. */
static void suspect(generic *self, const elx_weight *weight, uint32_t age) {
    const uint32_t cell_samples = self->plan.header->cell_samples;
    if (weight->level > self->suspicion.level || isnan(self->suspicion.level)) {
        self->suspicion = (elx_suspicion){.level = weight->level,
                                          .age = (age + 1) * cell_samples - 1 + self->gauges.filled,
                                          .reasons = weight->reasons,
                                          .channels = weight->channels,
                                          .patience = PATIENCE_CELLS * cell_samples};
    }
}

/* Hands the oldest cell that has not been weighed to the episodes. */
static void weigh_next_cell(generic *self, elx_outbox *outbox) {
    uint64_t cell = self->episodes.added;
    const uint32_t age = (uint32_t)(self->cells - 1 - cell);
    elx_moment moment = {elx_evidence_weigh(&self->evidence, age),
                         self->worst_frames[cell % ELX_GAUGE_HISTORY]};
    self->alarm = moment.weight.level;
    suspect(self, &moment.weight, age);
    elx_episodes_add(&self->episodes, moment, outbox);
}

/* The lexicon learns nothing from a flat or clipped signal: to it, that is a gap. */
static uint32_t push_lexicon(generic *self, const float *frame, elx_signal_state signal,
                             elx_outbox *outbox) {
    float missing[ELX_MAX_CHANNELS];
    if (signal != ELX_SIGNAL_OK) {
        for (uint32_t i = 0; i < ELX_MAX_CHANNELS; i++) {
            missing[i] = NAN;
        }
        frame = missing;
    }
    elx_segment segment;
    if (elx_lexicon_push(self->lexicon, frame, &segment)) {
        report_segment(self, &segment, outbox);
    }
    return elx_lexicon_last_work(self->lexicon);
}

static void judge(generic *self) {
    elx_habit_judge(&self->habit, &self->suspicion);
    if (self->parts.header) {
        elx_parts_suspect(&self->parts, &self->habit.suspicion);
    }
}

static elx_verdict generic_push(void *stage, const float *frame, elx_signal_state signal,
                                elx_outbox *outbox) {
    generic *self = stage;
    uint32_t work = push_lexicon(self, frame, signal, outbox);
    const bool ends_cell = elx_gauges_push(&self->gauges, frame);
    if (ends_cell) {
        elx_evidence_add(&self->evidence, self->gauges.readings);
        const elx_weight glance = elx_evidence_glance(&self->evidence);
        self->suspicion.level = NAN;
        suspect(self, &glance, 0);
        self->worst_frames[self->cells++ % ELX_GAUGE_HISTORY] = self->gauges.worst_frame;
        if (self->cells - self->episodes.added > self->evidence.lead) {
            weigh_next_cell(self, outbox);
        }
        work += self->weighing_work;
    }
    const elx_suspicion *suspicion = ends_cell ? &self->suspicion : NULL;
    if (self->has_bounds) {
        suspicion = &self->habit.suspicion;
        if (self->parts.header) {
            elx_parts_push(&self->parts, frame[self->parts.header->channel]);
        }
        if (elx_bounds_push(&self->bounds, frame, self->habit.is_alarmed)) {
            judge(self);
        } else {
            self->habit.suspicion.level = NAN;
        }
    }
    return (elx_verdict){.score = self->gauges.probes[0].distance,
                         .alarm = self->alarm,
                         .signal = ELX_SIGNAL_OK,
                         .work = work + self->gauges.work + self->bounds_work,
                         .suspicion = suspicion};
}

static bool generic_flush(void *stage, elx_outbox *outbox) {
    generic *self = stage;
    elx_segment segment;
    if (elx_lexicon_flush(self->lexicon, &segment)) {
        report_segment(self, &segment, outbox);
        return true;
    }
    if (self->episodes.added < self->cells) {
        weigh_next_cell(self, outbox);
        if (self->has_bounds && !self->bounds.missing) {
            judge(self);
        }
        return true;
    }
    elx_episodes_flush(&self->episodes, outbox);
    return false;
}

static const elx_suspicion *generic_suspicion(const void *stage) {
    const generic *self = stage;
    return self->has_bounds ? &self->habit.suspicion : &self->suspicion;
}

/* The gauges' drifts, the series and the habit if there are bounds, and then the lexicon. */
static size_t generic_save(const void *stage, void *out, size_t capacity) {
    const generic *self = stage;
    elx_writer writer = {out, capacity, 0};
    elx_evidence_save(&self->evidence, &writer);
    if (self->has_bounds) {
        for (uint32_t i = 0; i < self->bounds.header->series; i++) {
            elx_series_save(&self->bounds.series[i], &writer);
        }
        elx_habit_save(&self->habit, &writer);
    }
    void *rest = elx_writer_rest(&writer, &capacity);
    return writer.used + elx_lexicon_save(self->lexicon, rest, capacity);
}

static elx_status generic_load(void *stage, const void *data, size_t bytes) {
    generic *self = stage;
    elx_reader reader = {data, bytes, false};
    bool sound = elx_evidence_load(&self->evidence, &reader);
    if (self->has_bounds) {
        for (uint32_t i = 0; i < self->bounds.header->series; i++) {
            sound = sound && elx_series_load(&self->bounds.series[i], &reader);
        }
        sound = sound && elx_habit_load(&self->habit, &reader);
    }
    sound = sound && !reader.failed &&
            (!self->is_plain || elx_lexicon_is_saved_plain(reader.data, reader.left));
    return sound ? elx_lexicon_load(self->lexicon, reader.data, reader.left) : ELX_ERROR_CONTENT;
}

static void generic_reserve_terms(void *stage, uint32_t next) {
    elx_lexicon_number_from(((generic *)stage)->lexicon, next);
}

static bool generic_term(const void *stage, uint32_t index, elx_term_view *view) {
    const generic *self = stage;
    const elx_vocabulary *vocabulary = elx_lexicon_vocabulary(self->lexicon);
    if (index >= elx_vocabulary_count(vocabulary)) {
        return false;
    }
    elx_vocabulary_term term = elx_vocabulary_describe(vocabulary, index);
    *view = (elx_term_view){.samples = term.values,
                            .value_step = term.value_step,
                            .length = term.length,
                            .channels = self->lexicon_config.channels,
                            .stride = self->lexicon_config.stride,
                            .number = term.number,
                            .count = term.count,
                            .is_normal = term.share >= self->lexicon_config.rare_share};
    return true;
}

static elx_lexicon *generic_lexicon(void *stage) {
    return ((generic *)stage)->lexicon;
}

const elx_profile elx_generic_profile = {.size = generic_size,
                                         .max_work = generic_max_work,
                                         .init = generic_init,
                                         .push = generic_push,
                                         .flush = generic_flush,
                                         .suspicion = generic_suspicion,
                                         .save = generic_save,
                                         .load = generic_load,
                                         .term = generic_term,
                                         .reserve_terms = generic_reserve_terms,
                                         .lexicon = generic_lexicon};
