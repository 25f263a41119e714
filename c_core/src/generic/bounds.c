#include "generic/bounds.h"

#include "base/maths.h"

enum { MAX_SERIES = 2 * ELX_MAX_CHANNELS, MAX_FRAMES = 1 << 30 };
_Static_assert(ELX_SERIES_WEIGHTS == ELX_MAX_CHANNELS, "a series weighs every channel");

/* With these, no sum of a series or a spectrum overflows. */
#define MAX_VALUE 1e9F
#define MAX_WEIGHT 1e6F
/* After a gap this long, the samples before it say nothing of those after it. */
#define STALE_FRAMES 4U

static bool header_is_sound(const elx_bounds_header *header) {
    return header->version == ELX_BOUNDS_VERSION && header->channels >= 1 &&
           header->channels <= ELX_MAX_CHANNELS && header->series <= MAX_SERIES &&
           header->bounds <= MAX_SERIES * ELX_STATISTICS && header->modes <= ELX_MAX_MODES &&
           header->spectral >> header->channels == 0 && (header->spectral || !header->modes) &&
           header->patience <= MAX_FRAMES && header->memory <= MAX_FRAMES &&
           elx_in_range(header->mode_weight, 0.0F, MAX_WEIGHT) &&
           elx_in_range(header->gauge_weight, 0.0F, MAX_WEIGHT);
}

static bool series_is_sound(const elx_bounds_series *plan) {
    bool sound = elx_in_range(plan->low, -MAX_VALUE, plan->high) && plan->high <= MAX_VALUE &&
                 elx_in_range(plan->follow, 0.0F, 1.0F) &&
                 elx_in_range(plan->reach, 0.0F, MAX_VALUE) &&
                 elx_in_range(plan->off, -MAX_VALUE, plan->on) && plan->on <= MAX_VALUE &&
                 elx_in_range(plan->usual_off, 0.0F, MAX_VALUE) &&
                 elx_in_range(plan->usual_on, 0.0F, MAX_VALUE) && plan->is_on_trial <= 1;
    for (uint32_t c = 0; c < ELX_MAX_CHANNELS; c++) {
        sound = sound && fabsf(plan->weights[c]) <= MAX_WEIGHT;
    }
    return sound;
}

static bool records_are_sound(const elx_bounds *self, size_t mode_floats) {
    const elx_bounds_header *header = self->header;
    bool sound = true;
    for (uint32_t i = 0; i < header->channels; i++) {
        sound = sound && elx_is_finite(self->channels[i].centre) &&
                elx_in_range(self->channels[i].gain, FLT_MIN, FLT_MAX);
    }
    for (uint32_t i = 0; i < header->series; i++) {
        sound = sound && series_is_sound(&self->plans[i]);
    }
    for (uint32_t i = 0; i < header->bounds; i++) {
        const elx_bound *bound = &self->bounds[i];
        sound = sound && bound->series < header->series && bound->statistic < ELX_STATISTICS &&
                fabsf(bound->origin) <= ELX_MAX_SAMPLE &&
                elx_in_range(bound->gain, 0.0F, ELX_MAX_SAMPLE) &&
                elx_in_range(bound->edge, 0.0F, 1.0F);
    }
    for (size_t i = 0; i < mode_floats; i++) {
        sound = sound && fabsf(self->modes[i]) <= MAX_WEIGHT;
    }
    return sound;
}

