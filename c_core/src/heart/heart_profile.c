/* The ecg and ppg profiles as a stage of the monitor. */
#include "heart/state.h"

/* What the stage reads from a model. */
typedef struct {
    const elx_heart_config *config;
    elx_dictionary opened;
    const elx_dictionary *dictionary; /* &opened, or NULL */
} sections;

/* False if a section is missing or malformed, or disagrees with the model's stream. */
static bool read_sections(const elx_model *model, sections *found) {
    size_t bytes;
    found->config = elx_model_section(model, ELX_TAG('H', 'A', 'R', 'T'), &bytes);
    if (bytes != sizeof *found->config) {
        return false;
    }
    const void *dictionary = elx_model_section(model, ELX_TAG('D', 'I', 'C', 'T'), &bytes);
    found->dictionary = dictionary ? &found->opened : NULL;
    if (dictionary && elx_dictionary_open(&found->opened, dictionary, bytes) != ELX_OK) {
        return false;
    }
    const bool pulse = model->stream.profile == ELX_PROFILE_PPG;
    const float rate_hz = pulse ? ELX_HEART_PULSE_RATE_HZ : ELX_HEART_ECG_RATE_HZ;
    return found->config->pulse == pulse && found->config->leads == model->stream.channels &&
           model->stream.inner_rate_hz == rate_hz;
}

static size_t stage_size(const elx_model *model) {
    sections found;
    return read_sections(model, &found) ? elx_heart_size(found.config, found.dictionary) : 0;
}

static uint32_t stage_max_work(const elx_model *model) {
    sections found;
    return read_sections(model, &found) ? elx_heart_max_work(found.config, found.dictionary) : 0;
}

static void *stage_init(void *memory, size_t bytes, const elx_model *model) {
    sections found;
    if (!read_sections(model, &found)) {
        return NULL;
    }
    elx_heart *heart = elx_heart_init(memory, bytes, found.config, found.dictionary);
    size_t seed_bytes;
    const void *seed = elx_model_section(model, ELX_TAG('H', 'V', 'O', 'C'), &seed_bytes);
    if (heart && seed && elx_heart_load(heart, seed, seed_bytes) != ELX_OK) {
        /* The seed only saves learning the terms again, so the stage can do without it. */
        heart = elx_heart_init(memory, bytes, found.config, found.dictionary);
    }
    return heart;
}

static elx_verdict stage_push(void *stage, const float *frame, elx_signal_state signal,
                              elx_outbox *outbox) {
    return elx_heart_push(stage, frame, signal, outbox);
}

static bool stage_flush(void *stage, elx_outbox *outbox) {
    return elx_heart_flush(stage, outbox);
}

static size_t stage_save(const void *stage, void *out, size_t capacity) {
    return elx_heart_save(stage, out, capacity);
}

static elx_status stage_load(void *stage, const void *data, size_t bytes) {
    return elx_heart_load(stage, data, bytes);
}

static bool stage_term(const void *stage, uint32_t index, elx_term_view *view) {
    const elx_heart *heart = stage;
    const elx_terms *terms = &heart->terms;
    if (index >= elx_vocabulary_count(terms->vocabulary)) {
        return false;
    }
    const elx_vocabulary_term term = elx_vocabulary_describe(terms->vocabulary, index);
    const uint32_t length = elx_vocabulary_read(terms->vocabulary, index, terms->scratch);
    /* Terms are kept in the corrected polarity, and shown in that of the input. */
    for (uint32_t i = 0; i < length * terms->leads; i++) {
        terms->scratch[i] *= heart->history.sign[i % terms->leads];
    }
    const bool is_normal = index == terms->normal || terms->stats[index].mean.evidence < 0.0F;
    *view = (elx_term_view){.samples = terms->scratch,
                            .value_step = 1,
                            .length = length,
                            .channels = terms->leads,
                            .stride = ELX_SHAPE_STRIDE,
                            .number = term.number,
                            .count = term.count,
                            .is_normal = is_normal};
    return true;
}

static void stage_reserve_terms(void *stage, uint32_t next) {
    const elx_heart *heart = stage;
    elx_vocabulary_number_from(heart->terms.vocabulary, next);
}

static uint32_t stage_waiting_beats(const void *stage, uint32_t ages[ELX_MOST_WAITING_BEATS]) {
    return elx_heart_waiting_beats(stage, ages);
}

const elx_profile elx_heart_profile = {.size = stage_size,
                                       .max_work = stage_max_work,
                                       .init = stage_init,
                                       .push = stage_push,
                                       .flush = stage_flush,
                                       .save = stage_save,
                                       .load = stage_load,
                                       .term = stage_term,
                                       .reserve_terms = stage_reserve_terms,
                                       .waiting_beats = stage_waiting_beats};
