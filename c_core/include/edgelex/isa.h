/* The instruction sets that the core has kernels for. */
#ifndef EDGELEX_ISA_H
#define EDGELEX_ISA_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

typedef enum {
    ELX_ISA_BEST = 0, /* the widest that this processor has */
    ELX_ISA_PORTABLE = 1,
    ELX_ISA_NEON = 2,  /* with fused multiply-add */
    ELX_ISA_AVX2 = 3,  /* with FMA */
    ELX_ISA_AVX512 = 4 /* AVX-512F */
} elx_isa;

/* Never ELX_ISA_BEST. On x86 it asks the processor, which takes microseconds in a virtual machine:
 * call it when setting up, not at every sample. */
elx_isa elx_isa_best(void);

/* Whether this build and this processor can run `isa`. It costs as much as elx_isa_best(). */
bool elx_isa_available(elx_isa isa);

ELX_END_DECLS

#endif
