#include <string.h>

#include "base/stage.h"
#include "edgelex/crc32.h"
#include "link/device_state.h"
#include "link/sha256.h"

/* A challenge never repeats, even with no source of randomness: the first of each boot takes a
 * new number from the journal, and the later ones count on from it. */
static elx_code challenge(elx_device *device, elx_writer *reply) {
    elx_conversation *talk = &device->conversation;
    if (talk->challenges == 0 && !elx_slots_advance(&device->slots)) {
        return ELX_CODE_STORAGE;
    }
    uint32_t words[2 + ELX_DEVICE_SEED_BYTES / 4] = {device->slots.record.sequence,
                                                     ++talk->challenges};
    uint8_t digest[ELX_SHA256_BYTES];
    memcpy(words + 2, device->config.seed, ELX_DEVICE_SEED_BYTES);
    elx_sha256_of(words, sizeof words, digest);
    memcpy(talk->challenge, digest, ELX_CHALLENGE_BYTES);
    talk->challenge_unused = true;
    elx_write(reply, digest, ELX_CHALLENGE_BYTES);
    return ELX_CODE_OK;
}

static elx_code authenticate(elx_device *device, const elx_frame *request) {
    const elx_device_config *config = &device->config;
    elx_conversation *talk = &device->conversation;
    bool unused = talk->challenge_unused;
    talk->challenge_unused = false;
    if (!config->key) {
        return ELX_CODE_OK;
    }
    elx_sha256 hash;
    uint8_t mac[ELX_SHA256_BYTES];
    elx_hmac_start(&hash, config->key, config->key_bytes);
    elx_sha256_add(&hash, request->payload, ELX_CHALLENGE_BYTES);
    elx_sha256_add(&hash, &request->kind, 1);
    elx_sha256_add(&hash, request->payload + ELX_PROOF_BYTES,
                   (size_t)request->length - ELX_PROOF_BYTES);
    elx_hmac_finish(&hash, config->key, config->key_bytes, mac);
    if (!elx_digests_equal(mac, request->payload + ELX_CHALLENGE_BYTES)) {
        return ELX_CODE_WRONG_KEY;
    }
    bool fresh = unused && memcmp(request->payload, talk->challenge, ELX_CHALLENGE_BYTES) == 0;
    return fresh ? ELX_CODE_OK : ELX_CODE_REPLAY;
}

static bool has_digest(const uint8_t *data, uint32_t bytes, const uint8_t *digest) {
    uint8_t found[ELX_SHA256_BYTES];
    elx_sha256_of(data, bytes, found);
    return elx_digests_equal(found, digest);
}

static elx_code begin(elx_device *device, elx_reader *body, elx_writer *reply) {
    elx_conversation *talk = &device->conversation;
    elx_slots *slots = &device->slots;
    uint32_t bytes = elx_read_u32(body);
    const uint8_t *digest = elx_read_span(body, ELX_SHA256_BYTES);
    if (body->failed || bytes == 0) {
        return ELX_CODE_BAD_REQUEST;
    }
    if (device->monitor && bytes == device->model.bytes &&
        has_digest(device->model.data, bytes, digest)) {
        return ELX_CODE_UNCHANGED;
    }
    if (bytes > elx_slots_capacity(slots)) {
        return ELX_CODE_TOO_LARGE;
    }
    if (!elx_slots_begin(slots, bytes, digest)) {
        return ELX_CODE_STORAGE;
    }
    memcpy(talk->digest, digest, ELX_SHA256_BYTES);
    talk->transferring = true;
    device->has_previous = device->has_previous && slots->record.previous != ELX_SLOT_NONE;
    device->outcome = ELX_CODE_OK;
    elx_write_u32(reply, slots->received);
    return ELX_CODE_OK;
}

static elx_code take_data(elx_device *device, elx_reader *body, elx_writer *reply) {
    elx_slots *slots = &device->slots;
    uint32_t offset = elx_read_u32(body);
    if (!device->conversation.transferring) {
        return ELX_CODE_NO_TRANSFER;
    }
    if (body->failed) {
        return ELX_CODE_BAD_REQUEST;
    }
    if (offset == slots->received) {
        uint32_t bytes = (uint32_t)body->left;
        uint32_t missing = slots->record.incoming_bytes - offset;
        if (bytes > missing || (bytes < missing && bytes % ELX_FLASH_BLOCK_BYTES)) {
            return ELX_CODE_BAD_REQUEST;
        }
        if (!elx_slots_write(slots, body->data, bytes)) {
            return ELX_CODE_STORAGE;
        }
    }
    elx_write_u32(reply, slots->received);
    return ELX_CODE_OK;
}

