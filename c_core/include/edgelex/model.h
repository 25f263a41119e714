/* A trained model, read in place. docs/model-format.md gives the bytes. */
#ifndef EDGELEX_MODEL_H
#define EDGELEX_MODEL_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_MODEL_VERSION 1
#define ELX_MODEL_MAX_BYTES 0x4000000

#define ELX_TAG(a, b, c, d)                                                                        \
    ((uint32_t)(a) | (uint32_t)(b) << 8 | (uint32_t)(c) << 16 | (uint32_t)(d) << 24)

typedef enum { ELX_PROFILE_GENERIC = 0, ELX_PROFILE_ECG = 1, ELX_PROFILE_PPG = 2 } elx_profile_id;

/* The stream that a model expects, and how it is conditioned. When the recordings had no rate,
 * both rates are 0, and the other fields count a sample as one second. */
typedef struct {
    uint32_t profile;    /* elx_profile_id */
    uint32_t channels;   /* 1..ELX_MAX_CHANNELS */
    float rate_hz;       /* of the input */
    float inner_rate_hz; /* after conditioning */
    float baseline_hz;   /* corner of the baseline filter; 0 keeps the baseline */
    uint32_t mains;      /* 1 rejects 50 and 60 Hz */
    float flat_s;        /* a value held this long is a flat signal; 0 never is */
    float clipped_s;     /* an extreme held this long is a clipped signal; 0 never is */
} elx_stream;

/* A view of the model's bytes, which must outlive it and every monitor built on it. */
typedef struct {
    const uint8_t *data;
    uint32_t bytes;
    uint32_t id; /* the file's CRC-32 */
    elx_stream stream;
} elx_model;

/* Checks the model at `data` (aligned to 4; `bytes` may exceed its length) whole: header,
 * checksum and every section that the monitor reads. On ELX_OK, elx_monitor_size() accepts it at
 * its own rate. Work: linear in the model's size. */
elx_status elx_model_open(elx_model *model, const void *data, size_t bytes);

/* Returns the section `tag` (aligned to 4) and stores its length, or NULL and 0 if it is absent. */
const void *elx_model_section(const elx_model *model, uint32_t tag, size_t *bytes);

ELX_END_DECLS

#endif
