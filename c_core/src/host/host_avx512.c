#include "host/host_kernel.h"

#if ELX_HAS_X86
#include "simd/vector_avx512.h"

#include "host/host_loops.h"

const elx_host_kernel elx_host_avx512 = {LANES, host_self_join, host_burst};
#endif
