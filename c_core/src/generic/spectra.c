#include "generic/spectra.h"

#include "base/maths.h"

#define BINS (ELX_FOURIER_SAMPLES / 2)
/* Of a deviation of the channel, squared. It gives silence a logarithm. */
#define LEAST_POWER 1e-6F
#define MOST_SPREADS 1e6F

void elx_spectra_build(elx_spectra *spectra, uint32_t channel_bits, elx_arena *arena) {
    *spectra = (elx_spectra){0};
    for (uint32_t c = 0; channel_bits >> c; c++) {
        spectra->count += channel_bits >> c & 1U;
    }
    spectra->banks = elx_arena_take(arena, spectra->count, sizeof(elx_bank));
    spectra->latest = elx_arena_take(arena, spectra->count, ELX_BANDS * sizeof(float));
    spectra->cosines = elx_arena_take(arena, spectra->count ? ELX_FOURIER_SAMPLES : 0, 4);
    if (!spectra->banks || !spectra->cosines || !spectra->count) {
        return;
    }
    for (uint32_t c = 0, i = 0; channel_bits >> c; c++) {
        if (channel_bits >> c & 1U) {
            spectra->banks[i++] = (elx_bank){.channel = c};
        }
    }
    for (uint32_t i = 0; i < ELX_FOURIER_SAMPLES; i++) {
        spectra->cosines[i] = elx_sin_turns((float)i / ELX_FOURIER_SAMPLES + 0.25F);
    }
}

uint32_t elx_spectra_work(const elx_spectra *spectra, uint32_t modes) {
    return spectra->count * (4 * BINS + ELX_BANDS * (modes + 8));
}

static void add_term(elx_bank *bank, const float *cosines, uint32_t at, float change) {
    const float term = change * (0.5F - 0.5F * cosines[at]);
    for (uint32_t bin = 0; bin < BINS; bin++) {
        const uint32_t angle = (bin + 1) * at;
        bank->real[bin] += term * cosines[angle % ELX_FOURIER_SAMPLES];
        bank->imaginary[bin] += term * cosines[(angle + BINS / 2) % ELX_FOURIER_SAMPLES];
    }
    for (uint32_t bin = 0; at == ELX_FOURIER_SAMPLES - 1 && bin < BINS; bin++) {
        bank->powers[bin * ELX_BANDS / BINS] +=
            bank->real[bin] * bank->real[bin] + bank->imaginary[bin] * bank->imaginary[bin];
        bank->real[bin] = bank->imaginary[bin] = 0.0F;
    }
}

bool elx_spectra_push(elx_spectra *spectra, const float *values) {
    const uint32_t at = spectra->filled % ELX_FOURIER_SAMPLES;
    spectra->filled = (spectra->filled + 1) % ELX_SPECTRUM_SAMPLES;
    for (uint32_t i = 0; i < spectra->count; i++) {
        elx_bank *bank = &spectra->banks[i];
        const float value = values[bank->channel];
        add_term(bank, spectra->cosines, at, spectra->has_previous ? value - bank->previous : 0.0F);
        bank->previous = value;
        for (uint32_t band = 0; spectra->filled == 0 && band < ELX_BANDS; band++) {
            spectra->latest[i * ELX_BANDS + band] =
                elx_log2f(bank->powers[band] / ELX_SPECTRUM_SAMPLES + LEAST_POWER);
            bank->powers[band] = 0.0F;
        }
    }
    spectra->has_previous = true;
    return spectra->count > 0 && spectra->filled == 0;
}

static float squared_distance(const elx_spectra *spectra, const float *mode, uint32_t bank) {
    float sum = 0.0F;
    for (size_t i = (size_t)bank * ELX_BANDS; i < ((size_t)bank + 1) * ELX_BANDS; i++) {
        const float apart = fabsf((spectra->latest[i] - mode[2 * i]) * mode[2 * i + 1]);
        sum += elx_minf(apart, MOST_SPREADS) * elx_minf(apart, MOST_SPREADS);
    }
    return sum / ELX_BANDS;
}

elx_mode_match elx_spectra_match(const elx_spectra *spectra, const float *modes, uint32_t count) {
    const float *nearest = modes;
    float least = FLT_MAX;
    for (size_t m = 0; m < count; m++) {
        const float *mode = &modes[m * 2 * ELX_BANDS * spectra->count];
        float sum = 0.0F;
        for (uint32_t bank = 0; bank < spectra->count; bank++) {
            sum += squared_distance(spectra, mode, bank);
        }
        if (sum < least) {
            least = sum;
            nearest = mode;
        }
    }
    least /= (float)spectra->count;
    elx_mode_match match = {.distance = sqrtf(least)};
    for (uint32_t bank = 0; bank < spectra->count; bank++) {
        if (2.0F * squared_distance(spectra, nearest, bank) >= least) {
            match.channels |= 1U << spectra->banks[bank].channel;
        }
    }
    return match;
}
