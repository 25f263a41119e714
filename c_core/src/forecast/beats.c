#include "forecast/beats.h"

#include "base/maths.h"

/* A history's entry is an interval in 64ths of a step, with the lowest bit set if its beat is
 * abnormal. */
enum { TICKS_A_STEP = 64 };

/* The rest were chosen by hand, on half of the MIT-BIH records. Times are in steps. */
enum {
    REFRACTORY = 14,   /* the least interval */
    LONGEST = 180,     /* after a longer one the rhythm is lost */
    UNSEEN = 13,       /* a beat younger than this is not yet among those that wait */
    COMPLEX_REACH = 5, /* a complex lies within this of its beat */
    BASE_FROM = 9,     /* a cycle is measured from its mean between these times before its beat */
    BASE_TO = 5,
    LATEST_STEPS = 10, /* that a course is fitted to */
    CYCLE_MEMORY = 12  /* beats */
};
/* The next beat's cycle takes over no sooner than this share of the interval. */
static const float handover = 0.65F;
/* The latest beat that waits is sought up to two of these to either side. */
static const float fine_step = 0.4F;
/* An unseen beat is taken if its complex explains this share of what it would if it were there. */
static const float least_explained = 0.4F;
/* A course's weight is halved by each of these: a share by which its last interval differs from
 * the present one, and by which the one before does; an age in beats. Another kind of beat counts
 * as so many halvings. */
static const float interval_halving[] = {0.08F, 0.2F};
static const float kind_halvings[] = {3.0F, 1.0F};
static const float age_halving = 24.0F;
/* A course's intervals follow so much of a small difference of the last ones, and vary by this. */
static const float persistence = 0.4F;
static const float small_difference = 0.12F;
static const float jitter = 0.016F;
/* It is halved so many times for each doubling of its error on the latest steps, which is how a P
 * wave times the next beat. No error counts as under this share of those steps' own. */
static const float fit_halvings = 3.0F;
static const float best_fit = 0.02F;

static uint16_t entry_of(float steps, uint32_t kind) {
    return (uint16_t)(((uint32_t)(elx_clampf(steps, REFRACTORY, LONGEST) * TICKS_A_STEP) & ~1U) |
                      kind);
}

static float interval_of(uint16_t entry) {
    return (float)entry / TICKS_A_STEP;
}

static float step_at(const elx_beats *beats, uint32_t age) {
    return elx_whole_of(beats->ring[(beats->newest_step - age) % ELX_BEAT_RING]);
}

/* The value `time` steps after a beat. Its ends stand in for what lies beyond them. */
static float cycle_at(const elx_beats *beats, uint32_t kind, float time) {
    const float place = elx_clampf(time + ELX_CYCLE_BEFORE, 0.0F, ELX_CYCLE_STEPS - 1.001F);
    const uint16_t *values = beats->cycles[kind] + (uint32_t)place;
    const float low = elx_whole_of(values[0]);
    return low + (elx_whole_of(values[1]) - low) * (place - (float)(uint32_t)place);
}

/* How long after a beat the next one's cycle takes over. */
static float handover_at(float interval) {
    return elx_maxf(interval - ELX_CYCLE_BEFORE, handover * interval);
}

/* From the middle of the newest step back to the sample of this age. */
static float steps_back(const elx_beats *beats, const elx_waiting *waiting, uint64_t age) {
    const float samples = (float)(uint32_t)(age < INT32_MAX ? age : INT32_MAX);
    return (samples - (float)waiting->gathered + 0.5F) / (float)beats->stride - 0.5F;
}

void elx_beats_note(elx_beats *beats, const elx_event *beat) {
    const uint64_t since = beat->sample - beats->last_beat;
    const bool follows = beats->last_beat && since <= (uint64_t)LONGEST * beats->stride;
    const float interval = follows ? (float)(uint32_t)since / (float)beats->stride : LONGEST;
    beats->last_beat = beat->sample;
    beats->last_interval = entry_of(interval, beat->label == ELX_LABEL_ABNORMAL);
    beats->has_lesson = beat->label != ELX_LABEL_UNKNOWN;
    if (follows) {
        beats->newest_beat = (beats->newest_beat + 1U) % ELX_MOMENTS_KEPT;
        beats->history[beats->newest_beat] = beats->last_interval;
        beats->beats = (uint8_t)elx_min_u32(beats->beats + 1U, ELX_MOMENTS_KEPT);
    }
}

static float ring_at(const elx_beats *beats, float age) {
    const float newer = step_at(beats, (uint32_t)age);
    return newer + (step_at(beats, (uint32_t)age + 1) - newer) * (age - (float)(uint32_t)age);
}

