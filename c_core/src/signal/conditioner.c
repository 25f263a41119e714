#include "edgelex/conditioner.h"

#include <string.h>

#include "base/arena.h"
#include "base/maths.h"

/* Positions between input frames are fixed-point, so that the output's clock never drifts. */
#define PHASE_BITS 24U
#define ONE_FRAME (1U << PHASE_BITS)

#define MAX_SECTIONS 5U
#define TAPS 4U         /* of the cubic interpolator */
#define TAP_DELAY 2.0F  /* it works between its two middle taps */
#define TIDY_PERIOD 64U /* frames between sweeps for denormal numbers, which some CPUs crawl on */

/* Two poles at this share of the corner are 3 dB down at the corner. */
#define POLE_SHARE 0.644F
/* 1/Q of a notch: 6 Hz wide, so that mains 0.3 Hz off its nominal value still loses 20 dB. */
#define NOTCH_DAMPING 0.11F
/* The anti-alias corner as a share of the output's rate. What would fold onto it is 33 dB down. */
#define CUTOFF_SHARE 0.35F
/* Rates this close differ by a clock's error, and what folds is no more than was there. */
#define ALIASING_RATIO 1.02F

/* A state-variable filter (Zavalishin's trapezoidal form). Unlike a direct-form biquad it stays
 * exact at DC in float32, however low its corner. */
typedef struct {
    float gain, loop, damping;
} section;

typedef struct {
    float last;   /* the latest input that was present */
    float offset; /* kept out of the filters, where it would cost precision */
    float poles[2];
    float states[MAX_SECTIONS][2];
    float taps[TAPS];
} channel;

struct elx_conditioner {
    channel *channels;
    float *output;
    uint32_t channel_count;
    uint32_t step;  /* input frames an output frame */
    uint32_t phase; /* of the next output, from the second tap */
    uint32_t delay; /* in input frames */
    uint32_t notches, sections;
    uint32_t missing_run; /* input frames missing just now, saturating */
    uint32_t tick;
    float leak; /* of each baseline pole; 0 keeps the baseline */
    bool owes_gap, started;
    section filters[MAX_SECTIONS];
};

static bool is_valid(const elx_conditioner_config *config) {
    return config && config->channels >= 1 && config->channels <= ELX_MAX_CHANNELS &&
           elx_in_range(config->input_rate_hz, 1e-9F, 1e9F) &&
           elx_in_range(config->output_rate_hz, config->input_rate_hz / ELX_MAX_DOWNSAMPLING,
                        config->input_rate_hz * ELX_MAX_UPSAMPLING) &&
           elx_in_range(config->baseline_hz, 0.0F, config->input_rate_hz / 4) && config->mains <= 1;
}

static uint32_t step_of(const elx_conditioner_config *config) {
    return (uint32_t)(config->input_rate_hz / config->output_rate_hz * (float)ONE_FRAME);
}

uint32_t elx_conditioner_max_frames(const elx_conditioner_config *config) {
    return is_valid(config) ? (ONE_FRAME - 1) / step_of(config) + 1 : 0;
}

uint32_t elx_conditioner_max_work(const elx_conditioner_config *config) {
    const uint32_t frames = elx_conditioner_max_frames(config);
    return frames ? config->channels * (2 + 2 * MAX_SECTIONS + 2 * frames) : 0;
}

static elx_conditioner *lay_out(elx_arena *arena, const elx_conditioner_config *config) {
    elx_conditioner *self = elx_arena_take(arena, 1, sizeof *self);
    channel *channels = elx_arena_take(arena, config->channels, sizeof *channels);
    float *output =
        elx_arena_take(arena, elx_conditioner_max_frames(config), config->channels * sizeof(float));
    if (self) {
        memset(self, 0, arena->used);
        self->channels = channels;
        self->output = output;
    }
    return self;
}

size_t elx_conditioner_size(const elx_conditioner_config *config) {
    elx_arena arena = {0};
    if (is_valid(config)) {
        lay_out(&arena, config);
    }
    return arena.used;
}

