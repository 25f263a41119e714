/* The envelope of models and checkpoints: a checksummed header, then tagged sections.
 * docs/model-format.md gives the bytes. */
#ifndef ELX_MODEL_CONTAINER_H
#define ELX_MODEL_CONTAINER_H

#include "base/bytes.h"

typedef struct {
    uint32_t magic;
    uint32_t crc; /* of everything after this field */
    uint32_t version;
    uint32_t bytes; /* of the whole file */
} elx_container_header;

/* Checks the header, the checksum and the chain of sections, and copies out the header. */
elx_status elx_container_check(const void *data, size_t bytes, uint32_t magic, uint32_t version,
                               elx_container_header *header);

/* The first section `tag` of a checked container, or NULL. */
const void *elx_container_find(const void *data, uint32_t tag, size_t *bytes);

/* To write one: begin; open, fill and close each section; then seal. */
void elx_container_begin(elx_writer *writer, uint32_t magic, uint32_t version);
size_t elx_container_open_section(elx_writer *writer, uint32_t tag);
void elx_container_close_section(elx_writer *writer, size_t opened);
void elx_container_seal(elx_writer *writer);

#endif
