#include "simd/vector_portable.h"

#include "host/host_loops.h"

const elx_host_kernel elx_host_portable = {LANES, host_self_join, host_burst};