/* `corner` is in cycles a frame. Returns the section's delay at low frequencies, in frames. */
static float add_section(elx_conditioner *self, float corner, float damping) {
    const float gain = elx_tan_turns(corner / 2);
    self->filters[self->sections++] = (section){gain, 1 / (1 + gain * (gain + damping)), damping};
    return damping / (2 * gain);
}

elx_conditioner *elx_conditioner_init(void *memory, size_t bytes,
                                      const elx_conditioner_config *config) {
    static const float mains_hz[] = {50.0F, 60.0F};
    static const float butterworth[] = {1.9318517F, 1.4142136F, 0.5176381F};
    if (!elx_arena_fits(memory, bytes, elx_conditioner_size(config))) {
        return NULL;
    }
    elx_arena arena = {memory, 0};
    elx_conditioner *self = lay_out(&arena, config);
    const float rate_hz = config->input_rate_hz;
    self->channel_count = config->channels;
    self->step = step_of(config);
    const float pole = 2 * ELX_PI * POLE_SHARE * config->baseline_hz / rate_hz;
    self->leak = pole / (1 + pole / 2);

    float delay = self->step == ONE_FRAME ? 0.0F : TAP_DELAY;
    for (uint32_t i = 0; config->mains && i < 2 && mains_hz[i] < 0.49F * rate_hz; i++) {
        delay += add_section(self, mains_hz[i] / rate_hz, NOTCH_DAMPING);
    }
    self->notches = self->sections;
    for (uint32_t i = 0; rate_hz > ALIASING_RATIO * config->output_rate_hz && i < 3; i++) {
        delay += add_section(self, CUTOFF_SHARE * config->output_rate_hz / rate_hz, butterworth[i]);
    }
    self->delay = (uint32_t)(delay + 0.5F);
    return self;
}

static float filter(const elx_conditioner *self, channel *state, float sample) {
    float value = sample - state->offset;
    if (self->leak > 0.0F) {
        /* Working on the change keeps a large offset from costing any precision. */
        float change = sample - state->last;
        for (uint32_t i = 0; i < 2; i++) {
            change -= self->leak * state->poles[i];
            state->poles[i] += change;
        }
        value = state->poles[1];
    }
    state->last = sample;
    for (uint32_t i = 0; i < self->sections; i++) {
        const section *f = &self->filters[i];
        float *z = state->states[i];
        /* Grouped so that only three operations wait for the section before. */
        const float held = f->loop * z[0];
        const float drive = f->loop * f->gain;
        const float step = value - z[1];
        const float band = held + drive * step;
        const float low = (z[1] + f->gain * held) + (f->gain * drive) * step;
        z[0] = 2 * band - z[0];
        z[1] = 2 * low - z[1];
        value = i < self->notches ? (value - f->damping * held) - (f->damping * drive) * step : low;
    }
    return value + state->offset;
}

/* Starts a channel as if `sample` had been its value for ever. */
static void settle(const elx_conditioner *self, channel *state, float sample) {
    memset(state, 0, sizeof *state);
    state->last = sample;
    state->offset = self->leak == 0.0F && self->sections ? sample : 0.0F;
    for (uint32_t i = 0; self->leak == 0.0F && i < TAPS; i++) {
        state->taps[i] = sample;
    }
}

static void drop_tiny(float *values) {
    for (uint32_t i = 0; i < 2; i++) {
        values[i] = fabsf(values[i]) < 1e-25F ? 0.0F : values[i];
    }
}

/* Sweeps out denormal numbers, and moves the offset to where the signal now is. */
static void tidy(const elx_conditioner *self, channel *state) {
    const bool has_offset = self->leak == 0.0F && self->sections;
    const float shift = has_offset ? state->last - state->offset : 0.0F;
    state->offset = has_offset ? state->last : 0.0F;
    drop_tiny(state->poles);
    for (uint32_t i = 0; i < self->sections; i++) {
        state->states[i][1] -= shift;
        drop_tiny(state->states[i]);
    }
}

