#include "model/container.h"

#include <string.h>

#include "edgelex/crc32.h"
#include "edgelex/model.h"

#define MAX_SECTIONS 64U
#define CHECKED_FROM offsetof(elx_container_header, version)

static size_t padding(size_t bytes) {
    return (4 - bytes % 4) % 4;
}

static elx_reader sections_of(const void *data) {
    elx_container_header header;
    memcpy(&header, data, sizeof header);
    return (elx_reader){(const uint8_t *)data + sizeof header, header.bytes - sizeof header, false};
}

static const void *next_section(elx_reader *reader, uint32_t *tag, size_t *bytes) {
    *tag = elx_read_u32(reader);
    *bytes = elx_read_u32(reader);
    const void *section = elx_read_span(reader, *bytes);
    elx_read_span(reader, padding(*bytes));
    return section;
}

static bool sections_chain(const void *data) {
    elx_reader reader = sections_of(data);
    for (uint32_t i = 0; i < MAX_SECTIONS && reader.left; i++) {
        uint32_t tag;
        size_t bytes;
        next_section(&reader, &tag, &bytes);
    }
    return !reader.failed && !reader.left;
}

elx_status elx_container_check(const void *data, size_t bytes, uint32_t magic, uint32_t version,
                               elx_container_header *header) {
    if (!data || (uintptr_t)data % 4) {
        return ELX_ERROR_ARGUMENT;
    }
    if (memcmp(data, &magic, bytes < sizeof magic ? bytes : sizeof magic) != 0) {
        return ELX_ERROR_FORMAT;
    }
    if (bytes < sizeof *header) {
        return ELX_ERROR_TRUNCATED;
    }
    memcpy(header, data, sizeof *header);
    if (header->bytes > bytes) {
        return ELX_ERROR_TRUNCATED;
    }
    if (header->bytes < sizeof *header ||
        header->crc !=
            elx_crc32(0, (const uint8_t *)data + CHECKED_FROM, header->bytes - CHECKED_FROM)) {
        return ELX_ERROR_CHECKSUM;
    }
    if (header->version > version) {
        return ELX_ERROR_VERSION;
    }
    const bool is_sound =
        header->version && header->bytes <= ELX_MODEL_MAX_BYTES && sections_chain(data);
    return is_sound ? ELX_OK : ELX_ERROR_CONTENT;
}

const void *elx_container_find(const void *data, uint32_t tag, size_t *bytes) {
    for (elx_reader reader = sections_of(data); reader.left && !reader.failed;) {
        uint32_t found;
        const void *section = next_section(&reader, &found, bytes);
        if (found == tag) {
            return section;
        }
    }
    *bytes = 0;
    return NULL;
}

static void patch(elx_writer *writer, size_t at, size_t value) {
    elx_writer cursor = {writer->out, writer->capacity, at};
    elx_write_u32(&cursor, (uint32_t)value);
}

void elx_container_begin(elx_writer *writer, uint32_t magic, uint32_t version) {
    const elx_container_header header = {.magic = magic, .version = version};
    elx_write(writer, &header, sizeof header);
}

size_t elx_container_open_section(elx_writer *writer, uint32_t tag) {
    elx_write_u32(writer, tag);
    elx_write_u32(writer, 0);
    return writer->used;
}

void elx_container_close_section(elx_writer *writer, size_t opened) {
    const uint32_t zeros = 0;
    patch(writer, opened - sizeof(uint32_t), writer->used - opened);
    elx_write(writer, &zeros, padding(writer->used));
}

void elx_container_seal(elx_writer *writer) {
    if (writer->out && writer->used <= writer->capacity) {
        patch(writer, offsetof(elx_container_header, bytes), writer->used);
        patch(writer, offsetof(elx_container_header, crc),
              elx_crc32(0, writer->out + CHECKED_FROM, writer->used - CHECKED_FROM));
    }
}
