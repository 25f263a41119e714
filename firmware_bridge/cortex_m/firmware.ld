/* The regions CODE and RAM come from memory.ld, or from a board's own file of that kind. */
ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        KEEP(*(.board_vectors))
        *(.text .text.* .rodata .rodata.*)
        . = ALIGN(4);
    } > CODE

    /* Lowest in RAM, so that an overflow faults and spoils nothing. */
    .stack (NOLOAD) : {
        stack_start = .;
        . += STACK_BYTES;
        stack_end = .;
    } > RAM

    .data : {
        data_start = .;
        *(.in_ram .data .data.*)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > CODE
    data_image = LOADADDR(.data);

    .bss (NOLOAD) : {
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx*) }
}
