/* The ecg and ppg profiles under the sanitizers, and on every target: labels, alarms, verdicts
 * and stored bytes. */
#include "edgelex/internal/heart.h"
#include "monitor_rig.h"

enum { MOST_FRAMES = 40000, RATE = ELX_HEART_ECG_RATE_HZ };

static const elx_heart_config ECG = {ELX_HEART_VERSION, 0, 1, 8, 1.0F, 1.0F, 2.0F, 42.0F, 130.0F};

typedef struct {
    float samples[MOST_FRAMES];
    uint32_t length; /* up to the last beat */
    uint32_t beats;
} script;

typedef struct {
    uint32_t labels[ELX_LABEL_UNKNOWN + 1];
    uint32_t births, reasons, signals;
} tally;

static script s;

static void begin(void) {
    uint32_t seed = 1;
    for (uint32_t i = 0; i < MOST_FRAMES; i++) {
        s.samples[i] = 0.01F * random_value(&seed);
    }
    s.length = s.beats = 0;
}

static void add_wave(float after_s, float width_s, float height) {
    for (int i = -60; i < 100; i++) {
        const float off = ((float)i / RATE - after_s) / width_s;
        s.samples[(int)s.length + i] += height * expf(-0.5F * off * off);
    }
}

/* N is a normal beat, V a ventricular one and P a pulse. */
static void add(uint32_t count, float interval_s, char kind) {
    for (uint32_t i = 0; i < count; i++, s.beats++) {
        s.length += (uint32_t)(interval_s * RATE);
        CHECK(s.length + 2 * RATE < MOST_FRAMES);
        if (kind == 'N') {
            add_wave(-0.17F, 0.024F, 0.13F);
            add_wave(0.0F, 0.011F, 1.2F);
            add_wave(0.24F, 0.05F, 0.3F);
        } else if (kind == 'V') {
            add_wave(0.0F, 0.028F, -1.3F);
            add_wave(0.07F, 0.03F, 0.5F);
        } else {
            add_wave(0.0F, 0.04F, 1.0F);
            add_wave(0.16F, 0.07F, 0.4F);
        }
    }
}

static void add_noise(float length_s, float size) {
    uint32_t seed = 2;
    for (uint32_t end = s.length + (uint32_t)(length_s * RATE); s.length < end; s.length++) {
        s.samples[s.length + RATE / 2] += size * random_value(&seed);
    }
}

static void count(tally *t, elx_outbox *outbox) {
    CHECK(outbox->lost == 0);
    for (uint32_t i = 0; i < outbox->count; i++) {
        const elx_event *event = &outbox->events[i];
        t->labels[event->label] += event->type == ELX_EVENT_BEAT;
        t->births += event->is_new;
        t->reasons |= event->type == ELX_EVENT_ANOMALY ? event->reasons : 0;
        t->signals |= event->type == ELX_EVENT_SIGNAL ? 1U << event->signal : 0;
    }
    outbox->count = 0;
}

static elx_heart *make(const elx_heart_config *config) {
    const size_t bytes = elx_heart_size(config, NULL);
    void *memory = memset(malloc(bytes), 0xA5, bytes);
    CHECK(!elx_heart_init(memory, bytes - 1, config, NULL));
    CHECK(elx_heart_init(memory, bytes, config, NULL) == memory);
    return memory;
}

/* The second lead, if there is one, is the first at another gain. */
static tally play(elx_heart *heart, float gain) {
    elx_event events[8];
    elx_outbox outbox = {events, 8, 0, 0};
    tally t = {{0}, 0, 0, 0};
    for (uint32_t i = 0; i < s.length + RATE / 2; i++, count(&t, &outbox)) {
        const float frame[] = {gain * s.samples[i], 0.3F * s.samples[i]};
        CHECK(elx_heart_run(heart, frame, 1, &outbox) == 1);
    }
    for (bool more = true; more; count(&t, &outbox)) {
        more = elx_heart_flush(heart, &outbox);
    }
    return t;
}

static tally play_once(const elx_heart_config *config, float gain) {
    elx_heart *heart = make(config);
    const tally t = play(heart, gain);
    free(heart);
    return t;
}

static void impossible_settings_have_no_size(void) {
    elx_heart_config bad[] = {ECG, ECG, ECG, ECG, ECG, ECG, ECG};
    bad[0].version++;
    bad[1].leads = ELX_HEART_MAX_LEADS + 1;
    bad[2].terms = 33;
    bad[3].threshold = NAN;
    bad[4].join_limit = 0.0F;
    bad[5].pause_s = 0.5F;
    bad[6].slow_bpm = 200.0F;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        CHECK(elx_heart_size(&bad[i], NULL) == 0);
    }
}

