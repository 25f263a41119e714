/* The board's addresses. The lengths are the build's budgets: the link fails if one is broken. */
MEMORY {
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = CODE_BYTES
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = RAM_BYTES
}