void elx_beats_learn(elx_beats *beats, const elx_waiting *waiting) {
    beats->has_lesson = false;
    const float age = steps_back(beats, waiting, waiting->now - beats->last_beat);
    if (age < ELX_CYCLE_STEPS - ELX_CYCLE_BEFORE || age >= ELX_BEAT_RING - ELX_CYCLE_BEFORE - 1) {
        return;
    }
    const float before = interval_of(beats->last_interval);
    const float after = waiting->count ? age - steps_back(beats, waiting, waiting->ages[0]) : age;
    const float from = handover_at(before) - before;
    const float to = handover_at(after);
    float base = 0.0F;
    for (uint32_t i = BASE_TO; i < BASE_FROM; i++) {
        base += ring_at(beats, age + (float)i) / (BASE_FROM - BASE_TO);
    }
    const uint32_t kind = beats->last_interval & 1U;
    beats->learned[kind] = (uint8_t)elx_min_u32(beats->learned[kind] + 1U, CYCLE_MEMORY);
    for (uint32_t i = 0; i < ELX_CYCLE_STEPS; i++) {
        const float time = elx_clampf((float)i - ELX_CYCLE_BEFORE, from, to);
        const float known = elx_whole_of(beats->cycles[kind][i]);
        const float change = ring_at(beats, age - time) - base - known;
        beats->cycles[kind][i] = elx_half_of(known + change / (float)beats->learned[kind]);
    }
}

typedef struct {
    float age; /* in steps */
    uint32_t kind;
    float explained; /* the fall in the squared error, over that by a perfect match */
    float gain;      /* that fall */
} sighting;

/* Keeps the kind whose complex best explains the steps around `age`, if it beats `best`. */
static void try_beat(const elx_beats *beats, float age, sighting *best) {
    const uint32_t first = (uint32_t)elx_maxf(age - COMPLEX_REACH + 0.5F, 0.0F);
    const uint32_t end = elx_min_u32((uint32_t)(age + COMPLEX_REACH + 1.5F), ELX_BEAT_RING);
    for (uint32_t kind = 0; kind < ELX_BEAT_KINDS && beats->learned[kind] && first < end; kind++) {
        float steps = 0.0F;
        float values = 0.0F;
        float products = 0.0F;
        float squares = 0.0F;
        /* Steps are whole, so each lies as far between two of the cycle's values. */
        const float place = age - (float)first + ELX_CYCLE_BEFORE;
        const uint16_t *cycle = beats->cycles[kind] + (uint32_t)place;
        const float way = place - (float)(uint32_t)place;
        float later = elx_whole_of(cycle[1]);
        for (uint32_t i = first; i < end; i++, cycle--) {
            const float earlier = elx_whole_of(*cycle);
            const float value = earlier + (later - earlier) * way;
            const float step = step_at(beats, i);
            steps += step;
            values += value;
            products += value * step;
            squares += value * value;
            later = earlier;
        }
        const float mean = values / (float)(end - first);
        const float energy = squares - mean * values;
        const float gain = 2.0F * (products - mean * steps) - energy;
        if (gain > best->gain) {
            *best = (sighting){age, kind, gain / (energy + FLT_MIN), gain};
        }
    }
}

static void enter(elx_beats_place *place, const sighting *beat) {
    place->context[1] = place->context[0];
    place->context[0] = entry_of(place->age - beat->age, beat->kind);
    place->age = beat->age;
}

static elx_anchor anchor_of(const elx_beats *beats, const elx_beats_place *place) {
    const float interval = interval_of(place->context[0]);
    float level = 0.0F;
    for (uint32_t i = 0; i < (uint32_t)interval; i += 2) {
        const float time = handover_at(interval) - (float)i;
        level += cycle_at(beats, 0, time) * 2.0F / interval;
    }
    float misfit = 0.0F;
    for (uint32_t i = 0; i < LATEST_STEPS; i++) {
        const float time = place->age - (float)i;
        const bool is_earlier = time + interval < handover_at(interval);
        misfit += step_at(beats, i) - cycle_at(beats, place->context[is_earlier] & 1U,
                                               is_earlier ? time + interval : time);
    }
    return (elx_anchor){.misfit = misfit / LATEST_STEPS + level, .bias = -level};
}

