#include <string.h>

#include "hex.h"
#include "link/sha256.h"

static bool is(const uint8_t *digest, const char *hex) {
    uint8_t expected[ELX_SHA256_BYTES];
    return from_hex(hex, expected) == sizeof expected && !memcmp(digest, expected, sizeof expected);
}

static bool hashes_to(const char *text, const char *hex) {
    uint8_t digest[ELX_SHA256_BYTES];
    elx_sha256_of(text, strlen(text), digest);
    return is(digest, hex);
}

/* NIST's examples for FIPS 180. */
static void sha256_gives_the_published_digests(void) {
    CHECK(hashes_to("", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"));
    CHECK(hashes_to("abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"));
    CHECK(hashes_to("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
                    "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1"));
    elx_sha256 hash;
    uint8_t digest[ELX_SHA256_BYTES];
    elx_sha256_start(&hash);
    for (int i = 0; i < 100000; i++) {
        elx_sha256_add(&hash, "aaaaaaaaaa", 10);
    }
    elx_sha256_finish(&hash, digest);
    CHECK(is(digest, "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0"));
}

static bool signs_to(const void *key, size_t key_bytes, const char *text, const char *hex) {
    elx_sha256 hash;
    uint8_t mac[ELX_SHA256_BYTES];
    elx_hmac_start(&hash, key, key_bytes);
    elx_sha256_add(&hash, text, strlen(text));
    elx_hmac_finish(&hash, key, key_bytes, mac);
    return is(mac, hex);
}

/* RFC 4231, cases 1 to 4, 6 and 7. Case 5 is of truncation, which is not used. */
static void hmac_gives_the_published_codes(void) {
    uint8_t key[131];
    char text[51] = {0};
    CHECK(signs_to(memset(key, 0x0B, 20), 20, "Hi There",
                   "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"));
    CHECK(signs_to("Jefe", 4, "what do ya want for nothing?",
                   "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"));
    CHECK(signs_to(memset(key, 0xAA, sizeof key), 20, memset(text, 0xDD, 50),
                   "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe"));
    CHECK(signs_to(key, 131, "Test Using Larger Than Block-Size Key - Hash Key First",
                   "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54"));
    CHECK(signs_to(key, 131,
                   "This is a test using a larger than block-size key and a larger than block-size "
                   "data. The key needs to be hashed before being used by the HMAC algorithm.",
                   "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2"));
    size_t count = from_hex("0102030405060708090a0b0c0d0e0f10111213141516171819", key);
    CHECK(signs_to(key, count, memset(text, 0xCD, 50),
                   "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b"));
}

static void every_byte_counts_in_a_comparison(void) {
    const uint8_t zeros[ELX_SHA256_BYTES] = {0};
    CHECK(elx_digests_equal(zeros, zeros));
    for (unsigned i = 0; i < ELX_SHA256_BYTES; i++) {
        uint8_t other[ELX_SHA256_BYTES] = {0};
        other[i] = 0x80;
        CHECK(!elx_digests_equal(zeros, other));
    }
}

int main(void) {
    sha256_gives_the_published_digests();
    hmac_gives_the_published_codes();
    every_byte_counts_in_a_comparison();
    return 0;
}
