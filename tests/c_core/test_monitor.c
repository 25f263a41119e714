#include "monitor_rig.h"

#include <float.h>

static void a_damaged_model_is_refused_by_cause(blob file) {
    elx_model model;
    for (size_t bytes = 0; bytes < file.bytes; bytes += 1 + bytes / 8) {
        CHECK(elx_model_open(&model, file.data, bytes) == ELX_ERROR_TRUNCATED);
    }
    for (size_t at = 4; at < file.bytes; at += 1 + at / 16) {
        file.data[at] ^= 0x10;
        const elx_status status = elx_model_open(&model, file.data, file.bytes);
        CHECK(status == ELX_ERROR_CHECKSUM || (at / 4 == 3 && status == ELX_ERROR_TRUNCATED));
        file.data[at] ^= 0x10;
    }
    CHECK(elx_model_open(&model, file.data + 4, file.bytes - 4) == ELX_ERROR_FORMAT);
    CHECK(elx_model_open(&model, file.data + 1, 16) == ELX_ERROR_ARGUMENT);

    /* The version; the first section's tag and length; the profile; the channels. */
    static const uint8_t places[] = {8, 16, 23, 24, 28};
    for (size_t i = 0; i < sizeof places; i++) {
        const blob altered = copy_of(file.data, file.bytes);
        altered.data[places[i]] = 99;
        reseal(altered);
        CHECK(elx_model_open(&model, altered.data, altered.bytes) ==
              (i ? ELX_ERROR_CONTENT : ELX_ERROR_VERSION));
        free(altered.data);
    }
}

static void short_memory_and_impossible_rates_are_refused(const elx_model *model) {
    const size_t bytes = elx_monitor_size(model, NULL);
    uint8_t *memory = malloc(bytes + 1);
    CHECK(!elx_monitor_init(memory, bytes - 1, model, NULL));
    CHECK(!elx_monitor_init(memory + 1, bytes, model, NULL));
    CHECK(!elx_monitor_size(model, &(elx_monitor_config){.rate_hz = 0.01F}));
    CHECK(!elx_monitor_max_work(model, &(elx_monitor_config){.rate_hz = NAN}));
    CHECK(elx_monitor_max_work(model, NULL) > 0);
    free(memory);
}

static void hostile_signals_keep_within_the_bounds(const elx_model *model, float rate_hz) {
    static const float odd[] = {NAN, INFINITY, FLT_MAX, -1e15F, 1e15F, 1e-42F};
    static rig r;
    uint32_t seed = 1;
    CHECK(start(&r, model, &(elx_monitor_config){.rate_hz = rate_hz}));
    for (uint32_t i = 0; i < 9000; i++) {
        const float kinds[] = {beating(i),     random_value(&seed),      3.0F,
                               odd[i / 7 % 6], fminf(beating(i), 0.05F), beating(i)};
        push(&r, kinds[i / 1500]);
    }
    CHECK(r.counts[ELX_EVENT_SIGNAL] >= 2);
    finish(&r);
}

static void a_skip_is_reported_once_and_keeps_time(const elx_model *model) {
    static rig r;
    CHECK(start(&r, model, &(elx_monitor_config){.first_sample = 5000000000}));
    const elx_monitor_counters *counters = elx_monitor_read_counters(r.monitor);
    CHECK(elx_monitor_skip(r.monitor, 0, ELX_SIGNAL_DISCONNECTED, &r.outbox) == 0);
    CHECK(r.outbox.count == 2 && r.events[0].signal == ELX_SIGNAL_DISCONNECTED);
    CHECK(r.events[1].condition == ELX_CONDITION_NO_SIGNAL && r.events[1].active);
    CHECK(r.events[0].sample == 5000000000 && counters->next_sample == 5000000000);
    drain(&r);
    for (size_t done = 0; done < 3000; drain(&r)) {
        done += elx_monitor_skip(r.monitor, 3000 - done, ELX_SIGNAL_OK, &r.outbox);
    }
    CHECK(r.counts[ELX_EVENT_SIGNAL] == 2 && counters->signal == ELX_SIGNAL_GAP);
    CHECK(counters->next_sample == 5000003000);

    const float frames[2 * ELX_MAX_CHANNELS] = {1, 1, 1, 1};
    elx_reading readings[2];
    CHECK(elx_monitor_run(r.monitor, frames, 2, readings, &r.outbox) == 2);
    CHECK(isnan(readings[0].forecast) && readings[1].forecast == 1);
    r.outbox.capacity = 1;
    CHECK(elx_monitor_run(r.monitor, frames, 2, NULL, &r.outbox) == 0);
    r.outbox.capacity = OUTBOX_EVENTS;
    finish(&r);
}

static void a_checkpoint_restores_whole_or_not_at_all(const elx_model *model, blob stored) {
    static rig r;
    CHECK(start(&r, model, NULL));
    const blob fresh = checkpoint_of(&r);
    for (size_t bytes = 16; bytes < stored.bytes; bytes += 4 + bytes / 16 * 4) {
        const blob cut = copy_of(stored.data, bytes);
        reseal(cut);
        /* The alarms come last, and a checkpoint may have none. */
        CHECK(!memcmp(stored.data + bytes, "ALRM", 4) ||
              elx_monitor_load(r.monitor, cut.data, cut.bytes) == ELX_ERROR_CONTENT);
        free(cut.data);
    }
    const blob other = copy_of(stored.data, stored.bytes);
    other.data[24] ^= 1;
    reseal(other);
    CHECK(elx_monitor_load(r.monitor, other.data, other.bytes) == ELX_ERROR_MISMATCH);
    const blob after = checkpoint_of(&r);
    CHECK(after.bytes == fresh.bytes && !memcmp(after.data, fresh.data, fresh.bytes));

    CHECK(elx_monitor_load(r.monitor, stored.data, stored.bytes) == ELX_OK);
    const blob again = checkpoint_of(&r);
    CHECK(again.bytes == stored.bytes && !memcmp(again.data, stored.data, stored.bytes));
    CHECK(elx_monitor_save(r.monitor, again.data, again.bytes / 2) == again.bytes);
    push(&r, 0);
    CHECK(elx_monitor_load(r.monitor, stored.data, stored.bytes) == ELX_ERROR_ARGUMENT);
    finish(&r);
    free(fresh.data);
    free(other.data);
    free(after.data);
    free(again.data);
}

int main(void) {
    for (uint32_t i = 0; i < SAMPLE_MODELS; i++) {
        const blob file = read_sample(sample_names[i], "elx");
        const blob stored = read_sample(sample_names[i], "checkpoint");
        elx_model model;
        CHECK(elx_model_open(&model, file.data, file.bytes) == ELX_OK);
        a_damaged_model_is_refused_by_cause(file);
        short_memory_and_impossible_rates_are_refused(&model);
        hostile_signals_keep_within_the_bounds(&model, 0);
        hostile_signals_keep_within_the_bounds(&model, 100);
        hostile_signals_keep_within_the_bounds(&model, 2000);
        a_skip_is_reported_once_and_keeps_time(&model);
        a_checkpoint_restores_whole_or_not_at_all(&model, stored);
        free(file.data);
        free(stored.data);
    }
    return 0;
}
