/* A forecast on request. It changes nothing that a later sample depends on. */
#include <string.h>

#include "base/maths.h"
#include "forecast/forecaster.h"

/* Further ahead than so many of a trial's reach, the terms have nothing to say. */
static const float terms_reach = 64.0F;

static float ahead_of(const elx_horizon *horizon, size_t index) {
    return (float)horizon->first + (float)horizon->step * (float)index;
}

/* Leaves the weighted sums of the courses' values and of their squares, and returns the weight. */
static float add_courses(const elx_forecaster *self, const elx_origin *origin,
                         const elx_horizon *horizon, float *sums, float *squares) {
    const float furthest = terms_reach * (float)elx_blend_knot(&self->blend, ELX_KNOTS - 1);
    float whole = FLT_MIN;
    memset(sums, 0, horizon->count * sizeof *sums);
    memset(squares, 0, horizon->count * sizeof *squares);
    for (uint32_t number = 0; number < ELX_COURSES; number++) {
        elx_course course;
        const float weight = elx_course_begin(self, origin, number, &course);
        whole += weight;
        for (size_t i = 0; weight > 0.0F && i < horizon->count && ahead_of(horizon, i) <= furthest;
             i++) {
            const float value = elx_course_value(self, origin, &course, ahead_of(horizon, i));
            sums[i] += weight * value;
            squares[i] += weight * value * value;
        }
    }
    return whole;
}

void elx_forecaster_foresee(const elx_forecaster *self, const elx_horizon *horizon, float *means,
                            float *margins) {
    elx_origin origin;
    if (ELX_HAS_GENERIC && self->from.locator) {
        elx_locator locator;
        elx_locator_run(self->from.segments.lexicon, &locator);
        elx_origin_now(self, &locator, &origin);
    } else {
        elx_origin_now(self, NULL, &origin);
    }
    const float weight = add_courses(self, &origin, horizon, means, margins);
    const float width = elx_blend_width(&self->blend, horizon->level);
    float trees[ELX_TREE_REACH];
    float deviations[ELX_TREE_REACH];
    elx_tree_forecast(self->from.tree, ELX_TREE_REACH, trees, deviations);
    for (size_t i = 0; i < horizon->count; i++) {
        const float ahead = ahead_of(horizon, i);
        const uint32_t step = (uint32_t)elx_minf(ahead, ELX_TREE_REACH) - 1;
        const elx_opinions opinions = elx_opinions_at(self, &origin, ahead, trees[step],
                                                      means[i] / weight, margins[i] / weight);
        elx_mix mix = elx_blend_at(&self->blend, ahead);
        means[i] = origin.level + elx_mix_mean(&mix, &opinions);
        if (!elx_blend_is_calibrated(&self->blend)) {
            /* The tree's own error stands in, with how far the blend is from the tree. */
            const float apart = means[i] - trees[step];
            mix.variance = deviations[step] * deviations[step] + apart * apart;
        }
        margins[i] = isnan(means[i]) ? NAN : width * sqrtf(elx_mix_variance(&mix, &opinions));
    }
}
