/* Turns conditioned frames into one non-negative envelope that rises at a heartbeat, and offers
 * its local maxima as peaks. Which peaks are beats is the picker's business. */
#ifndef ELX_HEART_ENVELOPE_H
#define ELX_HEART_ENVELOPE_H

#include "edgelex/internal/heart.h"

enum {
    ELX_ENVELOPE_TAPS = 16,   /* the longest moving sum; a power of two */
    ELX_ENVELOPE_BLOCKS = 64, /* history of the envelope, in blocks of 1/30 s; a power of two */
    ELX_ENVELOPE_WORK = 160   /* the most that one push or one floor costs */
};

/* What heart/qrs.h finds of an ECG's peak. Matches are correlations. */
typedef struct {
    float slope_match, bend_match; /* of its first and second differences with the normal term's */
    float log_slope, log_bend;     /* the size of those differences, over the peak's height */
    float log_over_unrest;         /* the peak's height over the signal's unrest */
    float evidence;                /* the log of the odds that it is a QRS complex */
} elx_qrs;

/* Times are frame counts that wrap; only their differences are used. */
typedef struct {
    uint32_t time;     /* of the wave itself: the filters' delay is taken off */
    float height;      /* of the envelope */
    float sharpness;   /* an ECG band's mean frequency there, in Hz; how high a pulse reaches */
    float noise_floor; /* the envelope between the waves nearby */
    float lead_height[ELX_HEART_MAX_LEADS];
    float period_s, period_match; /* an ECG is so like itself that much earlier; 0 until sought */
    elx_qrs qrs;
} elx_peak;

typedef struct {
    float gain, a1, a2;
} elx_envelope_filter;

typedef struct {
    float mean, variance, skew;
} elx_skew;

typedef struct {
    float high_pass[2], low_pass[2];  /* filter states */
    float band;                       /* the last band-passed value */
    float magnitude, slope_magnitude; /* smoothed |band| and |its difference| */
    float beat_height;                /* typical `magnitude` at a beat */
    float noise_level;                /* typical `magnitude` between beats */
    elx_skew slope_skew, level_skew;  /* of a pulse wave */
    float polarity;
    float share;  /* how much it counts just now; those of all leads sum to 1 */
    float gain;   /* that gives its beats the height of the others' */
    float weight; /* the two together */
} elx_envelope_lead;

typedef struct {
    bool pulse;
    uint32_t leads, taps, block_frames, hold_frames, delay_frames;
    float rate_hz, smoothing;
    elx_envelope_filter high_pass, low_pass;
    elx_envelope_lead lead[ELX_HEART_MAX_LEADS];
    float magnitudes[ELX_ENVELOPE_TAPS], slope_magnitudes[ELX_ENVELOPE_TAPS];
    float blocks[ELX_ENVELOPE_BLOCKS];
    uint32_t block_count, block_phase, blocks_filled;
    float skew_rate; /* high at first, so that the polarity is known within a beat or two */
    float last;
    bool has_candidate; /* `candidate` is a maximum that nothing has topped yet */
    elx_peak candidate;
} elx_envelope;

void elx_envelope_init(elx_envelope *envelope, bool pulse, uint32_t leads, float rate_hz);

/* Takes the finite frame of time `now`. True when a peak has been written. */
bool elx_envelope_push(elx_envelope *envelope, const float *frame, uint32_t now, elx_peak *peak);

/* Gives up the peak that is still being held, at the end of the signal. */
bool elx_envelope_flush(elx_envelope *envelope, uint32_t now, elx_peak *peak);

/* The level between the waves over `length_s` seconds that ended `age_s` seconds ago. */
float elx_envelope_floor(const elx_envelope *envelope, float age_s, float length_s);

/* Tells of a beat, so that two leads are weighted by how clearly each shows the beats. */
void elx_envelope_note_beat(elx_envelope *envelope, const elx_peak *beat);

/* 1 if a pulse wave's upstroke rises in this lead, -1 if the sensor inverts it. */
float elx_envelope_polarity(const elx_envelope *envelope, uint32_t lead);

#endif
