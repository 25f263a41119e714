/* Blends what the forecaster's parts say by their record at a few horizons, the knots, and keeps
 * the errors that set the band. Between knots it goes by the log of the horizon. */
#ifndef ELX_FORECAST_BLEND_H
#define ELX_FORECAST_BLEND_H

#include "base/bytes.h"

enum { ELX_KNOTS = 6, ELX_TAILS = 2 };
/* The tree is rolled this far ahead, and its last forecast held from there on. */
enum { ELX_TREE_OCTAVES = 5, ELX_TREE_REACH = 1 << ELX_TREE_OCTAVES };

typedef enum {
    ELX_PART_TERMS,  /* the mean of the courses */
    ELX_PART_MISFIT, /* by which the latest samples lay above their terms */
    ELX_PART_TREE,
    ELX_PART_DRIFT, /* where the level is heading */
    ELX_PARTS
} elx_part;

/* Of one horizon. The parts are measured from the forecaster's level. */
typedef struct {
    float said[ELX_PARTS];
    float spread; /* the variance of the courses */
} elx_opinions;

typedef struct {
    float shares[ELX_PARTS];
    float variance; /* of the error, beyond what the spread accounts for */
} elx_mix;

typedef struct {
    elx_mix mixes[ELX_KNOTS];
    float evidence[ELX_KNOTS][ELX_PARTS + 1]; /* on each share, then on the first two together */
    float tails[ELX_TAILS];  /* the errors' 50% and 95% points over a normal error's, as log2 */
    float octaves;           /* from one knot to the next */
    uint16_t trials;         /* saturating */
    uint8_t calm[ELX_KNOTS]; /* errors in a row that lay far inside the band */
} elx_blend;

/* `blend` is zeroed memory. Its last knot lies `reach` samples ahead. */
void elx_blend_init(elx_blend *blend, uint32_t reach);

/* In samples ahead. The first is 1. */
uint32_t elx_blend_knot(const elx_blend *blend, uint32_t knot);

/* Learns from what came at a knot. A trial ends with its last knot. */
void elx_blend_learn(elx_blend *blend, uint32_t knot, const elx_opinions *opinions, float truth);

elx_mix elx_blend_at(const elx_blend *blend, float ahead);
float elx_mix_mean(const elx_mix *mix, const elx_opinions *opinions);
float elx_mix_variance(const elx_mix *mix, const elx_opinions *opinions);

/* False until there have been trials enough for the variances to mean something. */
bool elx_blend_is_calibrated(const elx_blend *blend);

/* True once there have been as many trials as it remembers. */
bool elx_blend_is_settled(const elx_blend *blend);

/* The deviations on each side that hold the share `level` of the errors. */
float elx_blend_width(const elx_blend *blend, float level);

void elx_blend_save(const elx_blend *blend, elx_writer *writer);
bool elx_blend_load(elx_blend *blend, elx_reader *reader);

#endif