bool elx_bounds_build(elx_bounds *self, const void *section, size_t bytes, elx_arena *arena) {
    elx_reader reader = {section, bytes, false};
    const elx_bounds_header *header = elx_read_span(&reader, sizeof *header);
    if (!header || !header_is_sound(header)) {
        return false;
    }
    *self = (elx_bounds){.header = header, .last_distance = NAN, .mode.distance = NAN};
    elx_spectra_build(&self->spectra, header->spectral, arena);
    const size_t mode_floats = (size_t)header->modes * self->spectra.count * 2 * ELX_BANDS;
    self->channels = elx_read_span(&reader, header->channels * sizeof *self->channels);
    self->plans = elx_read_span(&reader, header->series * sizeof *self->plans);
    self->bounds = elx_read_span(&reader, header->bounds * sizeof *self->bounds);
    self->modes = elx_read_span(&reader, mode_floats * sizeof(float));
    if (reader.failed || !records_are_sound(self, mode_floats)) {
        return false;
    }
    self->series = elx_arena_take(arena, header->series, sizeof(elx_series));
    for (uint32_t i = 0; self->series && i < header->series; i++) {
        elx_series_init(&self->series[i], &self->plans[i]);
    }
    return true;
}

uint32_t elx_bounds_work(const elx_bounds *self) {
    const elx_bounds_header *header = self->header;
    return header->series * (ELX_SERIES_WORK + header->channels) + 8 * header->bounds +
           elx_spectra_work(&self->spectra, header->modes);
}

static void skip(elx_bounds *self) {
    elx_spectra_skip(&self->spectra);
    self->missing = elx_min_u32(self->missing + 1, STALE_FRAMES + 1);
    for (uint32_t i = 0; i < self->header->series; i++) {
        self->series[i].previous = NAN;
        if (self->missing == STALE_FRAMES) {
            elx_series_restart(&self->series[i]);
        }
    }
}

static void match_mode(elx_bounds *self) {
    const elx_mode_match match =
        elx_spectra_match(&self->spectra, self->modes, self->header->modes);
    self->mode = (elx_mode_match){elx_minf(match.distance, self->last_distance), match.channels};
    self->last_distance = match.distance;
}

/* Tells the trial of each series whose level holds the alarm: it is in its margin's upper half. */
static void charge_series(elx_bounds *self) {
    for (uint32_t i = 0; i < self->header->bounds; i++) {
        const elx_bound *bound = &self->bounds[i];
        if (elx_bounds_is_drift(self, i) &&
            2.0F * elx_bounds_level(self, i) >= 1.0F + bound->edge) {
            elx_trial_charge(&self->series[bound->series].trial);
        }
    }
}

bool elx_bounds_push(elx_bounds *self, const float *frame, bool is_alarmed) {
    const elx_bounds_header *header = self->header;
    float values[ELX_MAX_CHANNELS] = {0};
    self->is_new_spectrum = false;
    for (uint32_t c = 0; c < header->channels; c++) {
        if (!elx_is_finite(frame[c])) {
            skip(self);
            return false;
        }
        const elx_bounds_channel *channel = &self->channels[c];
        values[c] = elx_clampf((frame[c] - channel->centre) * channel->gain, -MAX_VALUE, MAX_VALUE);
    }
    self->missing = 0;
    for (uint32_t i = 0; i < header->series; i++) {
        float value = 0.0F;
        for (uint32_t c = 0; c < header->channels; c++) {
            value += self->plans[i].weights[c] * values[c];
        }
        elx_series_push(&self->series[i], &self->plans[i], value, is_alarmed);
    }
    if (is_alarmed) {
        charge_series(self);
    }
    self->is_new_spectrum = elx_spectra_push(&self->spectra, values);
    if (self->is_new_spectrum && header->modes) {
        match_mode(self);
    }
    return true;
}

bool elx_bounds_is_drift(const elx_bounds *self, uint32_t index) {
    const elx_bound *bound = &self->bounds[index];
    return bound->statistic <= ELX_STATISTIC_LOW_128 &&
           elx_trial_has_crept(&self->series[bound->series].trial);
}

uint32_t elx_bounds_channels(const elx_bounds *self, uint32_t index) {
    const float *weights = self->plans[self->bounds[index].series].weights;
    uint32_t channels = 0;
    for (uint32_t c = 0; c < self->header->channels; c++) {
        channels |= (uint32_t)(weights[c] != 0.0F) << c;
    }
    return channels;
}
