#include "device_rig.h"

static model_file first, second;

static void device_running_first(void) {
    new_device();
    CHECK(push(&first) == ELX_CODE_OK && status(MODEL) == first.id);
}

/* A sharp beat every 0.8 s. */
static float pulse(uint32_t sample) {
    float from_peak = ((float)(sample % 288) - 100) / 4;
    return expf(-from_peak * from_peak) + 0.02F * sinf((float)sample / 9);
}

static void feed(uint32_t from, uint32_t to, bool lead_off) {
    for (; from < to; from++) {
        elx_device_sample(rig.device, (float[]){pulse(from)}, lead_off);
    }
}

static void a_bad_configuration_is_refused(void) {
    new_device();
    elx_device_config bad[6];
    for (size_t i = 0; i < 6; i++) {
        bad[i] = rig.config;
    }
    bad[0].flash.sector_bytes = 100;
    bad[1].flash.base++;
    bad[2].rate_hz = NAN;
    bad[3].channels = ELX_MAX_CHANNELS + 1;
    bad[4].send = NULL;
    bad[5].key_bytes = 0;
    for (size_t i = 0; i < 6; i++) {
        CHECK(!elx_device_size(&bad[i]) &&
              !elx_device_init(rig.memory, sizeof rig.memory, &bad[i]));
    }
    CHECK(!elx_device_init(rig.memory, elx_device_size(&rig.config) - 1, &rig.config));
}

static void a_rollback_swaps_the_two_models_and_is_safe_to_repeat(void) {
    device_running_first();
    CHECK(roll_back_to(second.id) == ELX_CODE_NO_PREVIOUS);
    CHECK(push(&second) == ELX_CODE_OK && status(PREVIOUS) == first.id);
    CHECK(push(&second) == ELX_CODE_UNCHANGED && status(PREVIOUS) == first.id);
    CHECK(roll_back_to(first.id) == ELX_CODE_OK);
    CHECK(roll_back_to(first.id) == ELX_CODE_UNCHANGED);
    boot();
    CHECK(status(MODEL) == first.id && status(PREVIOUS) == second.id);
}

static void a_wrong_key_changes_nothing(void) {
    device_running_first();
    CHECK(push(&second) == ELX_CODE_OK);
    rig.key = "0123456789abcdeX";
    uint32_t operations = rig.operations;
    CHECK(push(&first) == ELX_CODE_WRONG_KEY && roll_back_to(first.id) == ELX_CODE_WRONG_KEY);
    CHECK(send_data(&first, 0, CHUNK) == ELX_CODE_NO_TRANSFER);
    CHECK(status(MODEL) == second.id && rig.operations == operations);
    rig.config.key = NULL;
    boot();
    CHECK(roll_back_to(first.id) == ELX_CODE_OK);
}

static void a_replay_fails_even_after_a_restart(void) {
    device_running_first();
    CHECK(push(&second) == ELX_CODE_OK);
    boot();
    CHECK(roll_back_to(first.id) == ELX_CODE_OK);
    uint8_t recorded[sizeof rig.line];
    size_t bytes = rig.line_bytes;
    memcpy(recorded, rig.line, bytes);
    CHECK(roll_back_to(second.id) == ELX_CODE_OK);
    for (int restarts = 0; restarts < 2; restarts++) {
        CHECK(ask(ELX_KIND_CHALLENGE, NULL, 0) == ELX_CODE_OK);
        memcpy(rig.line, recorded, rig.line_bytes = bytes);
        CHECK(send_again() == ELX_CODE_REPLAY && status(MODEL) == second.id);
        boot();
    }
}

static void a_repeated_request_is_answered_again_but_acted_on_once(void) {
    device_running_first();
    CHECK(put_on_trial(&second) == ELX_CODE_OK);
    uint32_t operations = rig.operations;
    CHECK(send_again() == ELX_CODE_OK && reply_word(0) == second.id);
    CHECK(rig.operations == operations && begin(&first) == ELX_CODE_BUSY);
}

static void check_refused(const model_file *model, elx_code code) {
    CHECK(push(model) == code && status(MODEL) == first.id);
}

static void bad_models_are_refused_by_name(void) {
    device_running_first();
    model_file model = second;
    model.words[20] ^= 1;
    check_refused(&model, ELX_CODE_CORRUPT);
    CHECK(status(OUTCOME) == ELX_CODE_CORRUPT);
    model = second;
    model.words[2] = ELX_MODEL_VERSION + 1;
    reseal(&model);
    check_refused(&model, ELX_CODE_NEWER_FORMAT);
    model = second;
    model.words[6] = 77; /* the profile */
    reseal(&model);
    check_refused(&model, ELX_CODE_MISMATCH);
    model = model_with(SLOT);
    check_refused(&model, ELX_CODE_TOO_LARGE);
}

