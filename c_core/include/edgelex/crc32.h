/* The checksum of models, checkpoints and link frames. */
#ifndef EDGELEX_CRC32_H
#define EDGELEX_CRC32_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

/* Extends the CRC-32 `crc` (zlib's; start from 0) over `bytes` more bytes. Work: two table
 * look-ups a byte. */
uint32_t elx_crc32(uint32_t crc, const void *data, size_t bytes);

ELX_END_DECLS

#endif