/* Catmull-Rom, on differences from the second tap. */
static float interpolate(const float *taps, float t) {
    const float before = taps[0] - taps[1];
    const float next = taps[2] - taps[1];
    const float after = taps[3] - taps[1];
    const float cubic = after - before - 3 * next;
    return taps[1] + 0.5F * t * (next - before + t * (2 * before + 4 * next - after + t * cubic));
}

static bool is_present(const elx_conditioner *self, const float *frame) {
    for (uint32_t c = 0; frame && c < self->channel_count; c++) {
        if (!elx_is_sample(frame[c])) {
            return false;
        }
    }
    return frame != NULL;
}

/* A short gap is bridged by the last value. After a longer one the level may be anywhere, and a
 * step would ring, so the filters start afresh. */
static void take(elx_conditioner *self, const float *frame) {
    const bool is_long = self->missing_run > TAPS * ((self->step >> PHASE_BITS) + 1);
    const bool restarts = frame && (is_long || !self->started);
    const bool tidies = ++self->tick % TIDY_PERIOD == 0;
    for (uint32_t c = 0; c < self->channel_count; c++) {
        channel *state = &self->channels[c];
        if (restarts) {
            settle(self, state, frame[c]);
        }
        const float value = filter(self, state, frame ? frame[c] : state->last);
        state->taps[0] = state->taps[1];
        state->taps[1] = state->taps[2];
        state->taps[2] = state->taps[3];
        state->taps[3] = value;
        if (tidies) {
            tidy(self, state);
        }
    }
    self->started |= frame != NULL;
    self->owes_gap |= frame == NULL;
    self->missing_run = frame ? 0 : self->missing_run + (is_long ? 0 : 1);
}

uint32_t elx_conditioner_push(elx_conditioner *self, const float *frame, const float **output) {
    take(self, is_present(self, frame) ? frame : NULL);
    float *next = self->output;
    const uint32_t on_tap = self->step == ONE_FRAME ? TAPS - 1 : 1;
    uint32_t count = 0;
    for (; self->phase < ONE_FRAME; self->phase += self->step, count++) {
        const float t = (float)self->phase / (float)ONE_FRAME;
        for (uint32_t c = 0; c < self->channel_count; c++) {
            const float *taps = self->channels[c].taps;
            /* At a whole ratio of rates, the output then need not wait for the newest filtering. */
            const float value = self->phase == 0 ? taps[on_tap] : interpolate(taps, t);
            *next++ = self->owes_gap ? NAN : elx_clampf(value, -ELX_MAX_SAMPLE, ELX_MAX_SAMPLE);
        }
    }
    self->phase -= ONE_FRAME;
    self->owes_gap &= count == 0;
    *output = self->output;
    return count;
}

void elx_conditioner_interrupt(elx_conditioner *self) {
    self->started = false;
    self->owes_gap = true;
}

size_t elx_conditioner_run(elx_conditioner *self, const float *frames, size_t count,
                           float *output) {
    const size_t channels = self->channel_count;
    size_t written = 0;
    for (size_t i = 0; i < count; i++) {
        const float *made;
        const uint32_t made_count = elx_conditioner_push(self, frames + i * channels, &made);
        for (size_t k = 0; k < made_count * channels; k++) {
            output[written * channels + k] = made[k];
        }
        written += made_count;
    }
    return written;
}

uint64_t elx_conditioner_input_index(const elx_conditioner *self, uint64_t index) {
    /* In two parts, since the whole product would overflow within a few years of signal. */
    const uint64_t low = (index & (ONE_FRAME - 1)) * self->step + ONE_FRAME / 2;
    const uint64_t position = (index >> PHASE_BITS) * self->step + (low >> PHASE_BITS);
    return position > self->delay ? position - self->delay : 0;
}
