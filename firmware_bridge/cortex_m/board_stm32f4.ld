/* Sector 0 has the vectors, 1 and 2 the journal, 3 to 5 the code, and 6 and 7 the slots. */
MEMORY {
    BOOT (rx) : ORIGIN = 0x08000000, LENGTH = 16K
    CODE (rx) : ORIGIN = 0x0800C000, LENGTH = MIN(CODE_BYTES, 208K)
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = RAM_BYTES
}

SECTIONS {
    .boot : { KEEP(*(.vectors)) } > BOOT
}
