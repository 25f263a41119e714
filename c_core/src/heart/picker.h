/* Proposes which peaks of the envelope are beats. Peaks wait in a short queue. A path through it
 * gains each peak's evidence, and pays for intervals that a heart is unlikely to make. The oldest
 * is proposed if it lies on the best path, or in an ECG on one that is nearly as good. */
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
    float next_evidence;        /* of that next beat's peak, or 0 */
    float period_match;         /* the better of its own and that peak's */
    float margin;               /* by which the best path through it beats all others */
    float clutter;              /* the tallest other peak in its two intervals, over signal_level */
} elx_picked;

typedef struct {
    bool pulse;
    float rate_hz;
    uint32_t look_ahead_frames;
    elx_peak queue[ELX_PICKER_QUEUE];
    uint32_t queued;
    uint32_t weighed; /* of those, the oldest so many have their `qrs` */
    elx_peak last;    /* the last beat, or only its time: when the signal began */

    bool has_last;
    float heights[ELX_PICKER_MEMORY], rr_s[ELX_PICKER_MEMORY];
    uint32_t height_count, rr_count;
    float signal_level, typical_rr_s;
    float skipped_height_ratio;
    float clutter;          /* since the last beat */
    float confirmed_height; /* of beats that proved reliable; 0 before the first */
    float confirmed_sharpness;
    uint32_t unconfirmed_beats; /* beats since the last of those */
} elx_picker;

void elx_picker_init(elx_picker *picker, bool pulse, float rate_hz);

/* Queues a peak. There is room as long as every due decision has been taken. */
void elx_picker_offer(elx_picker *picker, const elx_peak *peak);

/* True when the oldest peak has waited for its whole look-ahead. */
bool elx_picker_due(const elx_picker *picker, uint32_t now);

/* Takes the oldest peak off a queue that is not empty, unless its peaks must be weighed again.
 * True, and `beat` written, if it may be a beat. */
bool elx_picker_decide(elx_picker *picker, const elx_envelope *envelope, uint32_t now,
                       elx_picked *beat);

/* Whether a waiting peak would be a beat after `last`, by its own evidence and that one step. */
bool elx_picker_is_likely(const elx_picker *picker, const elx_peak *last, const elx_peak *peak);

/* Tells that the last beat proved reliable. */
void elx_picker_confirm(elx_picker *picker);

/* Tells whether the peak that was last written to `beat` is one, before the next is decided. */
void elx_picker_settle(elx_picker *picker, const elx_picked *beat, bool is_beat);

#endif
