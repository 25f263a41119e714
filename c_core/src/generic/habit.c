#include "generic/habit.h"

#include "base/maths.h"

#define BAR_OVER_PEAK 1.1F
#define HIGHEST_BAR 3.5F
/* A fault that passes a bar still this high has been here lately, and is recurring too. */
#define GROSS_BAR 2.5F
/* The bars sink in this many steps for each factor of e. */
#define SINKING_STEPS 64U
/* A level over 1 that reaches this share of its bar is the same fault again... */
#define RETURN_SHARE 0.85F
/* ...and the fourth such return is raised. The count sinks, so it is never quite whole. */
#define RECURRING_RETURNS 3.5F
#define EDGE_LEVEL 0.4F
#define MODE_EDGE 0.7F
#define BAR_WORK (8U + ELX_MAX_CHANNELS)

typedef struct {
    uint32_t reason;
    uint8_t age;    /* frames since the middle of what it covers */
    bool is_steady; /* it sums many cycles and cannot be a passing oddity, so its bar stays at 1 */
} statistic_traits;

static const statistic_traits traits[ELX_STATISTICS] = {
    [ELX_STATISTIC_HIGH] = {ELX_REASON_LEVEL, 0, false},
    [ELX_STATISTIC_LOW] = {ELX_REASON_LEVEL, 0, false},
    [ELX_STATISTIC_HIGH_8] = {ELX_REASON_LEVEL, 4, false},
    [ELX_STATISTIC_LOW_8] = {ELX_REASON_LEVEL, 4, false},
    [ELX_STATISTIC_HIGH_32] = {ELX_REASON_LEVEL, 16, false},
    [ELX_STATISTIC_LOW_32] = {ELX_REASON_LEVEL, 16, false},
    [ELX_STATISTIC_HIGH_128] = {ELX_REASON_LEVEL, 64, false},
    [ELX_STATISTIC_LOW_128] = {ELX_REASON_LEVEL, 64, false},
    [ELX_STATISTIC_JUMP] = {ELX_REASON_SURPRISE, 0, false},
    [ELX_STATISTIC_ROUGH_8] = {ELX_REASON_ROUGHNESS, 4, false},
    [ELX_STATISTIC_ROUGH_32] = {ELX_REASON_ROUGHNESS, 16, false},
    [ELX_STATISTIC_STILL_128] = {ELX_REASON_STUCK, 64, true},
    [ELX_STATISTIC_ON] = {ELX_REASON_DURATION, 0, false},
    [ELX_STATISTIC_OFF] = {ELX_REASON_DURATION, 0, false},
    [ELX_STATISTIC_LONG_ON] = {ELX_REASON_DURATION, 0, true},
    [ELX_STATISTIC_SHORT_ON] = {ELX_REASON_DURATION, 0, true},
    [ELX_STATISTIC_LONG_OFF] = {ELX_REASON_DURATION, 0, true},
    [ELX_STATISTIC_SHORT_OFF] = {ELX_REASON_DURATION, 0, true},
};

void elx_habit_build(elx_habit *self, const elx_bounds *bounds, elx_arena *arena) {
    *self = (elx_habit){.bounds = bounds,
                        .count = bounds->header->bounds + 2,
                        .quiet = bounds->header->patience + 1,
                        .suspicion.level = NAN};
    self->bars = elx_arena_take(arena, self->count, sizeof(elx_bar));
    for (uint32_t i = 0; self->bars && i < self->count; i++) {
        self->bars[i] = (elx_bar){.height = 1.0F};
    }
}

uint32_t elx_habit_work(const elx_habit *self) {
    return self->count * BAR_WORK;
}

static float level_of(const elx_habit *self, uint32_t bar, const elx_suspicion *gauges) {
    const elx_bounds *bounds = self->bounds;
    if (bar < bounds->header->bounds) {
        return elx_bounds_level(bounds, bar);
    }
    return bar == bounds->header->bounds ? bounds->mode.distance * bounds->header->mode_weight
                                         : gauges->level * bounds->header->gauge_weight;
}

/* All but the level. */
static elx_suspicion cause_of(const elx_habit *self, uint32_t bar, const elx_suspicion *gauges) {
    const elx_bounds *bounds = self->bounds;
    if (bar > bounds->header->bounds) {
        return *gauges;
    }
    if (bar == bounds->header->bounds) {
        return (elx_suspicion){.age = 2 * ELX_SPECTRUM_SAMPLES - 1 + bounds->spectra.filled,
                               .reasons = ELX_REASON_SPECTRUM,
                               .channels = bounds->mode.channels};
    }
    const statistic_traits *known = &traits[bounds->bounds[bar].statistic];
    const uint32_t reason = elx_bounds_is_drift(bounds, bar) ? ELX_REASON_DRIFT : known->reason;
    const uint32_t channels = elx_bounds_channels(bounds, bar);
    return (elx_suspicion){.age = known->age,
                           .reasons = channels & (channels - 1) ? ELX_REASON_RELATION : reason,
                           .channels = channels};
}

/* A channel at fault breaks its relations too, so they are blamed only if nothing else is. */
static void blame(elx_suspicion *suspicion, elx_suspicion cause) {
    if (suspicion->reasons == ELX_REASON_RELATION && cause.reasons != ELX_REASON_RELATION) {
        suspicion->reasons = suspicion->channels = 0;
    }
    if (cause.reasons != ELX_REASON_RELATION || !(suspicion->reasons & ~cause.reasons)) {
        suspicion->reasons |= cause.reasons;
        suspicion->channels |= cause.channels;
    }
}

