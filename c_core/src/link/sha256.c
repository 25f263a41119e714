#include "link/sha256.h"

#include <string.h>

enum { BLOCK_BYTES = 64, LENGTH_AT = 56, INNER_PAD = 0x36, OUTER_PAD = 0x5C };

/* The fractions of the square roots of the first 8 primes, and of the cube roots of 64. */
static const uint32_t initial_state[8] = {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A,
                                          0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19};
static const uint32_t round_constants[64] = {
    0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
    0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
    0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
    0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
    0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
    0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
    0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
    0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2};

static uint32_t rotate(uint32_t word, unsigned bits) {
    return word >> bits | word << (32U - bits);
}

/* The message schedule, kept in the 16 words that it depends on. */
static uint32_t schedule(uint32_t *words, unsigned step) {
    if (step >= 16) {
        uint32_t far = words[(step + 1) & 15U];
        uint32_t near = words[(step + 14) & 15U];
        words[step & 15U] += (rotate(far, 7) ^ rotate(far, 18) ^ far >> 3) +
                             (rotate(near, 17) ^ rotate(near, 19) ^ near >> 10) +
                             words[(step + 9) & 15U];
    }
    return words[step & 15U];
}

static void compress(elx_sha256 *hash) {
    uint32_t v[8];
    memcpy(v, hash->state, sizeof v);
    for (unsigned step = 0; step < 64; step++) {
        uint32_t choice = (v[4] & v[5]) ^ (~v[4] & v[6]);
        uint32_t majority = (v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]);
        uint32_t first = v[7] + (rotate(v[4], 6) ^ rotate(v[4], 11) ^ rotate(v[4], 25)) + choice +
                         round_constants[step] + schedule(hash->block, step);
        uint32_t second = (rotate(v[0], 2) ^ rotate(v[0], 13) ^ rotate(v[0], 22)) + majority;
        v[7] = v[6];
        v[6] = v[5];
        v[5] = v[4];
        v[4] = v[3] + first;
        v[3] = v[2];
        v[2] = v[1];
        v[1] = v[0];
        v[0] = first + second;
    }
    for (unsigned i = 0; i < 8; i++) {
        hash->state[i] += v[i];
    }
}

static void add_byte(elx_sha256 *hash, uint8_t byte) {
    uint32_t *word = &hash->block[hash->bytes % BLOCK_BYTES / 4];
    *word = *word << 8 | byte;
    if (++hash->bytes % BLOCK_BYTES == 0) {
        compress(hash);
    }
}

void elx_sha256_start(elx_sha256 *hash) {
    memset(hash, 0, sizeof *hash);
    memcpy(hash->state, initial_state, sizeof initial_state);
}

void elx_sha256_add(elx_sha256 *hash, const void *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) {
        add_byte(hash, ((const uint8_t *)data)[i]);
    }
}

void elx_sha256_finish(elx_sha256 *hash, uint8_t digest[ELX_SHA256_BYTES]) {
    uint32_t bytes = hash->bytes;
    add_byte(hash, 0x80);
    while (hash->bytes % BLOCK_BYTES != LENGTH_AT) {
        add_byte(hash, 0);
    }
    hash->block[14] = bytes >> 29;
    hash->block[15] = bytes << 3;
    compress(hash);
    for (unsigned i = 0; i < ELX_SHA256_BYTES; i++) {
        digest[i] = (uint8_t)(hash->state[i / 4] >> (24 - 8 * (i % 4)));
    }
}

void elx_sha256_of(const void *data, size_t bytes, uint8_t digest[ELX_SHA256_BYTES]) {
    elx_sha256 hash;
    elx_sha256_start(&hash);
    elx_sha256_add(&hash, data, bytes);
    elx_sha256_finish(&hash, digest);
}

static void start_padded(elx_sha256 *hash, const uint8_t *key, size_t key_bytes, uint8_t pad) {
    uint8_t shortened[ELX_SHA256_BYTES];
    if (key_bytes > BLOCK_BYTES) {
        elx_sha256_of(key, key_bytes, shortened);
        key = shortened;
        key_bytes = sizeof shortened;
    }
    elx_sha256_start(hash);
    for (size_t i = 0; i < BLOCK_BYTES; i++) {
        add_byte(hash, i < key_bytes ? (uint8_t)(key[i] ^ pad) : pad);
    }
}

void elx_hmac_start(elx_sha256 *hash, const uint8_t *key, size_t key_bytes) {
    start_padded(hash, key, key_bytes, INNER_PAD);
}

void elx_hmac_finish(elx_sha256 *hash, const uint8_t *key, size_t key_bytes,
                     uint8_t mac[ELX_SHA256_BYTES]) {
    elx_sha256_finish(hash, mac);
    start_padded(hash, key, key_bytes, OUTER_PAD);
    elx_sha256_add(hash, mac, ELX_SHA256_BYTES);
    elx_sha256_finish(hash, mac);
}

bool elx_digests_equal(const uint8_t *first, const uint8_t *second) {
    volatile uint8_t difference = 0;
    for (unsigned i = 0; i < ELX_SHA256_BYTES; i++) {
        difference = (uint8_t)(difference | (first[i] ^ second[i]));
    }
    return difference == 0;
}
