/* A quiet device, on a clock of its own: what it sends, and what it keeps until it is heard. */
#include <math.h>

#include "device_rig.h"
#include "edgelex/crc32.h"

enum { RATE = 360, HEAD = 16, ALARM = 17, COUNT_AT = 14, CONDITION_AT = 14, ACTIVE_AT = 15 };

static struct {
    bool is_there, owes_answer;
    uint32_t answer[2];
    uint32_t bytes, raised[ELX_CONDITION_COUNT], strip_bytes, strips;
    uint32_t clock;
} host;

static uint64_t memory[9216 / 8];

static void listen_to(const elx_frame *frame) {
    uint8_t line[700];
    host.bytes += (uint32_t)elx_frame_encode(frame, line, sizeof line);
    if (!host.is_there || frame->kind < ELX_KIND_REPORT) {
        return;
    }
    for (size_t i = 0; frame->kind == ELX_KIND_REPORT && i < frame->payload[COUNT_AT]; i++) {
        const uint8_t *alarm = frame->payload + HEAD + ALARM * i;
        host.raised[alarm[CONDITION_AT]] += alarm[ACTIVE_AT];
    }
    if (frame->kind == ELX_KIND_STRIP) {
        host.strips += frame->payload[16] == 0 && frame->payload[17] == 0;
        host.strip_bytes += frame->length - 24U;
    }
    host.answer[0] = elx_crc32(0, frame->payload, frame->length);
    host.answer[1] = 1;
    host.owes_answer = true;
}

static void answer(uint32_t crc) {
    const uint32_t words[] = {crc, host.answer[1]};
    const elx_frame frame = {(const uint8_t *)words, sizeof words, 0, 1, ELX_KIND_HEARD, 0};
    elx_device_receive(rig.device, rig.line, elx_frame_encode(&frame, rig.line, sizeof rig.line));
}

typedef enum { BEATING, STILL, LEAD_OFF } wearer;

static void run(wearer state, uint32_t seconds) {
    for (uint32_t end = host.clock + seconds * RATE; host.clock < end; host.clock++) {
        const float at = (float)(host.clock % 290);
        const float beat = fmaxf(1.0F - fabsf(at - 60.0F) / 12.0F, 0.0F) +
                           fmaxf(0.3F - (at - 150.0F) * (at - 150.0F) / 4000.0F, 0.0F);
        const float value = (state == BEATING ? beat : 0.0F) + 0.005F * random_value(&rig.seed);
        elx_device_sample(rig.device, &value, state == LEAD_OFF);
        if (host.clock % 9 == 0) {
            wait_ms(25);
        }
        if (host.owes_answer) {
            host.owes_answer = false;
            answer(host.answer[0]);
        }
    }
}

static void start(bool is_there) {
    const model_file model = model_with(0);
    new_device();
    CHECK(push(&model) == ELX_CODE_OK);
    CHECK(elx_device_quieten(rig.device, memory, ELX_QUIET_LEAST_BYTES - 1, 20) != ELX_OK);
    CHECK(elx_device_quieten(rig.device, memory, sizeof memory, 0) != ELX_OK);
    CHECK(elx_device_quieten(rig.device, memory, sizeof memory, 20) == ELX_OK);
    memset(&host, 0, sizeof host);
    memset(rig.heard, 0, sizeof rig.heard);
    host.is_there = is_there;
    rig.listen = listen_to;
}

static void it_sends_under_20_bytes_a_second_whether_or_not_it_is_heard(void) {
    for (int is_there = 0; is_there <= 1; is_there++) {
        start(is_there);
        run(BEATING, 300);
        printf("%s: %.1f bytes a second\n", is_there ? "heard" : "unheard", host.bytes / 300.0);
        CHECK(host.bytes < 20 * 300 && rig.heard[ELX_KIND_REPORT] >= 300 / 20);
        CHECK(!rig.heard[ELX_KIND_SAMPLES] && !rig.heard[ELX_KIND_EVENT]);
    }
}

static void an_alarm_that_is_heard_comes_once_with_one_strip(void) {
    start(true);
    run(BEATING, 30);
    run(STILL, 6);
    CHECK(host.raised[ELX_CONDITION_ASYSTOLE] == 1);
    run(BEATING, 60);
    CHECK(host.raised[ELX_CONDITION_ASYSTOLE] == 1 && host.strips >= 1 && host.strips <= 2);
    CHECK(host.strip_bytes >= 2 * 5 * RATE && host.strip_bytes < sizeof memory);
}

static void an_urgent_alarm_outlasts_a_cut_line_a_full_queue_and_wrong_answers(void) {
    start(false);
    run(BEATING, 30);
    run(STILL, 8);
    for (uint32_t i = 0; i < 20; i++) {
        run(BEATING, 20);
        run(LEAD_OFF, 4);
        answer(i);
    }
    host.is_there = true;
    run(BEATING, 12);
    CHECK(host.raised[ELX_CONDITION_ASYSTOLE] == 1 && host.strips == 1);
    CHECK(host.raised[ELX_CONDITION_NO_SIGNAL] >= 6 && host.raised[ELX_CONDITION_NO_SIGNAL] < 20);
}

int main(void) {
    it_sends_under_20_bytes_a_second_whether_or_not_it_is_heard();
    an_alarm_that_is_heard_comes_once_with_one_strip();
    an_urgent_alarm_outlasts_a_cut_line_a_full_queue_and_wrong_answers();
    return 0;
}
