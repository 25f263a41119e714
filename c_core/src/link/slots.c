#include "link/slots.h"

#include <string.h>

#include "edgelex/crc32.h"
#include "edgelex/model.h"

enum { BLOCK = ELX_FLASH_BLOCK_BYTES, JOURNAL_VERSION = 1, JOURNAL_SECTORS = 2 };

_Static_assert(sizeof(elx_slots_record) == BLOCK, "a record is written in one step");

static bool is_erased(const uint8_t *bytes, uint32_t count) {
    uint32_t word = UINT32_MAX;
    for (uint32_t at = 0; at < count && word == UINT32_MAX; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
    }
    return word == UINT32_MAX;
}

static bool erase(const elx_flash *flash, uint32_t offset, uint32_t bytes) {
    return flash->erase(flash->context, offset) && is_erased(flash->base + offset, bytes);
}

static uint32_t journal_sector_bytes(const elx_flash *flash) {
    return flash->journal_sector_bytes ? flash->journal_sector_bytes : flash->sector_bytes;
}

static bool is_readable(const elx_flash *flash, uint32_t offset) {
    return !flash->is_readable || flash->is_readable(flash->context, offset);
}

bool elx_flash_is_usable(const elx_flash *flash) {
    const uint64_t journal_bytes = (uint64_t)JOURNAL_SECTORS * journal_sector_bytes(flash);
    return flash->base && (uintptr_t)flash->base % 4 == 0 && flash->erase && flash->program &&
           flash->sector_bytes && flash->slot_sectors &&
           (flash->sector_bytes | flash->journal_sector_bytes | flash->slots_offset) % BLOCK == 0 &&
           flash->slot_sectors <= ELX_MODEL_MAX_BYTES / flash->sector_bytes &&
           (!flash->slots_offset || flash->slots_offset >= journal_bytes);
}

static bool program(const elx_flash *flash, uint32_t offset, const void *data, uint32_t bytes) {
    uint32_t block[BLOCK / 4];
    memset(block, 0xFF, sizeof block);
    memcpy(block, data, bytes);
    return flash->program(flash->context, offset, block) &&
           memcmp(flash->base + offset, block, BLOCK) == 0;
}

static uint32_t checksum(const elx_slots_record *record) {
    return elx_crc32(0, record, offsetof(elx_slots_record, crc));
}

static bool is_sound(const elx_slots *slots, const elx_slots_record *record) {
    return record->version == JOURNAL_VERSION && record->crc == checksum(record) &&
           (record->active | record->previous | record->trial) <= ELX_SLOT_NONE &&
           record->incoming_bytes <= elx_slots_capacity(slots) &&
           record->safe_bytes <= record->incoming_bytes &&
           record->safe_bytes % slots->flash->sector_bytes == 0;
}

void elx_slots_open(elx_slots *slots, const elx_flash *flash) {
    *slots = (elx_slots){.flash = flash,
                         .record = {.version = JOURNAL_VERSION,
                                    .active = ELX_SLOT_BUILT_IN,
                                    .previous = ELX_SLOT_NONE,
                                    .trial = ELX_SLOT_NONE}};
    const uint32_t sector_bytes = journal_sector_bytes(flash);
    for (uint32_t offset = 0; offset < JOURNAL_SECTORS * sector_bytes; offset += BLOCK) {
        if (!is_readable(flash, offset)) {
            continue;
        }
        elx_slots_record record;
        memcpy(&record, flash->base + offset, BLOCK);
        if (record.sequence > slots->record.sequence && is_sound(slots, &record)) {
            slots->record = record;
            slots->journal = offset - offset % sector_bytes;
        }
    }
    slots->received = slots->record.safe_bytes;
}

/* Appends past everything ever written to the sector, torn records included. A full sector is
 * left alone, so the newest record survives the erasing of the other one. */
static bool append(elx_slots *slots, elx_slots_record record) {
    const elx_flash *flash = slots->flash;
    uint32_t sector = slots->journal;
    const uint32_t sector_bytes = journal_sector_bytes(flash);
    uint32_t used = sector_bytes;
    while (used && is_readable(flash, sector + used - BLOCK) &&
           is_erased(flash->base + sector + used - BLOCK, BLOCK)) {
        used -= BLOCK;
    }
    if (used == sector_bytes) {
        sector = sector_bytes - sector;
        used = 0;
        if (!erase(flash, sector, sector_bytes)) {
            return false;
        }
    }
    /* A failed write may still have landed, so its number is not used again. */
    record.sequence = ++slots->record.sequence;
    record.crc = checksum(&record);
    if (!program(flash, sector + used, &record, BLOCK)) {
        return false;
    }
    slots->record = record;
    slots->journal = sector;
    return true;
}

uint32_t elx_slots_capacity(const elx_slots *slots) {
    return slots->flash->slot_sectors * slots->flash->sector_bytes;
}

static uint32_t slot_offset(const elx_slots *slots, uint8_t slot) {
    const elx_flash *flash = slots->flash;
    const uint32_t first =
        flash->slots_offset ? flash->slots_offset : JOURNAL_SECTORS * journal_sector_bytes(flash);
    return first + slot * elx_slots_capacity(slots);
}

const uint8_t *elx_slots_data(const elx_slots *slots, uint8_t slot) {
    return slots->flash->base + slot_offset(slots, slot);
}

uint8_t elx_slots_idle(const elx_slots *slots) {
    const elx_slots_record *record = &slots->record;
    uint8_t kept = record->active <= ELX_SLOT_B ? record->active : record->previous;
    return kept == ELX_SLOT_A ? ELX_SLOT_B : ELX_SLOT_A;
}

bool elx_slots_advance(elx_slots *slots) {
    return append(slots, slots->record);
}

bool elx_slots_assign(elx_slots *slots, uint8_t active, uint8_t previous, uint8_t trial) {
    elx_slots_record record = {
        .version = JOURNAL_VERSION, .active = active, .previous = previous, .trial = trial};
    return append(slots, record);
}

bool elx_slots_begin(elx_slots *slots, uint32_t bytes, const uint8_t *digest) {
    elx_slots_record record = slots->record;
    if (record.incoming_bytes == bytes && memcmp(record.tag, digest, sizeof record.tag) == 0) {
        return true;
    }
    if (record.previous == elx_slots_idle(slots)) {
        record.previous = ELX_SLOT_NONE;
    }
    record.trial = ELX_SLOT_NONE;
    record.incoming_bytes = bytes;
    record.safe_bytes = 0;
    memcpy(record.tag, digest, sizeof record.tag);
    if (!append(slots, record)) {
        return false;
    }
    slots->received = 0;
    return true;
}

/* Notes that everything before this sector is in place, and erases it. */
static bool enter_sector(elx_slots *slots, uint32_t offset) {
    elx_slots_record record = slots->record;
    record.safe_bytes = slots->received;
    return (record.safe_bytes == slots->record.safe_bytes || append(slots, record)) &&
           erase(slots->flash, offset, slots->flash->sector_bytes);
}

bool elx_slots_write(elx_slots *slots, const uint8_t *data, uint32_t bytes) {
    for (uint32_t done = 0; done < bytes; done += BLOCK) {
        uint32_t offset = slot_offset(slots, elx_slots_idle(slots)) + slots->received;
        uint32_t count = bytes - done < BLOCK ? bytes - done : BLOCK;
        bool ready =
            slots->received % slots->flash->sector_bytes != 0 || enter_sector(slots, offset);
        if (!ready || !program(slots->flash, offset, data + done, count)) {
            slots->received = slots->record.safe_bytes;
            return false;
        }
        slots->received += count;
    }
    return true;
}
