/* SHA-256 (FIPS 180-4) and HMAC (RFC 2104), written for small code and a small stack. */
#ifndef ELX_LINK_SHA256_H
#define ELX_LINK_SHA256_H

#include "edgelex/base.h"

#define ELX_SHA256_BYTES 32U

typedef struct {
    uint32_t state[8];
    uint32_t block[16];
    uint32_t bytes; /* messages are under 4 GiB */
} elx_sha256;

void elx_sha256_start(elx_sha256 *hash);
void elx_sha256_add(elx_sha256 *hash, const void *data, size_t bytes);
void elx_sha256_finish(elx_sha256 *hash, uint8_t digest[ELX_SHA256_BYTES]);
void elx_sha256_of(const void *data, size_t bytes, uint8_t digest[ELX_SHA256_BYTES]);

/* Between these two, add the message with elx_sha256_add(). Both take the same key. */
void elx_hmac_start(elx_sha256 *hash, const uint8_t *key, size_t key_bytes);
void elx_hmac_finish(elx_sha256 *hash, const uint8_t *key, size_t key_bytes,
                     uint8_t mac[ELX_SHA256_BYTES]);

/* Compares in a time that does not depend on where the digests differ. */
bool elx_digests_equal(const uint8_t *first, const uint8_t *second);

#endif