static void a_model_beyond_the_device_is_refused_by_name(void) {
    const elx_code codes[] = {ELX_CODE_NEEDS_RAM, ELX_CODE_NEEDS_WORK, ELX_CODE_MISMATCH};
    for (size_t i = 0; i < 3; i++) {
        new_device();
        *(uint32_t *[]){&rig.config.monitor_bytes, &rig.config.work_limit,
                        &rig.config.channels}[i] = 2;
        boot();
        CHECK(push(&first) == codes[i] && status(MODEL) == 0);
    }
}

static void data_that_is_not_what_was_signed_for_is_refused_and_not_resumed(void) {
    device_running_first();
    model_file other = second;
    other.words[second.bytes / 4 - 1] ^= 1;
    reseal(&other);
    CHECK(begin(&second) == ELX_CODE_OK && send_rest(&other) == ELX_CODE_OK);
    CHECK(commit(&other) == ELX_CODE_NO_TRANSFER && commit(&second) == ELX_CODE_CORRUPT);
    CHECK(status(MODEL) == first.id && push(&second) == ELX_CODE_OK);
}

static void a_transfer_resumes(void) {
    device_running_first();
    CHECK(begin(&second) == ELX_CODE_OK && send_data(&second, 0, 160) == ELX_CODE_OK);
    CHECK(send_data(&second, 0, 32) == ELX_CODE_OK && reply_word(0) == 160);
    CHECK(commit(&second) == ELX_CODE_NO_TRANSFER);
    CHECK(begin(&second) == ELX_CODE_OK && reply_word(0) == 160);
    boot();
    CHECK(send_data(&second, 160, 32) == ELX_CODE_NO_TRANSFER);
    CHECK(begin(&second) == ELX_CODE_OK && reply_word(0) == SECTOR);
    CHECK(send_rest(&second) == ELX_CODE_OK && commit(&second) == ELX_CODE_OK);
}

static void malformed_requests_are_refused(void) {
    device_running_first();
    const uint32_t zeros[9] = {0};
    CHECK(ask(ELX_KIND_BEGIN, zeros, 10) == ELX_CODE_BAD_REQUEST);
    CHECK(ask_signed(ELX_KIND_BEGIN, zeros, sizeof zeros) == ELX_CODE_BAD_REQUEST);
    CHECK(ask_signed(ELX_KIND_COMMIT, zeros, 31) == ELX_CODE_BAD_REQUEST);
    CHECK(ask_signed(ELX_KIND_ROLLBACK, zeros, 3) == ELX_CODE_BAD_REQUEST);
    CHECK(begin(&second) == ELX_CODE_OK && ask(ELX_KIND_DATA, zeros, 3) == ELX_CODE_BAD_REQUEST);
    CHECK(send_data(&second, 0, 31) == ELX_CODE_BAD_REQUEST);
    CHECK(begin(&second) == ELX_CODE_OK && send_rest(&second) == ELX_CODE_OK);
    CHECK(send_data(&second, second.bytes, 32) == ELX_CODE_BAD_REQUEST);
    CHECK(ask(0x3F, NULL, 0) == ELX_CODE_UNSUPPORTED);
    CHECK(send_frame((elx_frame){.version = 2, .kind = ELX_KIND_STATUS}) ==
          ELX_CODE_NEWER_PROTOCOL);
    CHECK(send_frame((elx_frame){.version = 1, .kind = ELX_KIND_STATUS, .unit = 1}) ==
          ELX_CODE_NO_UNIT);
    for (int i = 0; i < 100; i++) {
        elx_device_receive(rig.device, (const uint8_t *)"noise~", 6);
    }
    CHECK(rig.heard[ELX_KIND_DAMAGED] == ELX_MOST_DAMAGE_NOTICES);
}

static void a_model_that_crashes_or_is_too_slow_on_trial_is_dropped(void) {
    device_running_first();
    CHECK(put_on_trial(&second) == ELX_CODE_OK && status(MODEL) == second.id);
    rig.config.cycle_limit = 2999;
    boot();
    CHECK(status(MODEL) == first.id && status(OUTCOME) == ELX_CODE_TRIAL_FAILED);
    CHECK(put_on_trial(&second) == ELX_CODE_OK && status(OUTCOME) == ELX_CODE_OK);
    elx_device_note_cycles(rig.device, 5001);
    elx_device_note_cycles(rig.device, 999);
    elx_device_note_stack(rig.device, 800);
    CHECK(status(PEAK_CYCLES) == 5001 && status(MEAN_CYCLES) == 3000 && status(STACK) == 800);
    wait_ms(1000);
    CHECK(status(MODEL) == first.id && status(OUTCOME) == ELX_CODE_TRIAL_FAILED);
}

