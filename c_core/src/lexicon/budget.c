/* Which configurations are valid, and the bounds on their work and delay. */
#include "base/maths.h"
#include "lexicon/state.h"

enum {
    DEFAULT_TERMS = 16,
    /* One of a handful of patterns is then likely to recur, before different followers. */
    DEFAULT_RECALL_SEGMENTS = 8,
    DEFAULT_MOST_RECALL = 1024, /* a birth's work grows with this times max_length */
    AVERAGE_CAP = 32, /* noise falls to an eighth, and a term still follows a slow change */
    FADE_USES = 1024,
    MOST_SEGMENT_WORK = 1 << 30
};

static const float DEFAULT_RARE_SHARE = 0.02F;

/* At the paper's price of 1, unlike shapes warp into each other on planted vocabularies. */
static const float WARP_PRICE = 1.5F;

elx_lexicon_config elx_lexicon_defaults(uint32_t channels, uint32_t min_length,
                                        uint32_t max_length) {
    return (elx_lexicon_config){
        .channels = channels,
        .stride = 1,
        .min_length = min_length,
        .max_length = max_length,
        .band = max_length / 4,
        .max_terms = DEFAULT_TERMS,
        .recall = elx_min_u32(DEFAULT_RECALL_SEGMENTS * max_length, DEFAULT_MOST_RECALL),
        .rare_share = DEFAULT_RARE_SHARE,
    };
}

elx_vocabulary_config elx_lexicon_vocabulary_config(const elx_lexicon_config *config) {
    /* Definition 1: a warp costs the bits that say where it is. All channels share it. */
    const float penalty = WARP_PRICE * elx_log2f((float)config->max_length);
    return (elx_vocabulary_config){
        .mdtw = {.channels = config->channels, .band = config->band, .warp_penalty = penalty},
        .slots = config->max_terms,
        .max_length = config->max_length,
        .average_cap = AVERAGE_CAP,
        .fade_uses = FADE_USES,
    };
}

uint32_t elx_lexicon_capacity(const elx_lexicon_config *config) {
    return elx_lexicon_span(config) + config->min_length + 1;
}

uint32_t elx_lexicon_cells(const elx_lexicon_config *config) {
    const uint32_t matching = (uint32_t)elx_band_cells(config->band) * config->max_terms;
    const uint32_t rows = elx_max_u32(config->max_terms, ELX_RECALL_ROWS);
    return elx_max_u32(matching, (config->max_length + 1) * rows);
}

/* Of a row with every term. One row of recall or of an alignment is less. */
static uint32_t row_work(const elx_lexicon_config *config, uint32_t columns) {
    const uint32_t cells = elx_min_u32(columns, config->max_length) * config->channels;
    return config->max_terms * (cells + ELX_LANE_WORK);
}

static uint32_t match_row_work(const elx_lexicon_config *config) {
    return row_work(config, 2 * config->band + 1);
}

/* Of an anchor, of the lifts before a match and before a merge, of following the level, of
 * retiming a term and of uniting two. */
static uint32_t shift_work(const elx_lexicon_config *config) {
    const uint32_t values = config->max_length * config->channels;
    return 2 * config->max_length * (config->channels + ELX_ANCHOR_PASSES) +
           (3 * config->max_terms + 7) * values + config->max_terms * config->max_terms;
}

/* All of a segment's work that is not a row. */
static uint32_t edge_work(const elx_lexicon_config *config, bool is_plain) {
    const uint32_t by_channel =
        elx_scale_work(config->max_length) + 4 * config->max_length + elx_lexicon_capacity(config);
    return by_channel * config->channels + 2 * elx_lexicon_cells(config) + 6 * config->max_terms +
           ELX_HISTORY + (is_plain ? 0 : shift_work(config));
}

/* A match, and then a birth, or else an alignment and a merge. */
static uint64_t segment_work(const elx_lexicon_config *config, bool is_plain) {
    const uint64_t longest = config->max_length;
    const uint64_t whole_row = row_work(config, config->max_length);
    const uint64_t recall_rows = elx_lexicon_span(config) - config->min_length;
    const uint64_t birth = recall_rows * longest * (config->channels + 1) +
                           (2 * longest - config->min_length) * whole_row;
    const uint64_t merge = longest * longest * config->channels + 2 * longest * whole_row;
    return longest * match_row_work(config) + (is_plain || birth > merge ? birth : merge) +
           edge_work(config, is_plain);
}

bool elx_lexicon_valid(const elx_lexicon_config *config) {
    if (!config || config->stride < 1 || config->stride > ELX_LEXICON_MAX_STRIDE ||
        config->min_length < 2 || config->min_length > config->max_length ||
        config->recall > ELX_LEXICON_MAX_RECALL || !elx_in_range(config->rare_share, 0.0F, 1.0F)) {
        return false;
    }
    const elx_vocabulary_config vocabulary = elx_lexicon_vocabulary_config(config);
    return elx_vocabulary_size(&vocabulary) && segment_work(config, true) <= MOST_SEGMENT_WORK;
}

/* Each segment is paid for by its own frames, so the backlog cannot grow. The shortest whole one
 * has min_length steps. One that is cut may have a single step, and moves no term. */
uint32_t elx_lexicon_quota(const elx_lexicon_config *config, bool is_plain) {
    const uint32_t whole = (uint32_t)segment_work(config, is_plain) / config->min_length + 1;
    const uint32_t lifting = (config->max_terms + 1) * config->channels + ELX_ANCHOR_PASSES;
    const uint32_t cut =
        match_row_work(config) + edge_work(config, true) + (is_plain ? 0 : lifting);
    return elx_max_u32(whole, cut) / config->stride + 1;
}

/* The piece that reaches the quota is finished, and a segment that it ends is reported. */
uint32_t elx_lexicon_frame_work(const elx_lexicon_config *config, bool is_plain) {
    const uint32_t piece = row_work(config, config->max_length) + edge_work(config, is_plain);
    return config->channels + elx_lexicon_quota(config, is_plain) + piece;
}

uint32_t elx_lexicon_max_work(const elx_lexicon_config *config) {
    return elx_lexicon_valid(config) ? elx_lexicon_frame_work(config, false) : 0;
}

uint32_t elx_lexicon_max_delay(const elx_lexicon_config *config) {
    return elx_lexicon_valid(config) ? (elx_lexicon_capacity(config) - 1) * config->stride + 1 : 0;
}
