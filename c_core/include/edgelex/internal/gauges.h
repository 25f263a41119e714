/* The generic profile's plan, as a model's GAUG section stores it, and the loops through which
 * training replays recordings on the device's own code. docs/generic.md gives the method.
 *
 * Time is cut into cells of about an eighth of the window. A probe is a dictionary and the series
 * that it is joined with. A gauge reads one statistic at the end of every cell. */
#ifndef EDGELEX_INTERNAL_GAUGES_H
#define EDGELEX_INTERNAL_GAUGES_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_PLAN_VERSION 1
#define ELX_WINDOW_CELLS 8
#define ELX_GAUGE_HISTORY 16

enum { ELX_PREDICTOR_ORDER = 16 };

typedef enum {
    /* Of a channel, over the last `width` cells. */
    ELX_GAUGE_LEVEL = 0,    /* the mean value */
    ELX_GAUGE_SLOPE = 1,    /* the mean size of the first difference */
    ELX_GAUGE_BEND = 2,     /* the mean size of the second difference */
    ELX_GAUGE_SURPRISE = 3, /* the mean size of the predictor's error */
    ELX_GAUGE_SHOCK = 4,    /* the predictor's largest error */
    ELX_GAUGE_STUCK = 5,    /* log2(4 + the longest run of repeated values) */
    ELX_GAUGE_RANGE = 6,    /* the highest value less the lowest */
    /* Of a probe's latest window and its nearest dictionary window. */
    ELX_GAUGE_SHAPE = 7,    /* the z-normalised distance, over the root of the window's length */
    ELX_GAUGE_RESIDUAL = 8, /* the root mean square difference, with only the means removed */
    ELX_GAUGE_GAIN = 9,     /* the size of log2 of the ratio of their deviations */
    ELX_GAUGE_KINDS = 10
} elx_gauge_kind;

/* The section is this header, the channels, probes and gauges, and the probes' dictionaries. */
typedef struct {
    uint32_t version;
    uint32_t cell_samples;
    uint32_t channels;
    uint32_t probes;
    uint32_t gauges;
    uint32_t
        report_cells;  /* a fault that lasts this long is reported without waiting for its end */
    float threshold;   /* the evidence that makes an alarm level of 1 */
    float drift_limit; /* the most of a gauge's level that may be put down to slow drift */
} elx_plan_header;

/* Gauges see (sample - centre) * gain. */
typedef struct {
    float centre;
    float gain;
    float predictor[ELX_PREDICTOR_ORDER]; /* weights of the past differences, oldest first */
} elx_plan_channel;

/* Probe 0 is the main dictionary, joined with channel 0 as it comes; its record is ignored. */
typedef struct {
    uint32_t channel;
    uint32_t stride; /* samples to one point of the thinned series */
    uint32_t offset; /* of the dictionary, from the start of the section */
    uint32_t bytes;
} elx_plan_probe;

/* A gauge's value for cell t is the mean of its readings at cells t + lead - count + 1 to t + lead.
 * Its level is (value - origin) * gain less its drift, where a value is first turned into 1 /
 * (value + pivot) if `pivot` is not 0. */
typedef struct {
    uint32_t kind;   /* elx_gauge_kind */
    uint32_t source; /* a channel or a probe */
    uint32_t width;  /* cells that a reading covers */
    uint32_t lead;   /* below ELX_GAUGE_HISTORY */
    uint32_t count;  /* 1 to lead + 1 */
    float pivot;
    float origin;
    float gain;
} elx_plan_gauge;

/* A GAUG and a DICT section, each aligned to 4. */
typedef struct {
    const void *plan;
    size_t plan_bytes;
    const void *dictionary;
    size_t dictionary_bytes;
} elx_plan_sections;

/* The memory that the two replays need, or 0 if the sections are not sound. */
size_t elx_replay_size(const elx_plan_sections *sections);

/* Writes every gauge's reading for each whole cell of `count` frames, a row a cell. */
elx_status elx_replay_readings(const elx_plan_sections *sections, void *memory, size_t bytes,
                               const float *frames, size_t count, float *readings);

/* Turns `cells` rows of readings into as many rows of levels, and the evidence of each row. */
elx_status elx_replay_levels(const elx_plan_sections *sections, void *memory, size_t bytes,
                             const float *readings, size_t cells, float *levels, float *evidence);

/* Writes the count / stride points that a probe sees of one channel. The first is NaN if `stride`
 * is above 1. */
void elx_replay_thinning(const elx_plan_channel *channel, uint32_t stride, const float *samples,
                         size_t count, float *points);

ELX_END_DECLS

#endif
