#include "edgelex/mdtw.h"

#include "base/maths.h"
#include "lexicon/warp.h"
#include "simd/targets.h"

enum { FROM_ABOVE = 1, FROM_LEFT = 2, MOVES_IN_WORD = 16 };

static inline float lowered(const elx_warp_row *row, uint32_t lane, uint32_t channel) {
    const float value = row->frame[channel];
    return row->lift ? value - row->lift[channel * row->channel_step + lane] : value;
}

/* Adds the channels after the first, whose values the callers keep in registers. */
static inline float add_other_channels(const elx_warp_row *row, uint32_t lane, uint32_t channels,
                                       const float *column, float error) {
    for (uint32_t channel = 1; channel < channels; channel++) {
        float difference = lowered(row, lane, channel) - column[channel * row->channel_step];
        if (row->gain) {
            difference *= row->gain[channel];
        }
        error += difference * difference;
    }
    return error;
}

ELX_ALWAYS_INLINE float warp_lane(const elx_warp_row *row, uint32_t lane, uint32_t channels) {
    const float value = lowered(row, lane, 0);
    const float gain = row->gain ? row->gain[0] : 1.0F;
    const float penalty = row->penalty;
    const float ceiling = row->ceiling;
    const float *above = row->above + lane;
    float *cells = row->cells + lane;
    float diagonal = *(above - row->cell_step);
    float left = INFINITY;
    float least = INFINITY;
    for (uint32_t k = 0; k < row->columns; k++) {
        const float *column = row->term + lane + (ptrdiff_t)k * row->column_step;
        const float difference = (value - *column) * gain;
        const float error =
            add_other_channels(row, lane, channels, column, difference * difference);
        const float up = above[k * row->cell_step];
        const float downward = elx_minf(error + elx_minf(diagonal, up + penalty), ceiling);
        left = elx_minf(downward, left + (penalty + error));
        cells[k * row->cell_step] = left;
        least = elx_minf(least, left);
        diagonal = up;
    }
    return least;
}

float elx_warp_lane(const elx_warp_row *row, uint32_t lane) {
    return row->channels == 1 ? warp_lane(row, lane, 1) : warp_lane(row, lane, row->channels);
}

void elx_warp_portable(const elx_warp_row *row, const bool *live, uint32_t lanes, float *least) {
    for (uint32_t lane = 0; lane < lanes; lane++) {
        if (live[lane]) {
            least[lane] = elx_warp_lane(row, lane);
        }
    }
}

void elx_band_start(elx_band *band, const elx_mdtw_config *config, const float *term,
                    size_t term_step, uint32_t term_length, float *cells, uint32_t lanes) {
    *band = (elx_band){
        .row = {.column_step = (ptrdiff_t)(term_step * config->channels),
                .channel_step = term_step,
                .cell_step = lanes,
                .channels = config->channels,
                .penalty = config->warp_penalty,
                .ceiling = INFINITY},
        .term = term,
        .cells = cells,
        .width = config->band,
        .term_length = term_length,
    };
    for (size_t i = 0; i < elx_band_cells(config->band) * lanes; i++) {
        cells[i] = INFINITY;
    }
    for (uint32_t lane = 0; lane < lanes; lane++) {
        cells[(size_t)config->band * lanes + lane] = 0.0F;
    }
}

float elx_band_cost(const elx_band *band, uint32_t length, uint32_t lane) {
    if (length + band->width < band->rows || length > band->rows + band->width) {
        return INFINITY;
    }
    return band->cells[(length + band->width - band->rows) * band->row.cell_step + lane];
}

uint32_t elx_band_best_prefix(const elx_band *band) {
    const uint32_t shortest = band->rows > band->width ? band->rows - band->width : 1;
    uint32_t best = 0;
    for (uint32_t k = 1; k < band->row.columns; k++) {
        if (band->row.cells[k] < band->row.cells[best]) {
            best = k;
        }
    }
    return shortest + best;
}

float elx_band_run(elx_band *band, const float *frames, uint32_t length, float limit,
                   uint32_t *cells_done) {
    if (length == 0 || length + band->width < band->term_length ||
        length > band->term_length + band->width) {
        return INFINITY;
    }
    for (uint32_t i = 0; i < length; i++) {
        elx_band_next(band, frames + (size_t)i * band->row.channels);
        *cells_done += band->row.columns;
        /* Every path crosses every row, and no step lowers its cost. */
        if (elx_warp_lane(&band->row, 0) > limit) {
            return INFINITY;
        }
    }
    const float distance = elx_band_cost(band, band->term_length, 0);
    return distance <= limit ? distance : INFINITY;
}

