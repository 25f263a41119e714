/* The outline of an ECG's beat, and how it departs from the normal term part by part. A distance
 * says only how far. An atrial beat in a bundle branch block begins as the normal one does, and
 * ends otherwise. A ventricular one is slow from its onset, and drives its T wave the other way.
 * All is of the first lead. */
#ifndef ELX_HEART_CONTOUR_H
#define ELX_HEART_CONTOUR_H

#include "heart/shape.h"

enum { ELX_CONTOUR_WORK = 200, ELX_OUTLINE_LEVELS = 12 };

/* All but the last are logs. */
typedef struct {
    float longer;       /* the time that its slopes take, over the normal term's */
    float onset_share;  /* of its rises and falls, 30 to 90 ms before the centre */
    float end_share;    /* and 30 to 90 ms after it */
    float onset_misfit; /* of its slopes to the normal term's, in about those places */
    float end_misfit;
    float discordance; /* above 0 if the complex and the T wave have changed in opposite ways */
} elx_contour;

/* `beat` and `normal` are shapes. `log_amplitude` is the beat's size over a normal one's. */
elx_contour elx_contour_of(const float *beat, const float *normal, uint32_t leads,
                           float log_amplitude);

/* Writes a shape's ELX_OUTLINE_LEVELS means, from its onset to its T wave and closest at the
 * centre. It is turned so that its complex points up. */
void elx_outline(const float *shape, uint32_t leads, float *levels);

#endif
