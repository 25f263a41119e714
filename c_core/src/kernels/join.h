/* What the scorer asks of an instruction set.
 *
 * A kernel compares keys: norm * (1 - correlation), where `norm` is the stream window's. Keys are
 * positive but for rounding, so they can be compared as integers. */
#ifndef ELX_KERNELS_JOIN_H
#define ELX_KERNELS_JOIN_H

#include "dictionary.h"
#include "kernels/targets.h"

/* A tile is a run of samples, cut into one stretch a lane, so that a step in time is a step to the
 * next vector. Its length is a multiple of ELX_TILE_ROWS vectors. */
#define ELX_TILE_SAMPLES 384U
#define ELX_TILE_ROWS 3U
#define ELX_SEED_GROUP 4U

/* The stream's side of the update that dictionary.h describes. */
typedef struct {
    float change;
    float offset;
    float norm;
} elx_query;

typedef struct {
    float sum;
    float squares;
} elx_moments;

/* Sample `lane * rows + row` of the tile is at index `row * lanes + lane`. */
typedef struct {
    float change[ELX_TILE_SAMPLES];
    float offset[ELX_TILE_SAMPLES];
    float norm[ELX_TILE_SAMPLES];
    float key[ELX_TILE_SAMPLES];
    float earlier_key[ELX_TILE_SAMPLES]; /* before the latest strip */
    int32_t element[ELX_TILE_SAMPLES];
    float covariance[ELX_SEED_GROUP][ELX_TILE_SAMPLES];
    float differences[]; /* `rows + span - 1` vectors: each lane with its history */
} elx_tile;

typedef struct {
    uint32_t lanes;
    /* Of the last `window` of `span` samples, less `pivot`. */
    elx_moments (*moments)(const float *samples, uint32_t span, uint32_t window, float pivot);
    /* Moves `covariance` (one a position, and a spare before them) on by a sample, given the last
     * `span` differences. Returns the lowest key. */
    float (*step)(const elx_tables *tables, const float *differences, const elx_query *query,
                  float *covariance);
    /* The first position whose key is `key`. */
    uint32_t (*find)(const elx_tables *tables, const float *covariance, float norm, float key);
    /* `rows * lanes` steps, with the same result. NULL where there are no vectors. */
    void (*tile)(const elx_tables *tables, elx_tile *tile, uint32_t rows, bool wants_elements,
                 float *covariance);
} elx_join_kernel;

extern const elx_join_kernel elx_join_portable;
extern const elx_join_kernel elx_join_neon;
extern const elx_join_kernel elx_join_avx2;
extern const elx_join_kernel elx_join_avx512;

#endif
