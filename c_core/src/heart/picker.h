/* Decides which peaks of the envelope are beats. Peaks wait in a short queue; the oldest is a
 * beat if it lies on the best path through the queue, where a path gains each peak's evidence
 * and pays for intervals that a heart is unlikely to make. */
#ifndef ELX_HEART_PICKER_H
#define ELX_HEART_PICKER_H

#include "heart/envelope.h"

enum {
    ELX_PICKER_QUEUE = 12, /* more peaks than fit in the look-ahead */
    ELX_PICKER_MEMORY = 8, /* beats that the typical height and interval are taken from */
    ELX_PICKER_WORK = 700  /* the most that one decision costs */
};

typedef struct {
    elx_peak peak;
    float rr_before_s;          /* since the last beat; 0 if the signal broke in between */
    float rr_after_s;           /* to the likely next beat; 0 if the look-ahead holds none */
    float signal_level;         /* the typical height of a beat */
    float noise_floor;          /* of the envelope around it, leaning to the noisier side */
    float next_height_ratio;    /* of the likely next beat, over signal_level, or 0 */
    float skipped_height_ratio; /* likewise, of the tallest peak passed over late in the interval */
} elx_picked;

typedef struct {
    const struct elx_picker_rules *rules;
    float rate_hz;
    uint32_t look_ahead_frames;
    elx_peak queue[ELX_PICKER_QUEUE];
    uint32_t queued;
    elx_peak last; /* the last beat, or only its time: when the signal began */
    elx_peak before_last;
    bool has_last;
    float heights[ELX_PICKER_MEMORY], rr_s[ELX_PICKER_MEMORY];
    uint32_t height_count, rr_count;
    float signal_level, typical_rr_s;
    float skipped_height_ratio;
    float confirmed_height; /* of beats that proved reliable; 0 before the first */
    float confirmed_sharpness;
    uint32_t unconfirmed_beats; /* beats since the last of those */
} elx_picker;

void elx_picker_init(elx_picker *picker, bool pulse, float rate_hz);

/* Queues a peak. There is room as long as every due decision has been taken. */
void elx_picker_offer(elx_picker *picker, const elx_peak *peak);

/* True when the oldest peak has waited for its whole look-ahead. */
bool elx_picker_due(const elx_picker *picker, uint32_t now);

/* Takes the oldest peak off a queue that is not empty. True, and `beat` written, for a beat. */
bool elx_picker_decide(elx_picker *picker, const elx_envelope *envelope, uint32_t now,
                       elx_picked *beat);

/* Tells that the last beat proved reliable. */
void elx_picker_confirm(elx_picker *picker);

/* Takes back the last beat, if no peak has been decided since. */
void elx_picker_retract(elx_picker *picker);

#endif
