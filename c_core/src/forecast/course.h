/* A course is one way in which the stream's terms may go on: the way that they went on from some
 * moment of their recent history. It counts for more the more that moment was like now, which makes
 * the courses together a Markov model. Time is in input samples after the latest. */
#ifndef ELX_FORECAST_COURSE_H
#define ELX_FORECAST_COURSE_H

#include "edgelex/base.h"

/* Each moment gives two courses, one a little faster than it was and one slower. */
enum { ELX_MOMENTS_KEPT = 32, ELX_COURSES = 2 * ELX_MOMENTS_KEPT };

typedef struct {
    uint32_t slot;   /* of the term under way */
    float start;     /* of that term */
    float duration;  /* from then to the next term's */
    uint32_t moment; /* the age in the history of what came first... */
    uint32_t next;   /* ...and of what comes next. After the latest it goes back to the first */
    float pace;      /* how much slower than usual, in deviations */
} elx_course;

/* What the terms say of the present. */
typedef struct {
    float misfit; /* by which the latest samples lie above their terms */
    float bias;   /* what to add to a term's value to have it above the forecaster's level */
} elx_anchor;

/* Course `number` among the latest `moments` of a history. Its term is left to the caller. */
static inline elx_course elx_course_numbered(uint32_t number, uint32_t moments) {
    /* The middles of eight equally likely ranges of a normal deviate's size, shuffled. */
    static const float paces[] = {0.78F, 0.24F, 1.32F, 0.58F, 1.86F, 0.08F, 1.01F, 0.40F};
    const uint32_t pair = number / 2;
    const float pace = paces[(pair + pair / 8) % 8];
    return (elx_course){
        .moment = pair % moments, .next = pair % moments, .pace = number % 2 ? pace : -pace};
}

static inline void elx_course_turn(elx_course *course) {
    course->next = course->next ? course->next - 1 : course->moment;
}

#endif
