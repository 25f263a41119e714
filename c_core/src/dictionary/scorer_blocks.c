/* The block path: deals the samples into tiles for the kernel. */
#include "dictionary/scorer.h"

static void fill_tile(elx_scorer *scorer, const float *samples, size_t rows) {
    workspace *blocks = scorer->blocks;
    elx_tile *tile = blocks->tile;
    size_t lanes = scorer->kernel->lanes;
    size_t span = scorer->tables.span;
    memcpy(blocks->differences, scorer->differences + scorer->start, span * sizeof(float));
    for (size_t lane = 0, t = 0; lane < lanes; lane++) {
        for (size_t i = lane; i < rows * lanes; i += lanes, t++) {
            blocks->differences[span + t] = append(scorer, samples[t]);
            elx_query query = measure(scorer);
            tile->change[i] = query.change;
            tile->offset[i] = query.offset;
            tile->norm[i] = query.norm;
            blocks->verdicts[t] = scorer->latest;
        }
        for (size_t row = 0; row < rows + span - 1; row++) {
            tile->differences[row * lanes + lane] = blocks->differences[lane * rows + row + 1];
        }
    }
}

static void run_tile(elx_scorer *scorer, const float *samples, size_t rows, float *scores,
                     int32_t *elements) {
    elx_tile *tile = scorer->blocks->tile;
    size_t lanes = scorer->kernel->lanes;
    fill_tile(scorer, samples, rows);
    scorer->kernel->tile(&scorer->tables, &scorer->diagonals, scorer->differences + scorer->start,
                         tile, (uint32_t)rows, elements);
    for (size_t lane = 0, t = 0; lane < lanes; lane++) {
        for (size_t i = lane; i < rows * lanes; i += lanes, t++) {
            verdict window = scorer->blocks->verdicts[t];
            scores[t] = score(scorer, window, tile->key[i]);
            if (elements) {
                elx_match match = {.element = tile->element[i]};
                elx_match_by_rule(scorer, window, tile->key[i], &match);
                elements[t] = match.element;
            }
        }
    }
    scorer->key = tile->key[rows * lanes - 1];
}

void elx_scorer_run(elx_scorer *scorer, const float *samples, size_t count, float *scores,
                    int32_t *elements) {
    size_t lanes = scorer->kernel->lanes;
    size_t shortest = ELX_TILE_ROWS * lanes;
    size_t done = 0;
    while (scorer->blocks && scorer->kernel->tile && count - done >= shortest) {
        size_t length = count - done < ELX_TILE_SAMPLES ? (count - done) / shortest * shortest
                                                        : ELX_TILE_SAMPLES;
        run_tile(scorer, samples + done, length / lanes, scores + done,
                 elements ? elements + done : NULL);
        done += length;
    }
    for (; done < count; done++) {
        scores[done] = elx_scorer_push(scorer, samples[done]);
        if (elements) {
            elements[done] = elx_scorer_match(scorer).element;
        }
    }
}
