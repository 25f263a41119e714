/* Notices ventricular flutter, fibrillation and very fast wide tachycardias. They have no beats to
 * pick, and so are known by the wave itself: it swings without rest, a few times a second. */
#ifndef ELX_HEART_FLUTTER_H
#define ELX_HEART_FLUTTER_H

#include "heart/shape.h"

enum {
    ELX_FLUTTER_PERIOD = 90, /* frames between two looks at the history */
    ELX_FLUTTER_WORK = 950   /* of one look */
};

typedef struct {
    uint32_t looked; /* the time of the last look */
    uint32_t onset;  /* of the look that raised `votes` from 0 */
    uint32_t votes;  /* rise with each look that sees a swing, and fall with each other */
    bool vetoed;     /* since the last look came a conducted beat, or a gap */
    bool active;
} elx_flutter;

/* Looks at the first lead, against the size of a normal beat (0 if unknown). True when an episode
 * has just become certain. */
bool elx_flutter_look(elx_flutter *flutter, const elx_history *history, float normal_size,
                      uint32_t now);

#endif
