#include "host/host_kernel.h"

#if ELX_HAS_NEON
#include "simd/vector_neon.h"

#include "host/host_loops.h"

const elx_host_kernel elx_host_neon = {LANES, host_self_join, host_burst};
#endif
