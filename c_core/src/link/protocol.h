/* The numbers of the link protocol, which docs/protocol.md explains. */
#ifndef ELX_LINK_PROTOCOL_H
#define ELX_LINK_PROTOCOL_H

enum {
    ELX_KIND_STATUS = 0x20,
    ELX_KIND_CHALLENGE = 0x21,
    ELX_KIND_BEGIN = 0x22,
    ELX_KIND_DATA = 0x23,
    ELX_KIND_COMMIT = 0x24,
    ELX_KIND_ROLLBACK = 0x25,
    ELX_KIND_REPLY = 0x40,
    ELX_KIND_DAMAGED = 0x41,
    ELX_KIND_HELLO = 0x60,
    ELX_KIND_SAMPLES = 0x61,
    ELX_KIND_EVENT = 0x62
};

typedef enum {
    ELX_CODE_OK = 0,
    ELX_CODE_UNCHANGED = 1,
    ELX_CODE_UNSUPPORTED = 2,
    ELX_CODE_BAD_REQUEST = 3,
    ELX_CODE_NEWER_PROTOCOL = 4,
    ELX_CODE_WRONG_KEY = 5,
    ELX_CODE_REPLAY = 6,
    ELX_CODE_BUSY = 7,
    ELX_CODE_NO_TRANSFER = 8,
    ELX_CODE_CORRUPT = 9,
    ELX_CODE_NEWER_FORMAT = 10,
    ELX_CODE_TOO_LARGE = 11,
    ELX_CODE_NEEDS_RAM = 12,
    ELX_CODE_NEEDS_WORK = 13,
    ELX_CODE_MISMATCH = 14,
    ELX_CODE_STORAGE = 15,
    ELX_CODE_NO_PREVIOUS = 16,
    ELX_CODE_TRIAL_FAILED = 17,
    ELX_CODE_NO_UNIT = 18
} elx_code;

enum {
    ELX_CHALLENGE_BYTES = 16,
    ELX_PROOF_BYTES = 48, /* the challenge and the HMAC that open a signed request */
    ELX_STATUS_BYTES = 64,
    ELX_MOST_DAMAGE_NOTICES = 8
};

#endif
