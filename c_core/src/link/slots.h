/* Two model slots and a journal in flash. docs/protocol.md gives the layout.
 *
 * The newest whole record of the journal is the truth. A record is one block, so a torn one fails
 * its checksum and the one before it stands; and only the idle slot is ever erased or written. */
#ifndef ELX_LINK_SLOTS_H
#define ELX_LINK_SLOTS_H

#include "edgelex/device.h"

enum { ELX_SLOT_A = 0, ELX_SLOT_B = 1, ELX_SLOT_BUILT_IN = 2, ELX_SLOT_NONE = 3 };

#define ELX_SLOTS_TAG_BYTES 8U

typedef struct {
    uint32_t sequence;
    uint8_t version;
    uint8_t active;
    uint8_t previous;
    uint8_t trial;
    uint32_t incoming_bytes;          /* 0 when no transfer is under way */
    uint32_t safe_bytes;              /* of those, how many lie in finished sectors */
    uint8_t tag[ELX_SLOTS_TAG_BYTES]; /* the start of the incoming model's digest */
    uint32_t reserved;
    uint32_t crc;
} elx_slots_record;

typedef struct {
    const elx_flash *flash;
    elx_slots_record record;
    uint32_t journal; /* the offset of the sector that holds `record` */
    uint32_t received;
} elx_slots;

bool elx_flash_is_usable(const elx_flash *flash);

void elx_slots_open(elx_slots *slots, const elx_flash *flash);
uint32_t elx_slots_capacity(const elx_slots *slots);
const uint8_t *elx_slots_data(const elx_slots *slots, uint8_t slot);

/* The slot that a transfer fills. */
uint8_t elx_slots_idle(const elx_slots *slots);

/* The functions below return false, with the stored state as it was, if the flash fails. */

/* Writes the same state again, so that `record.sequence` is one that no earlier boot has seen. */
bool elx_slots_advance(elx_slots *slots);

/* Records the roles of the slots, and forgets any transfer. */
bool elx_slots_assign(elx_slots *slots, uint8_t active, uint8_t previous, uint8_t trial);

/* Starts a transfer, or resumes the one with the same length and digest, at `received`. */
bool elx_slots_begin(elx_slots *slots, uint32_t bytes, const uint8_t *digest);

/* Takes the next bytes of the transfer: whole blocks, unless they are its last. */
bool elx_slots_write(elx_slots *slots, const uint8_t *data, uint32_t bytes);

#endif
