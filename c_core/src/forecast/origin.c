/* What each part of the forecaster says from one moment. */
#include "base/maths.h"
#include "forecast/forecaster.h"

/* The drift is carried no further than so many of the level's memories. */
static const float longest_drift = 4.0F;

static bool has_beats(const elx_forecaster *self) {
    return ELX_HAS_HEART && self->from.beats;
}

void elx_origin_now(const elx_forecaster *self, const elx_locator *found, elx_origin *origin) {
    const elx_forecast_sources *from = &self->from;
    *origin = (elx_origin){.level = self->level, .drift = self->level - self->lagging};
    if (has_beats(self)) {
        elx_waiting waiting = {.gathered = self->gathered};
        from->list_waiting(from->owner, &waiting);
        origin->has_terms =
            elx_beats_locate(from->beats, &waiting, &origin->place.beats, &origin->anchor);
    } else if (ELX_HAS_GENERIC && found) {
        origin->has_terms = elx_segments_place_at(&from->segments, found, self->level,
                                                  &origin->place.segments, &origin->anchor);
    }
}

float elx_course_begin(const elx_forecaster *self, const elx_origin *origin, uint32_t number,
                       elx_course *course) {
    if (!origin->has_terms) {
        return 0.0F;
    }
    return has_beats(self) || !ELX_HAS_GENERIC
               ? elx_beats_begin(self->from.beats, &origin->place.beats, number, course)
               : elx_segments_begin(&self->from.segments, &origin->place.segments, number, course);
}

float elx_course_value(const elx_forecaster *self, const elx_origin *origin, elx_course *course,
                       float ahead) {
    const float value =
        has_beats(self) || !ELX_HAS_GENERIC
            ? elx_beats_value(self->from.beats, &origin->place.beats, course, ahead)
            : elx_segments_value(&self->from.segments, &origin->place.segments, course, ahead);
    return value + origin->anchor.bias;
}

elx_opinions elx_opinions_at(const elx_forecaster *self, const elx_origin *origin, float ahead,
                             float tree, float sum, float squares) {
    const float memories = ahead / ((float)self->stride * ELX_LEVEL_STEPS);
    return (elx_opinions){
        .said = {[ELX_PART_TERMS] = sum,
                 [ELX_PART_MISFIT] = origin->has_terms ? origin->anchor.misfit : 0.0F,
                 [ELX_PART_TREE] = tree - origin->level,
                 [ELX_PART_DRIFT] = origin->drift * elx_minf(memories, longest_drift)},
        .spread = elx_maxf(squares - sum * sum, 0.0F)};
}
