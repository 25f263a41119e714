/* The forecaster's work at each sample: its level, its beats, and its trials. */
#include "base/maths.h"
#include "forecast/forecaster.h"

enum {
    REACH_STEPS = 75, /* 1.25 s of a heart */
    LEAST_REACH = 48, /* samples */
    COURSE_WORK = 40 * ELX_KNOTS,
    LESSON_WORK = 60 * ELX_KNOTS
};
#define MOST_REACH 1e8F

uint32_t elx_reach_of_beats(float rate_hz) {
    return REACH_STEPS * (uint32_t)(rate_hz / ELX_BEAT_STEPS_A_SECOND + 0.999F);
}

uint32_t elx_reach_of_segments(const elx_segments *segments) {
    return (uint32_t)elx_clampf(elx_segments_longest(segments), LEAST_REACH, MOST_REACH);
}

void elx_forecaster_init(elx_forecaster *self, const elx_forecast_sources *from,
                         const elx_tree_config *tree, uint32_t reach) {
    self->from = *from;
    self->stride = elx_max_u32(reach / REACH_STEPS, 1);
    self->roll_work = (uint16_t)elx_forecaster_work(tree);
    self->trial.clock = reach;
    if (from->beats) {
        from->beats->stride = self->stride;
    }
    elx_blend_init(&self->blend, reach);
}

/* A missing sample counts as the level. */
static void follow_level(elx_forecaster *self, float sample) {
    if (!isnan(sample)) {
        self->level = self->steps || self->gathered ? self->level : sample;
        self->sum += sample - self->level;
    } else if (!self->steps && !self->gathered) {
        return;
    }
    if (++self->gathered < self->stride) {
        return;
    }
    const float step = self->sum / (float)self->stride;
    if (ELX_HAS_HEART && self->from.beats) {
        elx_beats_push(self->from.beats, elx_half_of(step));
    }
    const bool is_young = self->steps < ELX_LEVEL_STEPS;
    self->steps += is_young;
    self->level += step / (float)self->steps;
    self->lagging += (self->level - self->lagging) / (is_young ? 1.0F : ELX_LEVEL_STEPS);
    self->sum = 0.0F;
    self->gathered = 0;
}

/* For a time that is drawn at random, so that trials begin at every phase of a cycle. Once the
 * blend has settled, they need not come so often. */
static void rest(elx_forecaster *self) {
    elx_trial *trial = &self->trial;
    const uint32_t reach = elx_blend_knot(&self->blend, ELX_KNOTS - 1);
    trial->seed = trial->seed * 1664525U + 1013904223U;
    const float share = (float)(trial->seed >> 16) / 65536.0F;
    trial->clock =
        (uint32_t)(share * (float)reach * (elx_blend_is_settled(&self->blend) ? 4.0F : 1.0F));
    trial->phase = ELX_TRIAL_RESTING;
}

/* Finds where the stream stands among its terms, and starts the trial there. Returns the work. */
static uint32_t locate(elx_forecaster *self, uint32_t spare) {
    elx_trial *trial = &self->trial;
    elx_locator *locator = self->from.locator;
    uint32_t work = 0;
    bool is_found = true;
    if (ELX_HAS_GENERIC && locator) {
        elx_lexicon *lexicon = self->from.segments.lexicon;
        if (trial->phase == ELX_TRIAL_RESTING || elx_locator_is_stale(lexicon, locator)) {
            elx_locator_begin(lexicon, locator);
        }
        const uint32_t piece = elx_locator_work(lexicon);
        for (is_found = false; !is_found && work + piece <= spare; work += piece) {
            is_found = elx_locator_step(lexicon, locator);
        }
    } else if (self->from.beats) {
        is_found = ELX_BEATS_WORK <= spare;
        work = is_found ? ELX_BEATS_WORK : 0;
    }
    trial->phase = ELX_TRIAL_LOCATING;
    if (is_found) {
        *trial = (elx_trial){.rollout = *elx_tree_now(self->from.tree),
                             .due = 1,
                             .seed = trial->seed,
                             .phase = ELX_TRIAL_RUNNING};
        elx_origin_now(self, locator, &trial->origin);
    }
    return work;
}

static void add_course(elx_forecaster *self) {
    elx_trial *trial = &self->trial;
    elx_course course;
    const float weight = elx_course_begin(self, &trial->origin, trial->courses++, &course);
    trial->weight += weight;
    for (uint32_t knot = 0; knot < ELX_KNOTS && weight > 0.0F; knot++) {
        const float ahead = (float)elx_blend_knot(&self->blend, knot);
        const float value = elx_course_value(self, &trial->origin, &course, ahead);
        trial->sums[knot] += weight * value;
        trial->squares[knot] += weight * value * value;
    }
}

static void conclude(elx_forecaster *self) {
    const elx_trial *trial = &self->trial;
    const float weight = trial->weight + FLT_MIN;
    for (uint32_t knot = 0; knot < ELX_KNOTS; knot++) {
        const elx_opinions opinions = elx_opinions_at(
            self, &trial->origin, (float)elx_blend_knot(&self->blend, knot), trial->trees[knot],
            trial->sums[knot] / weight, trial->squares[knot] / weight);
        elx_blend_learn(&self->blend, knot, &opinions, trial->truths[knot] - trial->origin.level);
    }
    rest(self);
}

static uint32_t run(elx_forecaster *self, float sample, uint32_t spare) {
    elx_trial *trial = &self->trial;
    if (++trial->clock <= ELX_TREE_REACH) {
        elx_tree_roll(self->from.tree, &trial->rollout);
    }
    if (trial->knots < ELX_KNOTS && trial->clock >= trial->due) {
        trial->trees[trial->knots] = trial->rollout.last;
        trial->truths[trial->knots++] = sample;
        trial->due = elx_blend_knot(&self->blend, trial->knots);
    }
    /* As many courses a sample as will have them all done in time. */
    const uint32_t most = self->stride > 1 ? 1 : 2;
    uint32_t work = 0;
    for (; trial->courses < ELX_COURSES && work < most * COURSE_WORK && work + COURSE_WORK <= spare;
         work += COURSE_WORK) {
        add_course(self);
    }
    if (trial->knots == ELX_KNOTS && trial->courses == ELX_COURSES && work + LESSON_WORK <= spare) {
        conclude(self);
        work += LESSON_WORK;
    }
    return work;
}

void elx_forecaster_interrupt(elx_forecaster *self) {
    if (self->trial.phase != ELX_TRIAL_RESTING) {
        rest(self);
    }
}

uint32_t elx_forecaster_push(elx_forecaster *self, float sample, bool is_sound, uint32_t spare) {
    elx_trial *trial = &self->trial;
    elx_beats *beats = self->from.beats;
    uint32_t work = 0;
    follow_level(self, sample);
    if (ELX_HAS_HEART && beats && beats->has_lesson && ELX_BEATS_WORK <= spare) {
        elx_waiting waiting = {.gathered = self->gathered};
        self->from.list_waiting(self->from.owner, &waiting);
        elx_beats_learn(beats, &waiting);
        work = ELX_BEATS_WORK;
    }
    if (!is_sound || isnan(sample)) {
        elx_forecaster_interrupt(self);
    } else if (trial->phase == ELX_TRIAL_RUNNING) {
        work += run(self, sample, spare - work);
    } else if (trial->clock > 0) {
        trial->clock--;
    } else {
        work += locate(self, spare - work);
    }
    return work + self->roll_work;
}
