/* Keeps the last seconds of the signal, and cuts a beat's waveform from them. */
#ifndef ELX_HEART_SHAPE_H
#define ELX_HEART_SHAPE_H

#include "edgelex/internal/heart.h"

enum {
    ELX_HISTORY_FRAMES = 384, /* the picker's look-ahead, and the P wave before its oldest peak */
    ELX_SHAPE_LENGTH = 32,    /* 0.36 s of an ECG, 0.53 s of a pulse wave */
    ELX_SHAPE_STRIDE = 2,
    ELX_SHAPE_ONSET = 10,   /* frames of a shape before the beat's centre */
    ELX_P_WAVE_LENGTH = 14, /* 0.23 to 0.09 s before the centre, where a P wave lies */
    ELX_P_WAVE_SLACK = 2,   /* frames on each side of that, as the PR interval varies */
    ELX_SHAPE_WORK = 900    /* the most that one cut costs for each lead */
};

typedef struct {
    float *ring; /* ELX_HISTORY_FRAMES frames */
    uint32_t leads;
    uint32_t head; /* where the newest frame is */
    bool pulse;
    float sign[ELX_HEART_MAX_LEADS]; /* shapes are cut as if each lead were multiplied by this */
} elx_history;

typedef struct {
    /* Interleaved. Each lead has mean 0, and the squares of all sum to 1, so that the squared
     * distance of two shapes is 2 (1 - correlation) whatever the gain. */
    float frames[ELX_SHAPE_LENGTH * ELX_HEART_MAX_LEADS];
    float p_window[ELX_P_WAVE_LENGTH + 2 * ELX_P_WAVE_SLACK]; /* of the first lead, in its units */
    float amplitude;   /* what the first lead was divided by */
    float baseline;    /* the first lead just before the complex */
    float log_width;   /* log of the complex's size over its slope */
    uint32_t peak_age; /* frames since the R wave, or the pulse's top */
} elx_shape;

void elx_history_push(elx_history *history, const float *frame);

/* Copies `count` frames of a lead, times its sign, from `age` frames back onwards. The oldest and
 * the newest frame stand in for any beyond them. */
void elx_history_read(const elx_history *history, uint32_t lead, uint32_t age, uint32_t count,
                      float *out);

/* How far a lead would move in a third of a second, at its pace between the waves around `age`.
 * Electrode motion raises it. */
float elx_history_unrest(const elx_history *history, uint32_t lead, uint32_t age);

/* Cuts the beat that lies about `age` frames before the newest. */
void elx_shape_cut(const elx_history *history, uint32_t age, elx_shape *shape);

/* Takes the mean and the slope out of ELX_P_WAVE_LENGTH values, and multiplies them by `scale`. */
void elx_detrend_p_wave(const float *values, float scale, float *wave);

#endif
