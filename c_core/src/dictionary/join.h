/* What the scorer asks of an instruction set.
 *
 * A kernel compares keys: norm * (1 - correlation), where `norm` is the stream window's. Keys are
 * positive but for rounding, so they can be compared as integers. */
#ifndef ELX_DICTIONARY_JOIN_H
#define ELX_DICTIONARY_JOIN_H

#include "dictionary/dictionary.h"
#include "simd/targets.h"

/* A tile is a run of samples, cut into one stretch a lane, so that a step in time is a step to the
 * next vector. Its length is a multiple of ELX_TILE_ROWS vectors. */
#define ELX_TILE_SAMPLES 384U
#define ELX_TILE_ROWS 3U
#define ELX_SEED_GROUP 4U
/* The most positions that are correlated with one window at once. */
#define ELX_JOIN_BLOCK (ELX_HAS_X86 || ELX_HAS_NEON ? 48U : ELX_OCT)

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

/* What a kernel carries from one sample to the next. */
typedef struct {
    float *covariance; /* one a position, with a spare before them and ELX_MAX_LANES after */
    float *seeds;      /* one a strip: the next sample's, but for the last tap */
    float *last_taps;  /* a copy, which spares the cache a line a strip */
} elx_diagonals;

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
    /* Of the last `count` of `span` samples, less `pivot`. At most ELX_OCT are left out. */
    elx_moments (*moments)(const float *samples, uint32_t span, uint32_t count, float pivot);
    /* A sample takes two calls. The first needs only its difference. The second needs the last
     * `span` differences and a zero after them, and returns the lowest key. `is_odd` should
     * alternate, for speed alone. */
    void (*plant)(const elx_tables *tables, const elx_diagonals *state, float difference);
    float (*step)(const elx_tables *tables, const elx_diagonals *state, const float *differences,
                  const elx_query *query, bool is_odd);
    /* The first position whose key is `key`. */
    uint32_t (*find)(const elx_tables *tables, const float *covariance, float norm, float key);
    /* The best correlation of one window, which has mean 0 and this norm, with the windows that
     * start at the first `positions` of `samples`. ELX_JOIN_BLOCK more may be read. A flat window
     * counts as a correlation of a half, and of 1 with another. */
    float (*correlate)(const float *window, uint32_t span, const float *samples,
                       const float *inverse_norms, uint32_t positions, float norm);
    /* `rows * lanes` steps, with the same result. `differences` is as for the last of them.
     * NULL where there are no vectors. */
    void (*tile)(const elx_tables *tables, const elx_diagonals *state, const float *differences,
                 elx_tile *tile, uint32_t rows, bool wants_elements);
} elx_join_kernel;

extern const elx_join_kernel elx_join_portable;
extern const elx_join_kernel elx_join_neon;
extern const elx_join_kernel elx_join_avx2;
extern const elx_join_kernel elx_join_avx512;

/* `isa` is available. */
const elx_join_kernel *elx_join_kernel_for(uint32_t isa, bool has_blocks);

#endif
