/* Runs the core's heart over one case. It stands in for heart/cues.c, so that it can use any
 * weights, and write down what the networks were asked and what they answered. */
#include <stdlib.h>
#include <string.h>

#include "heart/network.h"
#include "heart/state.h"

enum { PEAK, BEAT };

/* The beat's three networks are one here, whose weights are 0 for the cues that each leaves out. */
elx_network probe_networks[] = {{NULL, ELX_PEAK_CUES, 0, 1},
                                {NULL, ELX_BEAT_CUES, 0, ELX_BEAT_ODDS}};

typedef struct {
    float *rows[2];  /* of the peak's and the beat's network: the frame, the outputs, the cues */
    float *beats;    /* the frame, the label and the score of each */
    uint8_t *states; /* of the signal, at each frame */
    const int8_t *answers; /* ELX_BEAT_ODDS for each frame, to use in place of the networks' */
    uint32_t row_counts[2], beat_count;
} probe_notes;

static const elx_heart *heart;
static probe_notes *notes;

static void ask(int which, const float *cues, float *outputs) {
    const elx_network *network = &probe_networks[which];
    if (!notes) { /* Training has called, not probe_run(). */
        elx_network_run(network, cues, outputs);
        return;
    }
    const elx_peak *peak =
        which == PEAK ? &heart->picker.queue[heart->picker.weighed] : &heart->beat.picked.peak;
    const size_t frame = (int32_t)peak->time > 0 ? peak->time : 0;
    if (!notes->answers) {
        elx_network_run(network, cues, outputs);
    }
    for (uint32_t o = 0; o < network->outputs && notes->answers; o++) {
        outputs[o] = notes->answers[frame * ELX_BEAT_ODDS + o];
    }
    const size_t width = 1 + network->outputs + network->cues;
    float *row = notes->rows[which] + width * notes->row_counts[which]++;
    row[0] = (float)frame;
    memcpy(row + 1, outputs, network->outputs * sizeof(float));
    memcpy(row + 1 + network->outputs, cues, network->cues * sizeof(float));
}

float elx_peak_odds(const float *cues) {
    float odds = 0.0F;
    ask(PEAK, cues, &odds);
    return odds;
}

void elx_beat_odds(const float *cues, float *odds) {
    ask(BEAT, cues, odds);
}

float elx_trained_odds(const float *cues) {
    (void)cues;
    return 0.0F;
}

static void note_beats(elx_outbox *outbox) {
    for (uint32_t i = 0; i < outbox->count; i++) {
        if (outbox->events[i].type == ELX_EVENT_BEAT) {
            float *beat = notes->beats + 3 * notes->beat_count++;
            beat[0] = (float)outbox->events[i].sample;
            beat[1] = outbox->events[i].label;
            beat[2] = outbox->events[i].score;
        }
    }
    outbox->count = 0;
}

void probe_run(const elx_heart_config *config, const float *frames, size_t count,
               const void *learned, size_t learned_bytes, probe_notes *out) {
    const size_t bytes = elx_heart_size(config, NULL);
    elx_heart *running = elx_heart_init(malloc(bytes), bytes, config, NULL);
    elx_event events[ELX_STAGE_MAX_EVENTS];
    elx_outbox outbox = {events, ELX_STAGE_MAX_EVENTS, 0, 0};
    if (learned_bytes > 0 && elx_heart_load(running, learned, learned_bytes) != ELX_OK) {
        abort();
    }
    heart = running;
    notes = out;
    for (size_t i = 0; i < count; i++, note_beats(&outbox)) {
        const float *frame = frames + i * config->leads;
        notes->states[i] = elx_heart_push(running, frame, ELX_SIGNAL_OK, &outbox).signal;
    }
    for (bool more = true; more; note_beats(&outbox)) {
        more = elx_heart_flush(running, &outbox);
    }
    free(running);
    notes = NULL;
}