ELX_ALWAYS_INLINE void trace_row(const elx_warp_row *row, uint32_t channels, uint32_t *moves) {
    const float value = lowered(row, 0, 0);
    const float gain = row->gain ? row->gain[0] : 1.0F;
    const float penalty = row->penalty;
    float *cells = row->cells;
    float left = INFINITY;
    for (uint32_t first = 0; first < row->columns; first += MOVES_IN_WORD) {
        const uint32_t remaining = row->columns - first;
        uint32_t word = 0;
        for (uint32_t k = 0; k < remaining && k < MOVES_IN_WORD; k++, cells++) {
            const float *column = row->term + (ptrdiff_t)(first + k) * row->column_step;
            const float difference = (value - *column) * gain;
            const float error =
                add_other_channels(row, 0, channels, column, difference * difference);
            const float up = cells[1] + penalty;
            const float downward = error + elx_minf(cells[0], up);
            const float across = left + (penalty + error);
            const uint32_t move =
                (uint32_t)(up < cells[0]) * FROM_ABOVE | (uint32_t)(across < downward) * FROM_LEFT;
            word |= move << (2 * k);
            left = elx_minf(downward, across);
            cells[0] = left;
        }
        *moves++ = word;
    }
}

void elx_band_trace(elx_band *band, const float *frame, uint32_t *moves) {
    moves += band->rows * elx_band_move_words(band->width);
    elx_band_next(band, frame);
    if (band->row.channels == 1) {
        trace_row(&band->row, 1, moves);
    } else {
        trace_row(&band->row, band->row.channels, moves);
    }
}

static uint32_t move_into(const elx_band *band, const uint32_t *moves, uint32_t row,
                          uint32_t column) {
    const uint32_t k = column - (row > band->width ? row - band->width : 0);
    const uint32_t word = moves[row * elx_band_move_words(band->width) + k / MOVES_IN_WORD];
    return (word >> (2 * (k % MOVES_IN_WORD))) & (FROM_ABOVE | FROM_LEFT);
}

void elx_band_average(const elx_band *band, const uint32_t *moves, const float *frames, float *term,
                      uint32_t length, float weight) {
    const elx_warp_row *shape = &band->row;
    uint32_t row = band->rows - 1;
    for (uint32_t column = length; column-- > 0;) {
        const uint32_t last_row = row;
        uint32_t move = move_into(band, moves, row, column);
        while (move == FROM_ABOVE) {
            move = move_into(band, moves, --row, column);
        }
        const float step = weight / (float)(last_row - row + 1);
        for (uint32_t channel = 0; channel < shape->channels; channel++) {
            float *value =
                term + (ptrdiff_t)column * shape->column_step + channel * shape->channel_step;
            float pull = 0.0F;
            for (size_t i = row; i <= last_row; i++) {
                pull += (frames[i * shape->channels + channel] - *value) * step;
            }
            *value += pull;
        }
        if (move == 0 && row > 0) {
            row--;
        }
    }
}

void elx_band_retime(const elx_band *band, const uint32_t *moves, const float *values,
                     uint32_t length, float *retimed) {
    uint32_t column = length - 1;
    for (uint32_t row = band->rows; row-- > 0;) {
        float mean = values[(ptrdiff_t)column * band->row.column_step];
        uint32_t move = move_into(band, moves, row, column);
        for (uint32_t pairs = 2; move & FROM_LEFT; pairs++) {
            mean += (values[(ptrdiff_t)--column * band->row.column_step] - mean) / (float)pairs;
            move = move_into(band, moves, row, column);
        }
        retimed[row] = mean;
        column -= move == 0 && column > 0;
    }
}

void elx_band_mean_error(const elx_band *band, const uint32_t *moves, const float *frames,
                         const float *term, uint32_t length, float *errors) {
    const elx_warp_row *shape = &band->row;
    for (uint32_t channel = 0; channel < shape->channels; channel++) {
        const float *values = term + channel * shape->channel_step;
        uint32_t row = band->rows - 1;
        uint32_t column = length - 1;
        float sum = 0.0F;
        uint32_t pairs = 1;
        for (;; pairs++) {
            sum += frames[row * shape->channels + channel] -
                   values[(ptrdiff_t)column * shape->column_step];
            if (row == 0 && column == 0) {
                break;
            }
            const uint32_t move = move_into(band, moves, row, column);
            row -= !(move & FROM_LEFT);
            column -= move != FROM_ABOVE;
        }
        errors[channel] = sum / (float)pairs;
    }
}

bool elx_mdtw_valid(const elx_mdtw_config *config) {
    return config && config->channels >= 1 && config->channels <= ELX_MAX_CHANNELS &&
           config->band <= ELX_MDTW_MAX_LENGTH && elx_in_range(config->warp_penalty, 0.0F, FLT_MAX);
}

size_t elx_mdtw_scratch_floats(const elx_mdtw_config *config) {
    return elx_mdtw_valid(config) ? elx_band_cells(config->band) : 0;
}

float elx_mdtw(const elx_mdtw_config *config, const float *first, uint32_t first_length,
               const float *second, uint32_t second_length, float limit, float *scratch) {
    if (!elx_mdtw_valid(config) || second_length == 0 || first_length > ELX_MDTW_MAX_LENGTH ||
        second_length > ELX_MDTW_MAX_LENGTH) {
        return INFINITY;
    }
    elx_band band;
    uint32_t cells_done = 0;
    elx_band_start(&band, config, second, 1, second_length, scratch, 1);
    return elx_band_run(&band, first, first_length, limit, &cells_done);
}
