/* The laptop's loops of the pattern HMM (Wang, Wang and Wang, 2011): cutting a series
 * into straight lines, and the extended Viterbi search. Samples must be finite. */
#ifndef EDGELEX_INTERNAL_LINES_H
#define EDGELEX_INTERNAL_LINES_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

/* Bytes of scratch memory for elx_lines_merge. */
size_t elx_lines_merge_size(uint32_t count);

/* Bottom-up segmentation. Starts from pairs of samples and joins the two neighbours that add
 * the least squared error, until every join would leave a line above `max_error`.
 * `costs` has count / 2 entries, one for the boundary before each pair. It receives the largest
 * error added up to the join that removed that boundary, or infinity if none did; so the
 * boundaries with a cost above any threshold are a stage of the merge. Cost: O(count log count). */
void elx_lines_merge(const double *samples, uint32_t count, double max_error, void *scratch,
                     double *costs);

/* A line in this state has the log probability
 *   length_peak - length_weight * (length - mean_length)^2
 *   + slope_peak - slope_weight * (slope - mean_slope)^2 - fit_weight * squared error. */
typedef struct {
    double mean_length, length_weight, length_peak;
    double mean_slope, slope_weight, slope_peak;
} elx_line_state;

typedef struct {
    const double *samples;
    const uint32_t *bounds; /* where a line may start or end: rising, from 0 to the sample count */
    uint32_t bound_count;
    uint32_t max_span; /* a line ends at most this many bounds after its start */
    uint32_t state_count;
    const elx_line_state *states;
    const double *log_start;      /* [state] */
    const double *log_transition; /* [from][to] */
    double max_error;             /* the largest squared error of a line */
    double fit_weight;
    double cut_length; /* replaces the length's term for the first and last line, cut short */
    uint32_t prune;    /* 0 tries every line in every state; 1 skips only what cannot win */
} elx_line_search;

/* The results, in arrays of the caller's. */
typedef struct {
    double *entries;  /* [bound][state]: best log probability of starting that state there */
    uint32_t *ends;   /* [bound_count]: the end of each line of the best path */
    uint32_t *states; /* [bound_count]: the state of each */
    uint32_t line_count;
    double log_probability;
    uint64_t evaluations; /* lines scored in a state */
} elx_line_path;

/* Bytes of scratch memory for elx_lines_search. */
size_t elx_lines_search_size(uint32_t bound_count, uint32_t state_count);

/* Finds the most probable lines and states together. A line has at least two samples.
 * line_count is 0 if no cut at `bounds` keeps to max_error.
 * Cost: bounds x (states^2 + states x the bounds that one line can span). */
void elx_lines_search(const elx_line_search *search, void *scratch, elx_line_path *path);

ELX_END_DECLS

#endif
