/* neon_scorer DICTIONARY STREAM ISA BLOCKS COUNT: scores COUNT samples, for neon_scorer.py. */
#include <stdio.h>
#include <stdlib.h>

#include "edgelex/scorer.h"

#define WORDS 32768U

static size_t read_file(const char *path, void *into) {
    FILE *file = fopen(path, "rb");
    return file ? fread(into, 1, WORDS * sizeof(float), file) : 0;
}

int main(int count, char **arguments) {
    static float packed[WORDS], stream[WORDS];
    static uint64_t memory[WORDS];
    elx_dictionary dictionary;
    if (count != 6 || !read_file(arguments[2], stream) ||
        elx_dictionary_open(&dictionary, packed, read_file(arguments[1], packed)) != ELX_OK) {
        return 1;
    }
    elx_scorer_config config = {(uint32_t)atoi(arguments[3]), (uint32_t)atoi(arguments[4])};
    elx_scorer *scorer = elx_scorer_init(memory, sizeof memory, &dictionary, &config);
    if (!scorer) {
        return 1;
    }
    elx_scorer_run(scorer, stream, (size_t)atoi(arguments[5]), stream, NULL);
    return 0;
}