static elx_code commit(elx_device *device, elx_reader *body, elx_writer *reply) {
    elx_conversation *talk = &device->conversation;
    elx_slots *slots = &device->slots;
    const uint8_t *digest = elx_read_span(body, ELX_SHA256_BYTES);
    if (body->failed) {
        return ELX_CODE_BAD_REQUEST;
    }
    if (!talk->transferring || !elx_digests_equal(digest, talk->digest) ||
        slots->received < slots->record.incoming_bytes) {
        return ELX_CODE_NO_TRANSFER;
    }
    talk->transferring = false;
    uint8_t slot = elx_slots_idle(slots);
    elx_code code = has_digest(elx_slots_data(slots, slot), slots->received, digest)
                        ? elx_device_try(device, slot)
                        : ELX_CODE_CORRUPT;
    device->outcome = (uint8_t)code;
    if (code == ELX_CODE_OK) {
        elx_write_u32(reply, device->model.id);
    } else {
        /* Forget the transfer, or the next push would resume a bad copy. */
        elx_slots_assign(slots, slots->record.active, slots->record.previous, ELX_SLOT_NONE);
    }
    return code;
}

static elx_code roll_back(elx_device *device, elx_reader *body) {
    uint32_t target = elx_read_u32(body);
    if (body->failed) {
        return ELX_CODE_BAD_REQUEST;
    }
    if (device->monitor && device->model.id == target) {
        return ELX_CODE_UNCHANGED;
    }
    if (!device->has_previous || device->previous_id != target) {
        return ELX_CODE_NO_PREVIOUS;
    }
    device->conversation.transferring = false;
    elx_code code = elx_device_try(device, device->slots.record.previous);
    device->outcome = (uint8_t)code;
    return code;
}

static elx_code serve_signed(elx_device *device, const elx_frame *request, elx_reader *body,
                             elx_writer *reply) {
    if (!elx_read_span(body, ELX_PROOF_BYTES)) {
        return ELX_CODE_BAD_REQUEST;
    }
    elx_code code = authenticate(device, request);
    if (code != ELX_CODE_OK) {
        return code;
    }
    if (request->kind == ELX_KIND_FORECAST) {
        return ELX_HAS_FORECAST ? elx_device_forecast(device, request, body) : ELX_CODE_UNSUPPORTED;
    }
    if (device->on_trial) {
        return ELX_CODE_BUSY;
    }
    if (request->kind == ELX_KIND_ROLLBACK) {
        return roll_back(device, body);
    }
    return request->kind == ELX_KIND_BEGIN ? begin(device, body, reply)
                                           : commit(device, body, reply);
}

static elx_code serve(elx_device *device, const elx_frame *request, elx_writer *reply) {
    elx_reader body = {request->payload, request->length, false};
    if (request->version != ELX_FRAME_VERSION) {
        return ELX_CODE_NEWER_PROTOCOL;
    }
    if (request->unit != 0) {
        return ELX_CODE_NO_UNIT;
    }
    switch (request->kind) {
    case ELX_KIND_STATUS:
        elx_device_write_status(device, reply);
        return ELX_CODE_OK;
    case ELX_KIND_CHALLENGE:
        return challenge(device, reply);
    case ELX_KIND_DATA:
        return take_data(device, &body, reply);
    case ELX_KIND_BEGIN:
    case ELX_KIND_COMMIT:
    case ELX_KIND_ROLLBACK:
    case ELX_KIND_FORECAST:
        return serve_signed(device, request, &body, reply);
    default:
        return ELX_CODE_UNSUPPORTED;
    }
}

static void answer(elx_device *device, const elx_frame *request) {
    elx_conversation *talk = &device->conversation;
    const uint8_t header[] = {request->version, request->kind, request->unit};
    uint32_t crc =
        elx_crc32(elx_crc32(0, header, sizeof header), request->payload, request->length);
    bool repeated = talk->reply_bytes && request->sequence == talk->request_sequence &&
                    crc == talk->request_crc;
    if (!repeated) {
        elx_writer reply = {talk->reply, sizeof talk->reply, 1};
        talk->reply[0] = (uint8_t)serve(device, request, &reply);
        talk->reply_bytes = (uint8_t)reply.used;
        talk->request_sequence = request->sequence;
        talk->request_crc = crc;
    }
    talk->damage_notices = 0;
    if (request->kind == ELX_KIND_FORECAST && talk->reply[0] == ELX_CODE_OK) {
        talk->reply_bytes = 0; /* It has been sent. A repeat is a REPLAY, and is asked afresh. */
        return;
    }
    elx_announce(&device->announcer, ELX_KIND_REPLY, request->unit, request->sequence, talk->reply,
                 talk->reply_bytes);
}

void elx_device_receive(elx_device *device, const uint8_t *bytes, size_t count) {
    elx_conversation *talk = &device->conversation;
    for (size_t i = 0; i < count; i++) {
        elx_frame frame;
        elx_frame_result result = elx_frame_decode(&talk->decoder, bytes[i], &frame);
        if (result == ELX_FRAME_READY && frame.kind >= ELX_KIND_STATUS &&
            frame.kind < ELX_KIND_REPLY) {
            answer(device, &frame);
        } else if (result == ELX_FRAME_READY && frame.kind == ELX_KIND_HEARD &&
                   device->announcer.quiet) {
            device->announcer.quiet->hear(device->announcer.quiet, &frame);
        } else if (result == ELX_FRAME_DAMAGED && talk->damage_notices < ELX_MOST_DAMAGE_NOTICES) {
            talk->damage_notices++;
            elx_announce(&device->announcer, ELX_KIND_DAMAGED, 0, 0, NULL, 0);
        }
    }
}
