/* A device on an emulated NOR flash that can fail or lose power, and a host that talks to it. */
#ifndef DEVICE_RIG_H
#define DEVICE_RIG_H

#include <setjmp.h>
#include <string.h>

#include "check.h"
#include "edgelex/device.h"
#include "edgelex/frame.h"
#include "edgelex/monitor.h"
#include "link/protocol.h"
#include "link/sha256.h"
#include "model/container.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) ((void)0)
#endif

/* Small sectors, so that a push crosses many and the journal changes sector often. */
enum { SECTOR = 128, SLOT_SECTORS = 16, SLOT = SECTOR * SLOT_SECTORS, CHUNK = 96 };
/* The other layout has smaller sectors of journal, and something else before the slots. */
enum { SMALL_SECTOR = 96, FAR_SLOTS = 2 * SMALL_SECTOR + 160 };
enum { FLASH_BYTES = FAR_SLOTS + 2 * SLOT, MONITOR_BYTES = 20000 };
#define KEY "0123456789abcdef"

/* How much of an interrupted operation takes effect. */
typedef enum { NOTHING, FIRST_HALF, LAST_HALF, SOME_BITS, EVERYTHING, TEAR_COUNT } tear;

typedef struct {
    uint32_t words[SLOT / 2];
    uint32_t bytes;
    uint32_t id;
} model_file;

static struct {
    _Alignas(8) uint8_t flash[FLASH_BYTES];
    bool torn[FLASH_BYTES / ELX_FLASH_BLOCK_BYTES]; /* with ECC, a block that faults if read */
    uint32_t operations;
    uint32_t fault_at; /* the operation that is torn, counting from 1; 0 for none */
    tear fault;
    bool loses_power; /* at the fault; otherwise the operation only reports failure */
    jmp_buf power_cut;
    uint32_t seed;

    elx_device_config config;
    uint64_t memory[(MONITOR_BYTES + 2048) / 8];
    elx_device *device;
    uint32_t now_ms;

    const char *key;
    uint16_t sequence;
    elx_frame_decoder decoder;
    uint8_t line[700]; /* the last request */
    size_t line_bytes;
    uint8_t reply[ELX_FRAME_MAX_PAYLOAD];
    uint32_t heard[256]; /* frames, by kind */
    void (*listen)(const elx_frame *frame);
} rig;

/* Under the address sanitizer, reading a torn block ends the test as it would the firmware. */
static inline void poison_torn_blocks(void) {
    for (size_t i = 0; i < sizeof rig.torn; i++) {
        if (rig.torn[i]) {
            ASAN_POISON_MEMORY_REGION(rig.flash + i * ELX_FLASH_BLOCK_BYTES, ELX_FLASH_BLOCK_BYTES);
        }
    }
}

static inline void restore_flash(const uint8_t *bytes) {
    ASAN_UNPOISON_MEMORY_REGION(rig.flash, FLASH_BYTES);
    memset(rig.torn, 0, sizeof rig.torn);
    memcpy(rig.flash, bytes, FLASH_BYTES);
}

static inline bool is_block_readable(void *context, uint32_t offset) {
    (void)context;
    return !rig.torn[offset / ELX_FLASH_BLOCK_BYTES];
}

static inline bool change_flash(uint32_t offset, const uint8_t *wanted, uint32_t bytes) {
    const uint32_t slots = rig.config.flash.slots_offset;
    CHECK((offset < slots ? offset : offset - slots) % bytes == 0 && offset + bytes <= FLASH_BYTES);
    CHECK(offset >= slots || offset + bytes <= 2 * SMALL_SECTOR);
    ASAN_UNPOISON_MEMORY_REGION(rig.flash + offset, bytes);
    bool faulty = ++rig.operations == rig.fault_at;
    tear extent = faulty ? rig.fault : EVERYTHING;
    for (uint32_t i = 0; i < bytes; i++) {
        bool done = extent == EVERYTHING || extent == (i < bytes / 2 ? FIRST_HALF : LAST_HALF);
        uint8_t bits = extent == SOME_BITS ? (uint8_t)(128 + 127 * random_value(&rig.seed)) : 0;
        uint8_t *cell = &rig.flash[offset + i];
        *cell ^= (*cell ^ wanted[i]) & (done ? 0xFF : bits);
    }
    for (uint32_t at = offset; at < offset + bytes; at += ELX_FLASH_BLOCK_BYTES) {
        const bool is_torn = extent != EVERYTHING && extent != NOTHING;
        if (extent != NOTHING) {
            rig.torn[at / ELX_FLASH_BLOCK_BYTES] = is_torn && rig.config.flash.is_readable;
        }
    }
    if (faulty && rig.loses_power) {
        poison_torn_blocks();
        longjmp(rig.power_cut, 1);
    }
    return !faulty;
}

