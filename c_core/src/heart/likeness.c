#include "heart/likeness.h"

#include "base/maths.h"

enum {
    STRIDE = 8, /* frames between two scores that are kept */
    KEPT = 64   /* enough of them to reach back over the history */
};

/* Three fifths of the window follow the beat, for its T wave. The cap, a second at the lower of
 * the two rates, lets the window end within the look-ahead. */
uint32_t elx_heart_join_lag(uint32_t window) {
    return elx_min_u32(window * 3 / 5, ELX_HEART_PULSE_RATE_HZ);
}

bool elx_heart_scores_frames(const elx_heart_config *config, const elx_dictionary *dictionary) {
    return dictionary && (config->pulse || dictionary->window > ELX_NEAREST_MAX_WINDOW);
}

void elx_likeness_build(elx_likeness *self, const elx_heart_config *config,
                        const elx_dictionary *dictionary, elx_arena *arena) {
    const bool scores = elx_heart_scores_frames(config, dictionary);
    const size_t scorer_bytes = scores ? elx_scorer_size(dictionary, NULL) : 0;
    float *distances = elx_arena_take(arena, scores ? KEPT : 0, sizeof(float));
    void *scorer = elx_arena_take(arena, 1, scorer_bytes);
    if (self && dictionary) {
        *self = (elx_likeness){
            .dictionary = *dictionary,
            .kernel = elx_join_kernel_for(ELX_ISA_BEST, false),
            .scorer = scores ? elx_scorer_init(scorer, scorer_bytes, dictionary, NULL) : NULL,
            .distances = distances,
            .limit = config->join_limit};
    }
}

float elx_likeness_push(elx_likeness *self, float sample, uint32_t now) {
    const float distance = elx_scorer_push(self->scorer, sample);
    if (now % STRIDE == 0) {
        self->distances[now / STRIDE % KEPT] = distance;
    }
    self->stale_frames -= self->stale_frames > 0;
    return distance;
}

void elx_likeness_turn(elx_likeness *self) {
    self->stale_frames = self->scorer ? ELX_HISTORY_FRAMES + ELX_HEART_MAX_WINDOW : 0;
}

void elx_likeness_begin(elx_likeness *self, elx_beat *beat, uint32_t now, bool is_wanted) {
    const uint32_t lag = elx_heart_join_lag(self->dictionary.window);
    beat->join_ratio = beat->onset_join_ratio = NAN;
    if (!self->dictionary.window || self->stale_frames > 0 || beat->shape.peak_age < lag) {
        return;
    }
    self->end = now - beat->shape.peak_age + lag;
    if (self->scorer) {
        const uint32_t onset = self->end - ELX_HEART_ONSET_FRAMES;
        beat->join_ratio = self->distances[self->end / STRIDE % KEPT] / self->limit;
        beat->onset_join_ratio = self->distances[onset / STRIDE % KEPT] / self->limit;
    } else if (is_wanted) {
        self->windows_left = 2;
        self->search = (elx_nearest){0};
    }
}

/* The onset's window comes first, since the history loses it first. */
void elx_likeness_step(elx_likeness *self, const elx_history *history, elx_beat *beat,
                       uint32_t now) {
    const bool is_onset = self->windows_left == 2;
    const uint32_t count = self->dictionary.window;
    const uint32_t age = now - self->end + count - 1 + (is_onset ? ELX_HEART_ONSET_FRAMES : 0);
    if (age >= ELX_HISTORY_FRAMES) {
        self->windows_left = 0;
        return;
    }
    float window[ELX_NEAREST_MAX_WINDOW];
    elx_history_read(history, 0, age, count, window);
    const float distance = elx_nearest_step(&self->search, &self->dictionary, self->kernel, window);
    if (!(distance < 0.0F)) {
        *(is_onset ? &beat->onset_join_ratio : &beat->join_ratio) = distance / self->limit;
        self->windows_left--;
        self->search = (elx_nearest){0};
    }
}
