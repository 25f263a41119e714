/* Notices ventricular flutter, fibrillation and very fast wide tachycardias. They have no beats to
 * pick, and so are known by the wave itself: it swings without rest, a few times a second. */
#ifndef ELX_HEART_FLUTTER_H
#define ELX_HEART_FLUTTER_H

#include "heart/shape.h"

enum {
    ELX_FLUTTER_PERIOD_FRAMES = 90, /* frames between two tests: half a second */
    ELX_FLUTTER_WORK = 950          /* of one test */
};

typedef struct {
    uint32_t tested; /* the time of the last test */
    uint32_t onset;  /* of the test that raised `votes` from 0 */
    uint32_t votes;  /* rise with each test that finds flutter, and fall with each other */
    bool vetoed;     /* a conducted beat or a gap has come since the last test */
    bool active;     /* an episode is going on */
} elx_flutter;

/* Tests the first lead, against the amplitude of a normal beat (0 if unknown). True when an episode
 * has just become certain. */
bool elx_flutter_test(elx_flutter *flutter, const elx_history *history, float normal_amplitude,
                      uint32_t now);

#endif