static inline bool erase_sector(void *context, uint32_t offset) {
    (void)context;
    uint8_t blank[SECTOR];
    const uint32_t bytes = offset < rig.config.flash.slots_offset ? SMALL_SECTOR : SECTOR;
    return change_flash(offset, memset(blank, 0xFF, SECTOR), bytes);
}

static inline bool program_block(void *context, uint32_t offset, const uint32_t *block) {
    (void)context;
    for (uint32_t i = 0; i < ELX_FLASH_BLOCK_BYTES; i++) {
        CHECK(rig.flash[offset + i] == 0xFF);
    }
    return change_flash(offset, (const uint8_t *)block, ELX_FLASH_BLOCK_BYTES);
}

static inline void hear(void *context, const uint8_t *bytes, size_t count) {
    (void)context;
    elx_frame frame;
    for (size_t i = 0; i + 1 < count; i++) {
        CHECK(elx_frame_decode(&rig.decoder, bytes[i], &frame) == ELX_FRAME_PENDING);
    }
    CHECK(count && elx_frame_decode(&rig.decoder, bytes[count - 1], &frame) == ELX_FRAME_READY);
    rig.heard[frame.kind]++;
    if (frame.kind == ELX_KIND_REPLY) {
        memcpy(rig.reply, frame.payload, frame.length);
    }
    if (rig.listen) {
        rig.listen(&frame);
    }
}

static inline void boot(void) {
    rig.device = elx_device_init(rig.memory, sizeof rig.memory, &rig.config);
    rig.now_ms = 0;
    CHECK(rig.device);
}

static inline void new_device(void) {
    memset(&rig, 0, sizeof rig);
    memset(rig.flash, 0xFF, sizeof rig.flash);
    rig.key = KEY;
    rig.config = (elx_device_config){.flash = {.base = rig.flash,
                                               .sector_bytes = SECTOR,
                                               .slot_sectors = SLOT_SECTORS,
                                               .erase = erase_sector,
                                               .program = program_block},
                                     .send = hear,
                                     .name = "rig",
                                     .key = (const uint8_t *)KEY,
                                     .key_bytes = strlen(KEY),
                                     .rate_hz = 360,
                                     .channels = 1,
                                     .monitor_bytes = MONITOR_BYTES,
                                     .work_limit = 100000};
    boot();
}

static inline void reseal(model_file *model) {
    elx_container_seal(&(elx_writer){(uint8_t *)model->words, sizeof model->words, model->bytes});
    model->id = model->words[1];
}

/* The sample `ecg` model, made different by a section of `padding` bytes that nothing reads. */
static inline model_file model_with(uint32_t padding) {
    model_file model;
    FILE *file = fopen(SAMPLES "/link/ecg.elx", "rb");
    CHECK(file);
    size_t bytes = fread(model.words, 1, SLOT, file);
    fclose(file);
    elx_writer writer = {(uint8_t *)model.words, sizeof model.words, bytes};
    size_t opened = elx_container_open_section(&writer, ELX_TAG('N', 'O', 'T', 'E'));
    for (uint32_t i = 0; i < padding; i += 4) {
        elx_write_u32(&writer, padding * i);
    }
    elx_container_close_section(&writer, opened);
    model.bytes = writer.used;
    reseal(&model);
    return model;
}

static inline elx_code send_again(void) {
    uint32_t replies = rig.heard[ELX_KIND_REPLY];
    elx_device_receive(rig.device, rig.line, rig.line_bytes);
    CHECK(rig.heard[ELX_KIND_REPLY] == replies + 1);
    return rig.reply[0];
}

