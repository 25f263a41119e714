#include "forecast/segments.h"

#include "base/maths.h"
#include "lexicon/state.h"

/* These were set by hand. The misfit is the mean over at most this share of a term. */
static const float misfit_share = 0.2F;
/* Each term of context that a moment shares with now doubles its weight so many times, and an age
 * of so many segments halves it. */
static const float doublings_a_term = 2.0F;
static const float age_halving = 24.0F;

float elx_segments_longest(const elx_segments *segments) {
    const elx_lexicon_config *config = &segments->lexicon->config;
    return (float)config->max_length * (float)config->stride / segments->frames_a_sample;
}

bool elx_segments_place_at(const elx_segments *segments, const elx_locator *locator, float level,
                           elx_segments_place *place, elx_anchor *anchor) {
    const elx_lexicon *lexicon = segments->lexicon;
    const elx_position *at = &locator->at;
    *place = (elx_segments_place){.at = *at, .history_next = lexicon->history_next};
    for (uint32_t age = 0; age < ELX_MOMENTS_KEPT; age++) {
        place->moments = elx_history_at(lexicon, age) == ELX_NO_SLOT ? place->moments : age + 1;
    }
    *anchor = (elx_anchor){.bias = segments->has_level ? -level : 0.0F};
    if (at->slot < lexicon->vocabulary->count && !elx_locator_is_stale(lexicon, locator)) {
        const float length = (float)lexicon->vocabulary->slots[at->slot].length;
        const float latest = elx_minf(at->done, misfit_share) * length;
        const uint32_t count = elx_min_u32((uint32_t)elx_maxf(latest, 1.0F), locator->first);
        for (uint32_t i = 0; i < count; i++) {
            const float done = at->done - ((float)i + 0.5F) / length;
            const float value = elx_term_value(lexicon->vocabulary, at->slot, 0, done);
            anchor->misfit +=
                (*elx_step_at(lexicon, locator->first - 1 - i) - value) / (float)count;
        }
    }
    return place->moments > 0;
}

/* The history has grown since the place was found. */
static uint32_t age_now(const elx_lexicon *lexicon, const elx_segments_place *place, uint32_t age) {
    return age + (lexicon->history_next - place->history_next);
}

static float frames_of(const elx_lexicon *lexicon, const elx_course *course) {
    const elx_duration *duration = &lexicon->durations[course->slot];
    const float steps = duration->mean + sqrtf(duration->variance) * course->pace;
    return elx_clampf(steps, (float)lexicon->config.min_length, (float)lexicon->config.max_length) *
           (float)lexicon->config.stride;
}

/* Its times are in the lexicon's frames. */
float elx_segments_begin(const elx_segments *segments, const elx_segments_place *place,
                         uint32_t number, elx_course *course) {
    const elx_lexicon *lexicon = segments->lexicon;
    *course = elx_course_numbered(number, place->moments);
    const uint32_t age = age_now(lexicon, place, course->moment);
    const bool is_under_way = place->at.slot < lexicon->vocabulary->count;
    course->slot = is_under_way ? place->at.slot : elx_history_at(lexicon, age);
    if (course->slot == ELX_NO_SLOT || elx_history_at(lexicon, age) == ELX_NO_SLOT) {
        return 0.0F;
    }
    course->duration = is_under_way ? frames_of(lexicon, course) : 0.0F;
    course->start = 0.5F - place->at.done * course->duration - place->at.late;
    const uint32_t unshared =
        ELX_MAX_ORDER - elx_shared_order(lexicon, &place->at, age, ELX_MAX_ORDER);
    return elx_exp2f(-doublings_a_term * (float)unshared - (float)course->moment / age_halving);
}

float elx_segments_value(const elx_segments *segments, const elx_segments_place *place,
                         elx_course *course, float ahead) {
    const elx_lexicon *lexicon = segments->lexicon;
    const float time = ahead * segments->frames_a_sample;
    while (time - course->start >= course->duration) {
        const uint32_t slot = elx_history_at(lexicon, age_now(lexicon, place, course->next));
        course->start += course->duration;
        course->slot = slot == ELX_NO_SLOT ? course->slot : slot;
        course->duration = frames_of(lexicon, course);
        elx_course_turn(course);
    }
    return elx_term_value(lexicon->vocabulary, course->slot, 0,
                          (time - course->start) / course->duration);
}