static void a_rotten_slot_gives_way_to_the_previous_model_then_the_built_in_one(void) {
    static model_file built_in;
    built_in = model_with(8);
    new_device();
    rig.config.built_in = (const uint8_t *)built_in.words;
    rig.config.built_in_bytes = built_in.bytes;
    boot();
    CHECK(push(&first) == ELX_CODE_OK && roll_back_to(built_in.id) == ELX_CODE_OK);
    CHECK(begin(&second) == ELX_CODE_OK && send_rest(&second) == ELX_CODE_OK);
    CHECK(roll_back_to(first.id) == ELX_CODE_OK && push(&second) == ELX_CODE_OK);
    rig.flash[2 * SECTOR + SLOT + 50] ^= 1;
    rig.fault_at = rig.operations + 1; /* and the journal cannot be told */
    boot();
    CHECK(status(MODEL) == first.id);
    CHECK(begin(&second) == ELX_CODE_OK && send_rest(&second) == ELX_CODE_OK);
    boot();
    CHECK(status(MODEL) == first.id);
    rig.flash[2 * SECTOR + 50] ^= 1;
    boot();
    CHECK(status(MODEL) == built_in.id);
}

static struct {
    uint64_t next_sample, missing, lead_off, last_beat;
    uint32_t beats, signals, events, lowest_term, highest_term;
} seen;

static void follow(const elx_frame *frame) {
    if (frame->kind == ELX_KIND_SAMPLES) {
        uint64_t sample;
        memcpy(&sample, frame->payload, sizeof sample);
        CHECK(sample >= seen.next_sample);
        seen.missing += sample - seen.next_sample;
        for (size_t at = 16; at < frame->length; at += 4, sample++) {
            CHECK(!memcmp(frame->payload + at, (float[]){pulse(sample)}, 4));
            seen.lead_off += frame->payload[14];
        }
        seen.next_sample = sample;
    } else if (frame->kind == ELX_KIND_EVENT) {
        elx_event event;
        memcpy(&event, frame->payload, sizeof event);
        CHECK(frame->sequence == seen.events++);
        seen.signals |= event.type == ELX_EVENT_SIGNAL ? 1U << event.signal : 0;
        if (event.type == ELX_EVENT_BEAT) {
            CHECK(event.sample > seen.last_beat && event.sample % 288 - 90 < 20);
            seen.last_beat = event.sample;
            seen.beats++;
        }
        if (event.type == ELX_EVENT_BEAT && event.term != ELX_NO_TERM) {
            CHECK(event.term >= seen.lowest_term);
            seen.highest_term = event.term > seen.highest_term ? event.term : seen.highest_term;
        }
    }
}

static void a_swap_drops_no_sample_and_reuses_no_term(void) {
    device_running_first();
    rig.listen = follow;
    CHECK(begin(&second) == ELX_CODE_OK);
    feed(0, 3605, false);
    CHECK(seen.beats >= 8 && send_rest(&second) == ELX_CODE_OK && commit(&second) == ELX_CODE_OK);
    seen.lowest_term = seen.highest_term + 1;
    feed(3605, 7203, false);
    wait_ms(50);
    CHECK(status(MODEL) == second.id && status(PHASE) != ON_TRIAL);
    CHECK(seen.next_sample == 7203 && !seen.missing && !seen.signals);
    CHECK(seen.beats >= 20 && seen.highest_term >= seen.lowest_term);

    feed(7203, 7300, true);
    elx_device_skip(rig.device, 40);
    feed(7340, 7350, false);
    wait_ms(50);
    CHECK(seen.next_sample == 7350 && seen.missing == 40 && seen.lead_off == 97);
    CHECK(seen.signals == (1U << ELX_SIGNAL_LEAD_OFF | 1U << ELX_SIGNAL_GAP));
    CHECK(status(COUNTED) == 7350 && status(DROPPED) == 40);
}

static void the_first_flash_layout_is_still_read(void) {
    new_device();
    FILE *file = fopen(SAMPLES "/link/flash-v1.bin", "rb");
    CHECK(file && fread(rig.flash, 1, FLASH_BYTES, file) == 2 * SECTOR + 2 * SLOT);
    fclose(file);
    boot();
    CHECK(status(MODEL) == second.id && status(PREVIOUS) == first.id);
}

int main(void) {
    first = model_with(100);
    second = model_with(300);
    a_bad_configuration_is_refused();
    a_rollback_swaps_the_two_models_and_is_safe_to_repeat();
    a_wrong_key_changes_nothing();
    a_replay_fails_even_after_a_restart();
    a_repeated_request_is_answered_again_but_acted_on_once();
    bad_models_are_refused_by_name();
    a_model_beyond_the_device_is_refused_by_name();
    data_that_is_not_what_was_signed_for_is_refused_and_not_resumed();
    a_transfer_resumes();
    malformed_requests_are_refused();
    a_model_that_crashes_or_is_too_slow_on_trial_is_dropped();
    a_rotten_slot_gives_way_to_the_previous_model_then_the_built_in_one();
    a_swap_drops_no_sample_and_reuses_no_term();
    the_first_flash_layout_is_still_read();
    return 0;
}