static inline elx_code send_frame(elx_frame frame) {
    rig.line_bytes = elx_frame_encode(&frame, rig.line, sizeof rig.line);
    return send_again();
}

static inline elx_code ask(uint8_t kind, const void *payload, size_t bytes) {
    return send_frame((elx_frame){payload, bytes, ++rig.sequence, ELX_FRAME_VERSION, kind, 0});
}

static inline uint32_t reply_word(size_t offset) {
    uint32_t word;
    memcpy(&word, rig.reply + 1 + offset, sizeof word);
    return word;
}

static inline elx_code ask_signed(uint8_t kind, const void *body, size_t bytes) {
    elx_code code = ask(ELX_KIND_CHALLENGE, NULL, 0);
    if (code != ELX_CODE_OK) {
        return code;
    }
    uint8_t payload[ELX_PROOF_BYTES + 36];
    memcpy(payload, rig.reply + 1, ELX_CHALLENGE_BYTES);
    memcpy(payload + ELX_PROOF_BYTES, body, bytes);
    elx_sha256 hash;
    elx_hmac_start(&hash, (const uint8_t *)rig.key, strlen(rig.key));
    elx_sha256_add(&hash, payload, ELX_CHALLENGE_BYTES);
    elx_sha256_add(&hash, &kind, 1);
    elx_sha256_add(&hash, body, bytes);
    elx_hmac_finish(&hash, (const uint8_t *)rig.key, strlen(rig.key),
                    payload + ELX_CHALLENGE_BYTES);
    return ask(kind, payload, ELX_PROOF_BYTES + bytes);
}

static inline elx_code begin(const model_file *model) {
    uint32_t body[9] = {model->bytes};
    elx_sha256_of(model->words, model->bytes, (uint8_t *)(body + 1));
    return ask_signed(ELX_KIND_BEGIN, body, sizeof body);
}

static inline elx_code send_data(const model_file *model, uint32_t offset, uint32_t bytes) {
    uint32_t payload[1 + 64] = {offset};
    memcpy(payload + 1, (const uint8_t *)model->words + offset, bytes);
    return ask(ELX_KIND_DATA, payload, 4 + bytes);
}

/* Goes on from the offset in the last reply. */
static inline elx_code send_rest(const model_file *model) {
    elx_code code = ELX_CODE_OK;
    while (code == ELX_CODE_OK && reply_word(0) < model->bytes) {
        uint32_t left = model->bytes - reply_word(0);
        code = send_data(model, reply_word(0), left < CHUNK ? left : CHUNK);
    }
    return code;
}

static inline elx_code commit(const model_file *model) {
    uint8_t digest[ELX_SHA256_BYTES];
    elx_sha256_of(model->words, model->bytes, digest);
    return ask_signed(ELX_KIND_COMMIT, digest, sizeof digest);
}

static inline void wait_ms(uint32_t ms) {
    elx_device_tick(rig.device, rig.now_ms += ms);
}

static inline elx_code put_on_trial(const model_file *model) {
    elx_code code = begin(model);
    code = code == ELX_CODE_OK ? send_rest(model) : code;
    return code == ELX_CODE_OK ? commit(model) : code;
}

static inline elx_code push(const model_file *model) {
    elx_code code = put_on_trial(model);
    wait_ms(1000);
    return code;
}

static inline elx_code roll_back_to(uint32_t id) {
    elx_code code = ask_signed(ELX_KIND_ROLLBACK, &id, sizeof id);
    wait_ms(1000);
    return code;
}

/* Offsets in the status. */
enum { PHASE = 2, OUTCOME = 3, MODEL = 12, PREVIOUS = 16, COUNTED = 32, DROPPED = 40 };
enum { PEAK_CYCLES = 48, MEAN_CYCLES = 52, STACK = 56, ON_TRIAL = 2 };

static inline uint32_t status(size_t offset) {
    CHECK(ask(ELX_KIND_STATUS, NULL, 0) == ELX_CODE_OK);
    return offset < 4 ? rig.reply[1 + offset] : reply_word(offset);
}

#endif
