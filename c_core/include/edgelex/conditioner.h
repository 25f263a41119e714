/* Prepares a raw stream: removes its baseline, rejects mains hum, and converts its rate without
 * aliasing. With none of these asked for, frames pass through unchanged. */
#ifndef EDGELEX_CONDITIONER_H
#define EDGELEX_CONDITIONER_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

/* The output's rate may be up to this many times the input's, and down to one part in this many. */
#define ELX_MAX_UPSAMPLING 16
#define ELX_MAX_DOWNSAMPLING 255

typedef struct elx_conditioner elx_conditioner;

typedef struct {
    uint32_t channels;    /* 1..ELX_MAX_CHANNELS */
    float input_rate_hz;  /* 1e-9..1e9 */
    float output_rate_hz; /* see the limits above */
    float baseline_hz;    /* corner of a two-pole high-pass, up to a quarter of the input's rate;
                             0 keeps the baseline */
    uint32_t mains;       /* 1 notches 50 and 60 Hz, where the input's rate can carry them */
} elx_conditioner_config;

/* Returns 0 for a configuration out of range. */
size_t elx_conditioner_size(const elx_conditioner_config *config);

/* The most frames that one push yields, and the work of every push. */
uint32_t elx_conditioner_max_frames(const elx_conditioner_config *config);
uint32_t elx_conditioner_max_work(const elx_conditioner_config *config);

/* Returns NULL if the memory is short or misaligned, or the size is 0. */
elx_conditioner *elx_conditioner_init(void *memory, size_t bytes,
                                      const elx_conditioner_config *config);

/* Takes one frame, and points `output` at the frames that it completes, which are valid until the
 * next push. Returns how many. If any value is not finite or is beyond 1e15, or `frame` is NULL,
 * the frame is missing: the next output is all NaN, and the filters carry on unharmed. */
uint32_t elx_conditioner_push(elx_conditioner *conditioner, const float *frame,
                              const float **output);

/* Notes that the next frame does not follow on from the last, though none is counted as missing:
 * the next output is NaN, and the filters start afresh. */
void elx_conditioner_interrupt(elx_conditioner *conditioner);

/* Pushes `count` frames and returns how many it wrote. `output` has room for
 * count * output_rate_hz / input_rate_hz + ELX_MAX_UPSAMPLING frames, plus one part in 1e5. */
size_t elx_conditioner_run(elx_conditioner *conditioner, const float *frames, size_t count,
                           float *output);

/* The input frame that output frame `index` shows, allowing for the filters' delay. */
uint64_t elx_conditioner_input_index(const elx_conditioner *conditioner, uint64_t index);

ELX_END_DECLS

#endif