bool elx_beats_locate(const elx_beats *beats, const elx_waiting *waiting, elx_beats_place *place,
                      elx_anchor *anchor) {
    const uint16_t earlier = beats->history[(beats->newest_beat - 1U) % ELX_MOMENTS_KEPT];
    *place = (elx_beats_place){steps_back(beats, waiting, waiting->now - beats->last_beat),
                               {beats->last_interval, earlier},
                               beats->newest_step,
                               beats->newest_beat,
                               beats->beats,
                               (uint16_t)waiting->gathered};
    for (uint32_t i = 0; i < waiting->count; i++) {
        const float age = elx_maxf(steps_back(beats, waiting, waiting->ages[i]), 1.0F);
        sighting beat = {.age = age, .gain = -INFINITY};
        if (place->age - age < REFRACTORY) {
            continue;
        }
        const int32_t reach = i + 1 == waiting->count ? 2 : 0;
        for (int32_t shift = -reach; shift <= reach && i + 2 >= waiting->count; shift++) {
            try_beat(beats, age + fine_step * (float)shift, &beat);
        }
        enter(place, &beat);
    }
    sighting unseen = {0};
    for (uint32_t age = 0; age <= UNSEEN && place->age - (float)age >= REFRACTORY; age++) {
        try_beat(beats, (float)age, &unseen);
    }
    if (unseen.explained > least_explained) {
        enter(place, &unseen);
    }
    *anchor = anchor_of(beats, place);
    const bool has_rhythm = beats->learned[0] && beats->beats > 2 && place->age < LONGEST;
    place->age = (place->age + 0.5F) * (float)beats->stride - 0.5F + (float)waiting->gathered;
    return has_rhythm;
}

static uint16_t history_at(const elx_beats *beats, const elx_beats_place *place, uint32_t age) {
    return beats->history[(place->newest_beat - age) % ELX_MOMENTS_KEPT];
}

static float next_interval(const elx_beats *beats, const elx_beats_place *place,
                           const elx_course *course) {
    return interval_of(history_at(beats, place, course->next)) * course->pace;
}

/* Of the course on the latest steps, whatever their level. It is at least 1. */
static float relative_error(const elx_beats *beats, const elx_beats_place *place,
                            elx_course course) {
    float sums[2] = {0.0F, 0.0F};
    float squares[2] = {0.0F, 0.0F};
    for (uint32_t age = LATEST_STEPS; age-- > 0;) {
        const float ahead =
            0.5F - ((float)age + 0.5F) * (float)beats->stride - (float)place->gathered;
        const float step = elx_whole_of(beats->ring[(place->newest_step - age) % ELX_BEAT_RING]);
        const float values[2] = {step, step - elx_beats_value(beats, place, &course, ahead)};
        for (uint32_t i = 0; i < 2; i++) {
            sums[i] += values[i];
            squares[i] += values[i] * values[i];
        }
    }
    const float own = elx_maxf(squares[0] - sums[0] * sums[0] / LATEST_STEPS, FLT_MIN / best_fit);
    const float error = squares[1] - sums[1] * sums[1] / LATEST_STEPS;
    return 1.0F + elx_clampf(error / (best_fit * own), 0.0F, 1.0F / (best_fit * best_fit));
}

/* Its times are in steps, and its pace is a factor. */
float elx_beats_begin(const elx_beats *beats, const elx_beats_place *place, uint32_t number,
                      elx_course *course) {
    *course = elx_course_numbered(number, place->beats - 2U);
    course->slot = place->context[0] & 1U;
    course->start = -place->age / (float)beats->stride;
    course->pace = 1.0F + jitter * course->pace;
    float halvings = (float)course->moment / age_halving;
    for (uint32_t i = 0; i < 2; i++) {
        const uint16_t then = history_at(beats, place, course->moment + 1 + i);
        const float difference =
            2.0F * (float)(place->context[i] - then) / (float)(place->context[i] + then);
        halvings += fabsf(difference) / interval_halving[i] +
                    ((then ^ place->context[i]) & 1U ? kind_halvings[i] : 0.0F);
        if (i == 0 && fabsf(difference) < small_difference) {
            course->pace += persistence * difference;
        }
    }
    course->duration = next_interval(beats, place, course);
    return elx_exp2f(-halvings - fit_halvings * elx_log2f(relative_error(beats, place, *course)));
}

float elx_beats_value(const elx_beats *beats, const elx_beats_place *place, elx_course *course,
                      float ahead) {
    const float time = ahead / (float)beats->stride;
    while (time - course->start >= handover_at(course->duration)) {
        course->start += course->duration;
        course->slot = history_at(beats, place, course->next) & 1U;
        elx_course_turn(course);
        course->duration = next_interval(beats, place, course);
    }
    return cycle_at(beats, course->slot, time - course->start);
}
