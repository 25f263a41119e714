/* For build systems that find a library by a header at the top of its folder. */
#ifndef EDGELEX_H
#define EDGELEX_H

#include "edgelex/device.h"
#include "edgelex/monitor.h"

#endif