static void end_fault(elx_habit *self) {
    const elx_bounds *bounds = self->bounds;
    const uint32_t modes = bounds->header->bounds;
    for (uint32_t i = 0; i < self->count; i++) {
        elx_bar *bar = &self->bars[i];
        if (i < modes ? !traits[bounds->bounds[i].statistic].is_steady : i > modes) {
            bar->height = elx_clampf(BAR_OVER_PEAK * bar->peak, bar->height, HIGHEST_BAR);
        }
        bar->peak = 0.0F;
    }
    self->is_alarmed = false;
}

static void sink_bars(elx_habit *self) {
    if (++self->unaged < self->bounds->header->memory / SINKING_STEPS) {
        return;
    }
    const float kept = 1.0F - 1.0F / SINKING_STEPS;
    self->unaged = 0;
    self->returns *= kept;
    for (uint32_t i = 0; i < self->count; i++) {
        self->bars[i].height = 1.0F + (self->bars[i].height - 1.0F) * kept;
    }
}

/* Counts a fault that has come back under its bar. Returns true if it must be raised. */
static bool recurs(elx_habit *self, elx_bar *bar) {
    self->returns += self->quiet > self->bounds->header->patience ? 1.0F : 0.0F;
    self->quiet = 0;
    if (self->returns < RECURRING_RETURNS) {
        return false;
    }
    bar->peak = bar->height / BAR_OVER_PEAK;
    bar->height = 1.0F;
    return true;
}

/* Just after a start there may be a fault that only the slower judges will see. */
static bool is_warm(const elx_habit *self, const elx_suspicion *gauges) {
    const elx_bounds *bounds = self->bounds;
    return (!bounds->header->modes || !isnan(bounds->mode.distance)) &&
           (bounds->header->gauge_weight == 0.0F || !isnan(gauges->level));
}

/* Normal data comes close to its bounds, so an alarm would never sink far enough to clear. Levels
 * under 1 are therefore redrawn, with the edge of training at EDGE_LEVEL. */
static float eased(const elx_habit *self, uint32_t bar, float ratio) {
    const elx_bounds *bounds = self->bounds;
    if (bar > bounds->header->bounds || !elx_in_range(ratio, FLT_MIN, 1.0F - FLT_EPSILON)) {
        return ratio;
    }
    const float edge = bar < bounds->header->bounds ? bounds->bounds[bar].edge : MODE_EDGE;
    return ratio <= edge ? EDGE_LEVEL * ratio / edge
                         : 1.0F - (1.0F - EDGE_LEVEL) * (1.0F - ratio) / (1.0F - edge);
}

/* Keeps step with the alarm that the monitor makes of the suspicion. */
static void follow_fault(elx_habit *self, const elx_suspicion *gauges) {
    const uint32_t patience = self->suspicion.patience;
    const float level = self->suspicion.level;
    if (level >= (self->is_alarmed ? ELX_RECOVERED_LEVEL : 1.0F)) {
        self->is_alarmed = true;
        self->quiet = 0;
        self->returns = 0.0F;
        for (uint32_t i = 0; i < self->count; i++) {
            self->bars[i].peak = elx_maxf(level_of(self, i, gauges), self->bars[i].peak);
        }
    } else if (!isnan(level)) {
        self->quiet = elx_min_u32(self->quiet, patience) + 1;
        if (!self->is_alarmed) {
            sink_bars(self);
        } else if (self->quiet > patience) {
            end_fault(self);
        }
    }
}

void elx_habit_judge(elx_habit *self, const elx_suspicion *gauges) {
    const uint32_t patience = self->bounds->header->patience;
    elx_suspicion now = {.patience = patience};
    uint32_t highest = 0;
    uint32_t recurring = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        elx_bar *bar = &self->bars[i];
        const float level = level_of(self, i, gauges);
        if (!self->is_alarmed && level < bar->height &&
            level >= elx_maxf(1.0F, RETURN_SHARE * bar->height) && recurs(self, bar)) {
            recurring = ELX_REASON_RECURRING;
        }
        const float ratio = eased(self, i, level / bar->height);
        if (ratio >= 1.0F) {
            blame(&now, cause_of(self, i, gauges));
            recurring |= bar->height > GROSS_BAR ? ELX_REASON_RECURRING : 0U;
        }
        if (ratio > now.level) {
            now.level = ratio;
            highest = i;
        }
    }
    const elx_suspicion cause = cause_of(self, highest, gauges);
    if (!now.reasons) {
        blame(&now, cause);
    }
    now.reasons |= recurring;
    now.age = now.level >= ELX_RECOVERED_LEVEL || !self->is_alarmed ? cause.age : 0;
    if (now.level < ELX_RECOVERED_LEVEL && !is_warm(self, gauges)) {
        now.level = NAN;
    }
    self->suspicion = now;
    follow_fault(self, gauges);
}

void elx_habit_save(const elx_habit *self, elx_writer *writer) {
    elx_write_f32(writer, self->returns);
    for (uint32_t i = 0; i < self->count; i++) {
        elx_write_f32(writer, self->bars[i].height);
    }
}

bool elx_habit_load(elx_habit *self, elx_reader *reader) {
    self->returns = elx_read_f32(reader);
    bool sound = elx_in_range(self->returns, 0.0F, RECURRING_RETURNS);
    for (uint32_t i = 0; i < self->count; i++) {
        self->bars[i].height = elx_read_f32(reader);
        sound = sound && elx_in_range(self->bars[i].height, 1.0F, HIGHEST_BAR);
    }
    return sound;
}
