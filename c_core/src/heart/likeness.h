/* How far a beat lies from the wearer's dictionary. */
#ifndef ELX_HEART_LIKENESS_H
#define ELX_HEART_LIKENESS_H

#include "base/arena.h"
#include "dictionary/nearest.h"
#include "edgelex/scorer.h"
#include "heart/beat.h"

/* An ECG's beat has its two windows looked up in the history, and only if its labelling will read
 * them. A pulse wave's, and any that is too long for that, is scored at every frame. */
typedef struct {
    elx_dictionary dictionary; /* its window is 0 if there is none */
    const elx_join_kernel *kernel;
    elx_scorer *scorer; /* NULL unless every frame is scored */
    float *distances;   /* a ring of every eighth score */
    elx_nearest search;
    float limit;
    uint32_t end;          /* the time of the last frame of the window that is sought */
    uint32_t stale_frames; /* above 0, the ring predates a change of polarity */
    uint8_t windows_left;
} elx_likeness;

/* Takes its parts from the arena, and sets `likeness` up unless it is NULL. */
void elx_likeness_build(elx_likeness *likeness, const elx_heart_config *config,
                        const elx_dictionary *dictionary, elx_arena *arena);

/* Scores the frame at time `now`. There must be a scorer. */
float elx_likeness_push(elx_likeness *likeness, float sample, uint32_t now);

/* For a first lead that has been turned over. */
void elx_likeness_turn(elx_likeness *likeness);

/* Gives the beat that was just cut its two ratios, or leaves them NaN and starts to seek them. */
void elx_likeness_begin(elx_likeness *likeness, elx_beat *beat, uint32_t now, bool is_wanted);

/* Call it while there are windows left. Work: elx_nearest_work(). */
void elx_likeness_step(elx_likeness *likeness, const elx_history *history, elx_beat *beat,
                       uint32_t now);

#endif
