/* NaN stands for "missing" throughout the core, and must survive arithmetic. The RP2040's ROM takes
 * it for infinity. So on a Cortex-M0+, the calls that the compiler makes for a sum, a difference, a
 * product or a quotient go to soft_float.c, which passes NaN on and leaves the rest to the library.
 * Every file that does such arithmetic includes this, as a test checks. It does not survive -flto.
 */
#ifndef ELX_BASE_SOFT_FLOAT_H
#define ELX_BASE_SOFT_FLOAT_H

#if defined(__ARM_ARCH_6M__) && defined(__GNUC__)
__asm__(".set __aeabi_fadd, elx_soft_add\n"
        ".set __aeabi_fsub, elx_soft_subtract\n"
        ".set __aeabi_fmul, elx_soft_multiply\n"
        ".set __aeabi_fdiv, elx_soft_divide\n"
        ".set sqrtf, elx_soft_root\n");
#endif

#endif
