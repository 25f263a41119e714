#include <string.h>

#include "edgelex/frame.h"
#include "hex.h"

typedef struct {
    unsigned frames, damaged;
    elx_frame last;
} tally;

static tally decode(const uint8_t *line, size_t count) {
    static elx_frame_decoder decoder;
    memset(&decoder, 0, sizeof decoder);
    tally found = {0};
    for (size_t i = 0; i < count; i++) {
        elx_frame_result result = elx_frame_decode(&decoder, line[i], &found.last);
        found.frames += result == ELX_FRAME_READY;
        found.damaged += result == ELX_FRAME_DAMAGED;
    }
    return found;
}

static void check_frame(elx_frame frame, const uint8_t *line, size_t count) {
    uint8_t out[700];
    CHECK(elx_frame_encode(&frame, out, sizeof out) == count && !memcmp(out, line, count));
    tally found = decode(line, count);
    CHECK(found.frames == 1 && found.damaged == 0);
    CHECK(found.last.version == frame.version && found.last.kind == frame.kind);
    CHECK(found.last.unit == frame.unit && found.last.sequence == frame.sequence);
    CHECK(found.last.length == frame.length);
    CHECK(!memcmp(found.last.payload, frame.payload, frame.length));
}

static void the_shared_vectors_hold(void) {
    static char text[4096], first[2048], second[2048];
    static uint8_t payload[1024], line[1024];
    FILE *file = fopen(SAMPLES "/link/vectors.txt", "r");
    CHECK(file);
    unsigned checked = 0, n[4];
    while (fgets(text, sizeof text, file)) {
        if (sscanf(text, "frame %u %u %u %u %2047s %2047s", n, n + 1, n + 2, n + 3, first,
                   second) == 6) {
            elx_frame frame = {payload, from_hex(first, payload), n[3], n[0], n[1], n[2]};
            check_frame(frame, line, from_hex(second, line));
        } else if (sscanf(text, "noise %u %u %2047s", n, n + 1, first) == 3) {
            tally found = decode(line, from_hex(first, line));
            CHECK(found.frames == n[0] && found.damaged == n[1]);
        } else {
            CHECK(text[0] == '#');
            continue;
        }
        checked++;
    }
    CHECK(checked >= 23);
    fclose(file);
}

static void what_does_not_fit_is_not_encoded(void) {
    static uint8_t payload[ELX_FRAME_MAX_PAYLOAD + 1], out[1024];
    CHECK(!elx_frame_encode(&(elx_frame){.payload = payload, .length = sizeof payload}, out,
                            sizeof out));
    CHECK(!elx_frame_encode(&(elx_frame){.payload = payload, .length = 1}, out, 21));
    CHECK(elx_frame_encode(&(elx_frame){.payload = payload, .length = 1}, out, 22));
}

static void a_frame_is_found_after_a_run_longer_than_any_counter(void) {
    static uint8_t line[70100] = {0x7E};
    size_t count = 70000 + elx_frame_encode(&(elx_frame){.sequence = 5}, line + 70000, 100);
    tally found = decode(line, count);
    CHECK(found.frames == 1 && found.damaged == 1 && found.last.sequence == 5);
}

int main(void) {
    the_shared_vectors_hold();
    what_does_not_fit_is_not_encoded();
    a_frame_is_found_after_a_run_longer_than_any_counter();
    return 0;
}