static void every_beat_is_labelled_and_every_rhythm_named(void) {
    begin();
    add(20, 0.8F, 'N');
    for (int i = 0; i < 5; i++) {
        add(1, 0.5F, 'V');
        add(1, 1.1F, 'N');
    }
    add(12, 0.8F, 'N');
    add(1, 0.55F, 'N');
    add(12, 0.8F, 'N');
    add(16, 0.4F, 'V');
    add(12, 0.8F, 'N');
    add(1, 2.6F, 'N');
    add(12, 1.7F, 'N');
    elx_heart_config config = ECG;
    for (config.leads = 1; config.leads <= 2; config.leads++) {
        const tally t = play_once(&config, config.leads == 1 ? 1e12F : -1e-3F);
        CHECK(t.labels[ELX_LABEL_ABNORMAL] == 21 && t.labels[ELX_LABEL_EARLY] >= 1);
        CHECK(t.labels[ELX_LABEL_NORMAL] + t.labels[ELX_LABEL_EARLY] == s.beats - 21);
        CHECK(t.reasons ==
              (ELX_REASON_SHAPE | ELX_REASON_RARE_TERM | ELX_REASON_RHYTHM | ELX_REASON_BIGEMINY |
               ELX_REASON_RUN | ELX_REASON_FAST | ELX_REASON_PAUSE | ELX_REASON_SLOW));
    }
}

static void noise_raises_no_alarm_and_breeds_no_term(void) {
    for (uint32_t pulse = 0; pulse <= 1; pulse++) {
        elx_heart_config config = ECG;
        config.pulse = pulse;
        begin();
        add(30, 0.7F, pulse ? 'P' : 'N');
        add_noise(40.0F, 4.0F);
        add(1, 1.5F, pulse ? 'P' : 'N');
        add(40, 0.7F, pulse ? 'P' : 'N');
        const tally t = play_once(&config, -1.0F);
        CHECK(t.reasons == 0 && t.births <= 2 && t.labels[ELX_LABEL_NORMAL] >= 45);
    }
}

static void a_monitor_tells_silence_from_noise_and_from_a_flat_line(void) {
    blob file = read_sample("ecg", "elx");
    elx_model model;
    CHECK(elx_model_open(&model, file.data, file.bytes) == ELX_OK);
    begin();
    add(20, 0.8F, 'N');
    add_noise(8.0F, 0.0F);
    add(20, 0.8F, 'N');
    add_noise(8.0F, 3.0F);
    add(20, 0.8F, 'N');
    static rig r;
    CHECK(start(&r, &model, &(elx_monitor_config){0, 0, RATE, 0}));
    tally t = {{0}, 0, 0, 0};
    for (uint32_t i = 0; i < s.length + 6 * RATE; i++, count(&t, &r.outbox)) {
        const float sample = i < s.length + RATE / 2 ? -s.samples[i] : 0.0F;
        elx_monitor_push(r.monitor, &(float){i / RATE == 5 ? NAN : sample}, &r.outbox);
    }
    CHECK(t.signals == (1U << ELX_SIGNAL_OK | 1U << ELX_SIGNAL_GAP | 1U << ELX_SIGNAL_NO_BEAT |
                        1U << ELX_SIGNAL_NOISY | 1U << ELX_SIGNAL_FLAT));
    CHECK(t.reasons == (ELX_REASON_RHYTHM | ELX_REASON_PAUSE));
    finish(&r);
    free(file.data);
}

static void saved_terms_serve_an_inverted_lead_and_damage_is_survived(void) {
    begin();
    add(30, 0.8F, 'N');
    elx_heart *heart = make(&ECG);
    play(heart, 1.0F);
    elx_heart_vouch(heart);
    const size_t bytes = elx_heart_save(heart, NULL, 0);
    uint8_t *saved = malloc(bytes);
    CHECK(elx_heart_save(heart, saved, bytes) == bytes);
    free(heart);

    begin();
    add(6, 0.8F, 'N');
    heart = make(&ECG);
    CHECK(elx_heart_load(heart, saved, bytes) == ELX_OK);
    const tally t = play(heart, -5.0F);
    CHECK(t.births == 0 && t.labels[ELX_LABEL_NORMAL] == 6 && elx_heart_polarity(heart) < 0);
    free(heart);

    for (size_t at = 3; at < bytes; at += 4) {
        blob altered = copy_of(saved, bytes);
        heart = make(&ECG);
        CHECK(elx_heart_load(heart, altered.data, at) != ELX_OK);
        free(heart);
        altered.data[at] ^= 0x41;
        heart = make(&ECG);
        if (elx_heart_load(heart, altered.data, bytes) == ELX_OK) {
            CHECK(at > 12);
            play(heart, 1.0F);
        }
        free(heart);
        free(altered.data);
    }
    free(saved);
}

int main(void) {
    impossible_settings_have_no_size();
    every_beat_is_labelled_and_every_rhythm_named();
    noise_raises_no_alarm_and_breeds_no_term();
    a_monitor_tells_silence_from_noise_and_from_a_flat_line();
    saved_terms_serve_an_inverted_lead_and_damage_is_survived();
    return 0;
}
