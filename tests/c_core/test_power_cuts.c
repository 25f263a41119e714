/* Interrupts every flash operation of a push and of a rollback, in every way that `tear` lists. */
#include "device_rig.h"

static model_file models[3];
static uint8_t before[FLASH_BYTES];
static const model_file *const older = &models[0], *const old = &models[1], *const new = &models[2];

static void push_new(void) {
    push(new);
}
static void roll_back(void) {
    roll_back_to(older->id);
}

/* Boots, and does `action` with a fault at operation `at`. False if it ended before that. */
static bool interrupt(void (*action)(void), uint32_t at, tear fault, bool loses_power) {
    rig.operations = 0;
    rig.fault_at = at;
    rig.fault = fault;
    rig.loses_power = loses_power;
    if (!setjmp(rig.power_cut)) {
        boot();
        action();
    }
    rig.fault_at = 0;
    return rig.operations >= at;
}

static void check_old_or(const model_file *wanted) {
    CHECK(status(MODEL) == old->id || status(MODEL) == wanted->id);
    CHECK(status(PHASE) != ON_TRIAL);
}

static void check_that_trying_again_succeeds(void (*action)(void), const model_file *wanted) {
    action();
    CHECK(status(MODEL) == wanted->id && status(PREVIOUS) == old->id);
    boot();
    CHECK(status(MODEL) == wanted->id && status(PREVIOUS) == old->id);
}

static uint32_t interrupt_everywhere(void (*action)(void), const model_file *wanted, tear fault,
                                     bool loses_power) {
    for (uint32_t at = 1;; at++) {
        restore_flash(before);
        if (!interrupt(action, at, fault, loses_power)) {
            CHECK(status(MODEL) == wanted->id);
            return at - 1;
        }
        if (loses_power) {
            /* The recovery loses power too, early on. */
            interrupt(action, 1 + at % 3, fault, true);
            boot();
        }
        check_old_or(wanted);
        check_that_trying_again_succeeds(action, wanted);
    }
}

static uint32_t interrupt_all(void) {
    boot();
    CHECK(push(older) == ELX_CODE_OK && push(old) == ELX_CODE_OK);
    uint32_t faults = 0;
    /* Each boot's first challenge adds a record, so the journal fills at every possible step. */
    for (uint32_t shift = 0; shift < SECTOR / ELX_FLASH_BLOCK_BYTES; shift++) {
        memcpy(before, rig.flash, FLASH_BYTES);
        for (tear fault = NOTHING; fault < TEAR_COUNT; fault++) {
            for (int loses_power = 0; loses_power <= 1; loses_power++) {
                uint32_t steps = interrupt_everywhere(push_new, new, fault, loses_power);
                CHECK(steps > new->bytes / ELX_FLASH_BLOCK_BYTES + new->bytes / SECTOR);
                faults += steps + interrupt_everywhere(roll_back, older, fault, loses_power);
            }
        }
        restore_flash(before);
        boot();
        CHECK(ask(ELX_KIND_CHALLENGE, NULL, 0) == ELX_CODE_OK);
    }
    return faults;
}

int main(void) {
    for (uint32_t i = 0; i < 3; i++) {
        models[i] = model_with(100 + 60 * i);
    }
    new_device();
    uint32_t faults = interrupt_all();
    new_device();
    rig.config.flash.journal_sector_bytes = SMALL_SECTOR;
    rig.config.flash.slots_offset = FAR_SLOTS;
    rig.config.flash.is_readable = is_block_readable;
    faults += interrupt_all();
    printf("%u interrupted operations\n", (unsigned)faults);
    return 0;
}
