/* The MDTW recurrence, one row at a time. Rows are a segment's frames and columns a term's. */
#ifndef EDGELEX_LEXICON_WARP_H
#define EDGELEX_LEXICON_WARP_H

#include "edgelex/isa.h"
#include "edgelex/mdtw.h"

/* One row for several terms that lie side by side, one in each lane. Lanes are adjacent floats.
 *
 *   error    = sum over channels of ((frame - lift - term) * gain)^2
 *   cells[k] = min(error + min(above[k - 1], above[k] + penalty),
 *                  ceiling,
 *                  cells[k - 1] + (penalty + error))
 *
 * Every kernel rounds in this order, so all give the same bits. `above` may be `cells`, or one
 * cell further on, which slides a band along. */
typedef struct {
    const float *frame;
    const float *gain; /* one a channel; NULL for 1 */
    const float *lift; /* laid out as a column of the terms; NULL for 0 */
    const float *term; /* the first column */
    const float *above;
    float *cells;
    ptrdiff_t column_step; /* floats from a column to the next; negative to run backwards */
    size_t channel_step;   /* floats from a term's channel to the next */
    size_t cell_step;
    uint32_t channels;
    uint32_t columns;
    float penalty;
    float ceiling;
} elx_warp_row;

/* Computes one lane of a row. Returns its least cell. */
float elx_warp_lane(const elx_warp_row *row, uint32_t lane);

/* Computes the lanes that are `live`, and writes each one's least cell to `least`. A kernel may
 * compute other lanes too. */
typedef void elx_warp_kernel(const elx_warp_row *row, const bool *live, uint32_t lanes,
                             float *least);
elx_warp_kernel elx_warp_portable;
elx_warp_kernel elx_warp_avx2;
elx_warp_kernel elx_warp_neon;

/* `isa` must be available. */
elx_warp_kernel *elx_warp_kernel_for(elx_isa isa);

/* A banded MDTW in progress against one term, or against several in lanes. */
typedef struct {
    elx_warp_row row;
    const float *term;
    float *cells; /* elx_band_cells(width) cells; column j of row i is cell j - i + width */
    uint32_t width;
    uint32_t term_length;
    uint32_t rows; /* begun so far */
} elx_band;

static inline size_t elx_band_cells(uint32_t width) {
    return 2 * (size_t)width + 2;
}

/* Words that hold one row's moves, two bits a cell. */
static inline size_t elx_band_move_words(uint32_t width) {
    return (2 * (size_t)width + 16) / 16;
}

/* Starts before the first row. A term's values are `term_step` floats apart. */
void elx_band_start(elx_band *band, const elx_mdtw_config *config, const float *term,
                    size_t term_step, uint32_t term_length, float *cells, uint32_t lanes);

/* Sets band->row to the next row. It has no columns once the band has left the term. */
static inline void elx_band_next(elx_band *band, const float *frame) {
    const uint32_t index = band->rows++;
    const uint32_t first = index > band->width ? index - band->width : 0;
    const uint32_t reach = index + band->width + 1;
    const uint32_t end = reach < band->term_length ? reach : band->term_length;
    elx_warp_row *row = &band->row;
    row->frame = frame;
    row->columns = end > first ? end - first : 0;
    row->term = band->term + (row->columns ? (ptrdiff_t)first * row->column_step : 0);
    row->cells = band->cells + (first + band->width - index) * row->cell_step;
    row->above = row->cells + row->cell_step;
}

/* The cost of pairing the rows so far with the term's first `length` frames, or infinity. */
float elx_band_cost(const elx_band *band, uint32_t length, uint32_t lane);

/* The length of the term's prefix that pairs best with the rows so far. */
uint32_t elx_band_best_prefix(const elx_band *band);

/* Runs all of a segment. Returns the distance, or infinity as soon as it must be above `limit`.
 * Adds the cells computed to `cells_done`. */
float elx_band_run(elx_band *band, const float *frames, uint32_t length, float limit,
                   uint32_t *cells_done);

/* Computes the next row of a one-lane band and records in `moves` how each cell was reached. */
void elx_band_trace(elx_band *band, const float *frame, uint32_t *moves);

/* Follows the moves back from the term's frame `length - 1`, and moves each of its frames by
 * `weight` of the way to the mean of the segment's frames paired with it. That cell's cost must be
 * finite. */
void elx_band_average(const elx_band *band, const uint32_t *moves, const float *frames, float *term,
                      uint32_t length, float weight);

/* Follows the same moves, and writes for each row the mean of one channel's `values` in the term
 * that are paired with it. */
void elx_band_retime(const elx_band *band, const uint32_t *moves, const float *values,
                     uint32_t length, float *retimed);

/* Follows the same moves, and writes each channel's mean of the segment less the term. */
void elx_band_mean_error(const elx_band *band, const uint32_t *moves, const float *frames,
                         const float *term, uint32_t length, float *errors);

bool elx_mdtw_valid(const elx_mdtw_config *config);

#endif
