/* What raises a generic model's alarm, as its BNDS section stores it, and the loops through which
 * training replays recordings on the device's own code. docs/sensor-alarms.md gives the method.
 *
 * A series is one channel, or what is left of one that the others explain. A bound holds one
 * statistic of a series to what training saw. A mode is a spectrum that training saw. */
#ifndef EDGELEX_INTERNAL_BOUNDS_H
#define EDGELEX_INTERNAL_BOUNDS_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_BOUNDS_VERSION 1
#define ELX_MAX_MODES 32
#define ELX_BANDS 8
#define ELX_SPECTRUM_SAMPLES 1024
/* The recent level of a series remembers this many samples. */
#define ELX_RECENT_SAMPLES 128

enum { ELX_SERIES_WEIGHTS = 16 };

/* Each is abnormal when it is high, so those that watch for a fall are negated. A mean over 32 or
 * 128 samples is the lesser of itself and its latest quarter, and so ends soon after its fault. */
typedef enum {
    /* The value less the baseline, and its means. */
    ELX_STATISTIC_HIGH = 0,
    ELX_STATISTIC_LOW = 1,
    ELX_STATISTIC_HIGH_8 = 2,
    ELX_STATISTIC_LOW_8 = 3,
    ELX_STATISTIC_HIGH_32 = 4,
    ELX_STATISTIC_LOW_32 = 5,
    ELX_STATISTIC_HIGH_128 = 6,
    ELX_STATISTIC_LOW_128 = 7,
    /* The size of the change from the last sample, and its means. */
    ELX_STATISTIC_JUMP = 8,
    ELX_STATISTIC_ROUGH_8 = 9,
    ELX_STATISTIC_ROUGH_32 = 10,
    ELX_STATISTIC_STILL_128 = 11,
    /* Of a series that switches: the samples for which it has now been on, or off... */
    ELX_STATISTIC_ON = 12,
    ELX_STATISTIC_OFF = 13,
    /* ...and the usual length of its latest spells. */
    ELX_STATISTIC_LONG_ON = 14,
    ELX_STATISTIC_SHORT_ON = 15,
    ELX_STATISTIC_LONG_OFF = 16,
    ELX_STATISTIC_SHORT_OFF = 17,
    ELX_STATISTICS = 18
} elx_statistic;

/* The section is this header, the channels, series and bounds, and the modes. A mode is, for each
 * channel of `spectral` and each band, the mean log2 of its power and one over its spread. */
typedef struct {
    uint32_t version;
    uint32_t channels;
    uint32_t series;
    uint32_t bounds;
    uint32_t modes;
    uint32_t spectral;  /* a bit for each channel whose spectrum is taken */
    uint32_t patience;  /* frames for which a fault may seem to be over, and yet go on */
    uint32_t memory;    /* frames in which a raised bar sinks by a factor of e */
    float mode_weight;  /* turns the distance to the nearest mode into a level */
    float gauge_weight; /* turns the gauges' evidence into one */
} elx_bounds_header;

/* Series and spectra see (sample - centre) * gain. */
typedef struct {
    float centre;
    float gain;
} elx_bounds_channel;

typedef struct {
    float weights[ELX_SERIES_WEIGHTS]; /* of the channels */
    float low, high; /* the long means clip a value to these, and a change to their distance */
    float follow;    /* the share of the way that the baseline moves to each value */
    float reach;     /* the furthest that it goes from 0. At 0 it goes anywhere, even in an alarm */
    float off, on;   /* it switches off under the first and on over the second, unless equal */
    float usual_off, usual_on; /* the lengths of training's spells */
    uint32_t is_on_trial;      /* training was too short to show that it does not drift */
} elx_bounds_series;

/* Its level is (statistic - origin) * gain, and 1 is the threshold. */
typedef struct {
    uint32_t series;
    uint32_t statistic; /* elx_statistic */
    float origin;
    float gain;
    float edge; /* the highest level in training, from 0 to 1 */
} elx_bound;

/* The memory that the replay needs, or 0 if the section is not sound. It is aligned to 4. */
size_t elx_bounds_replay_size(const void *section, size_t section_bytes);

/* Writes each bound's level at each of `count` frames, a row a frame, with no alarm ever raised.
 * Writes each whole spectrum to `spectra`, a row each, and their number to `taken`. */
elx_status elx_bounds_replay(const void *section, size_t section_bytes, void *memory, size_t bytes,
                             const float *frames, size_t count, float *levels, float *spectra,
                             size_t *taken);

ELX_END_DECLS

#endif
