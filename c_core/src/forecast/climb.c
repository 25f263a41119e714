#include "forecast/climb.h"

#include "base/maths.h"

/* These were set by hand. */
enum {
    FIRST_WARNING = 5,  /* half of the way */
    LEAST_SAMPLES = 3,  /* two marks that are passed in fewer are a jump, and no climb */
    FALLEN_MARKS = 3,   /* a warning ends once the peaks are so far back */
    HABIT_WINDOWS = 512 /* in which a usual peak that was raised sinks back by a factor of e */
};
#define MOST_PATIENCE 2e9F

void elx_climbs_init(elx_climbs *self, elx_climb *memory, uint32_t channels, const float *spans,
                     uint32_t reach) {
    *self = (elx_climbs){memory, channels, 2 * reach};
    for (uint32_t i = 0; i < 2 * channels; i++) {
        memory[i].trained = !spans ? -INFINITY : i % 2 ? -spans[i - 1] : spans[i + 1];
    }
}

/* The marks that `value` is past. */
static uint32_t marks_under(const elx_climb *climb, float value) {
    if (!elx_is_finite(climb->usual) || climb->usual >= climb->limit) {
        return 0;
    }
    const float way = (value - climb->usual) / (climb->limit - climb->usual);
    return (uint32_t)elx_clampf(way * ELX_MARKS, 0.0F, ELX_MARKS - 1);
}

/* The speed is taken to go on changing with the way as it has, which is exact for a ramp, and for
 * a value that settles exponentially. Returns the samples that the last four marks took if the
 * speed is still above 0 at the limit, and otherwise 0. */
static float samples_of_climb(const elx_climb *climb) {
    const uint32_t *passed = climb->passed + climb->mark;
    const float later = (float)(passed[0] - passed[-2]);
    const float earlier = (float)(passed[-2] - passed[-4]);
    const float onward = (float)(ELX_MARKS + 1 - climb->mark) / 2.0F;
    const bool arrives = earlier + (earlier - later) * onward > 0.0F;
    return arrives && elx_minf(earlier, later) >= LEAST_SAMPLES ? earlier + later : 0.0F;
}

static void pass_marks(elx_climb *climb, uint32_t marks, uint32_t now, uint32_t window) {
    while (climb->mark < marks) {
        climb->passed[++climb->mark] = now;
    }
    const float taken = marks >= FIRST_WARNING ? samples_of_climb(climb) : 0.0F;
    if (taken > 0.0F) {
        climb->highest = climb->patience ? climb->highest : -INFINITY;
        climb->patience = (uint32_t)elx_minf(2.0F * taken + (float)window, MOST_PATIENCE);
    }
}

/* What did not cross is usual from now on, so that a wider swing warns only once. */
static void give_up(elx_climb *climb) {
    climb->usual = climb->highest;
    climb->patience = climb->mark = 0;
}

static void end_window(elx_climb *climb) {
    const uint32_t marks = marks_under(climb, climb->peak);
    if (climb->patience) {
        if (marks + FALLEN_MARKS <= climb->mark) {
            give_up(climb);
        }
    } else if (climb->usual >= climb->limit || (climb->is_new && climb->peak > climb->usual)) {
        climb->usual = climb->peak;
        climb->mark = 0;
    } else if (climb->mark > 0) {
        climb->mark = (uint8_t)elx_min_u32(climb->mark, marks + (climb->peak > climb->usual));
    } else if (climb->usual > elx_maxf(climb->peak, climb->trained)) {
        climb->usual += (elx_maxf(climb->peak, climb->trained) - climb->usual) / HABIT_WINDOWS;
    }
    climb->is_new = false;
}

static void follow(elx_climb *climb, float limit, float value, uint32_t now, uint32_t window) {
    if (!climb->is_watched || climb->limit != limit) {
        *climb = (elx_climb){.limit = limit,
                             .trained = climb->trained,
                             .usual = climb->trained,
                             .is_watched = true,
                             .is_new = true};
    }
    if (climb->window_left == 0) {
        climb->window_left = window;
        climb->peak = value;
    }
    climb->peak = elx_maxf(value, climb->peak);
    const uint32_t marks = marks_under(climb, value);
    if (marks > climb->mark) {
        pass_marks(climb, marks, now, window);
    }
    climb->highest = elx_maxf(value, climb->highest);
    if (value > limit) {
        climb->patience = 0;
    } else if (climb->patience && --climb->patience == 0) {
        give_up(climb);
    }
    if (--climb->window_left == 0) {
        end_window(climb);
    }
}

void elx_climbs_watch(elx_climbs *self, const elx_limits *limits, const float *frame, uint64_t now,
                      elx_alarms *alarms) {
    uint32_t expected = 0;
    for (uint32_t i = 0; i < 2 * self->channels; i++) {
        elx_climb *climb = &self->climbs[i];
        const uint32_t c = i / 2;
        if (!((i % 2 ? limits->has_below : limits->has_above) & ELX_BIT(c))) {
            climb->is_watched = false;
            continue;
        }
        if (frame && elx_is_sample(frame[c])) {
            follow(climb, i % 2 ? -limits->below[c] : limits->above[c],
                   i % 2 ? -frame[c] : frame[c], (uint32_t)now, self->window);
        }
        expected |= climb->is_watched && climb->patience ? ELX_BIT(c) : 0;
    }
    if (expected) {
        elx_alarms_hold(alarms, ELX_CONDITION_LIMIT_EXPECTED,
                        (elx_cause){now, ELX_REASON_LEVEL, expected});
    } else {
        elx_alarms_deny(alarms, ELX_CONDITION_LIMIT_EXPECTED, now, self->window);
    }
}
