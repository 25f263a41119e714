/* What the ecg profile's networks are told of a peak and of a beat, and what they answer. Sizes,
 * distances and misfits are given as logs. After any change to a cue, run tests/fit/fit_heart.py,
 * which also says which network reads which. */
#ifndef ELX_HEART_CUES_H
#define ELX_HEART_CUES_H

typedef enum {
    ELX_PEAK_HEIGHT, /* over the signal level */
    ELX_PEAK_OVER_FLOOR,
    ELX_PEAK_RECENT_CLUTTER, /* how tall T waves and noise have been */
    ELX_PEAK_OVER_UNREST,
    ELX_PEAK_UNDER_PARENT, /* how far, if a steeper peak lies where its complex would */
    ELX_PEAK_SHARPNESS,
    ELX_PEAK_SHARPER, /* than the confirmed beats */
    ELX_PEAK_BEND,    /* these five are from elx_qrs */
    ELX_PEAK_SLOPE,
    ELX_PEAK_BEND_MISFIT,
    ELX_PEAK_SLOPE_MISFIT,
    ELX_PEAK_PERIOD_MISFIT,
    ELX_PEAK_USUAL_MISFIT, /* what a normal beat's slope misfit is just now */
    ELX_PEAK_CUES
} elx_peak_cue;

typedef enum {
    /* From the picker */
    ELX_CUE_PEAK, /* the peak's evidence */
    ELX_CUE_NEXT_PEAK,
    ELX_CUE_MARGIN,
    ELX_CUE_HEIGHT,
    ELX_CUE_STEP,        /* its height over the last beat's */
    ELX_CUE_HEIGHT_STEP, /* the same, either way */
    ELX_CUE_BEND,
    ELX_CUE_SLOPE,
    ELX_CUE_SLOPE_MISFIT,
    ELX_CUE_BEND_MISFIT,
    ELX_CUE_ECTOPIC_MISFIT, /* to the commonest abnormal term; 0 if there is none */
    ELX_CUE_PERIOD_MISFIT,
    /* Noise */
    ELX_CUE_FLOOR_RISE,
    ELX_CUE_UNREST,
    ELX_CUE_CLUTTER,
    ELX_CUE_BASELINE,
    /* Shape */
    ELX_CUE_AMPLITUDE,
    ELX_CUE_RESIZED, /* the same, either way */
    ELX_CUE_WIDTH,
    ELX_CUE_BLUNTER, /* than the normal term */
    ELX_CUE_LONGER,  /* these six are elx_contour */
    ELX_CUE_ONSET_SHARE,
    ELX_CUE_END_SHARE,
    ELX_CUE_ONSET_MISFIT,
    ELX_CUE_END_MISFIT,
    ELX_CUE_DISCORDANCE,
    ELX_CUE_LEVEL_0, /* these twelve are from elx_outline() */
    ELX_CUE_LEVEL_1,
    ELX_CUE_LEVEL_2,
    ELX_CUE_LEVEL_3,
    ELX_CUE_LEVEL_4,
    ELX_CUE_LEVEL_5,
    ELX_CUE_LEVEL_6,
    ELX_CUE_LEVEL_7,
    ELX_CUE_LEVEL_8,
    ELX_CUE_LEVEL_9,
    ELX_CUE_LEVEL_10,
    ELX_CUE_LEVEL_11,
    ELX_CUE_P_WAVE,
    ELX_CUE_TO_FAMILY,
    ELX_CUE_TO_PREVIOUS,
    ELX_CUE_TO_BEST,
    /* Timing */
    ELX_CUE_RR,
    ELX_CUE_PREMATURE,
    ELX_CUE_SHORTER,    /* than the interval before */
    ELX_CUE_UNDER_CALM, /* shorter than the recent intervals that were not short */
    ELX_CUE_PAUSE,
    ELX_CUE_COMPENSATED,
    ELX_CUE_INTERPOLATED,
    ELX_CUE_CROWDED, /* by the beat before */
    ELX_CUE_CROWDED_AFTER,
    /* The means of its term, with this beat in them */
    ELX_CUE_TERM_AMPLITUDE,
    ELX_CUE_TERM_WIDER,
    ELX_CUE_TERM_TIMING,
    ELX_CUE_TERM_PAUSE,
    ELX_CUE_TERM_P_WAVE,
    ELX_CUE_TERM_STEADINESS,
    ELX_CUE_TERM_SHARE, /* its recent beats, over the normal term's */
    ELX_CUE_IN_RUN,     /* it follows a ventricular beat fast, and in its shape */
    /* From elx_sinus and elx_recent */
    ELX_CUE_USUAL_P_WAVE,
    ELX_CUE_USUAL_MISFIT,
    ELX_CUE_RECENT_MISFIT,
    ELX_CUE_RECENT_CLUTTER,
    ELX_CUE_RECENT_DOUBT,
    ELX_CUE_RR_NOVELTY,
    ELX_CUE_PREMATURE_SHARE,
    ELX_CUE_LAST_VENTRICULAR,
    ELX_CUE_LAST_EARLY,
    ELX_BEAT_CUES
} elx_beat_cue;

/* What training on labelled beats adds. Distances to the dictionary are in doublings of its limit.
 */
typedef enum {
    ELX_TRAINED_BIAS, /* 1. This and the next are known in training, and set the threshold */
    ELX_TRAINED_HIGH_EVIDENCE, /* that the wearer's normal beats seldom exceeded */
    ELX_TRAINED_WITHIN,        /* how far inside the limit the beat is: -1 to 0 */
    ELX_TRAINED_ONSET,         /* how much stranger its onset is than its whole: -1 to 1 */
    ELX_TRAINED_CUES
} elx_trained_cue;

/* Logs of odds. */
typedef enum {
    ELX_ODDS_REAL,        /* that it is a beat */
    ELX_ODDS_CLEAN,       /* that the signal around it has little noise */
    ELX_ODDS_VENTRICULAR, /* if it is a beat */
    ELX_ODDS_EARLY, /* that it is a premature supraventricular one, if it is not ventricular */
    ELX_BEAT_ODDS
} elx_beat_odd;

/* The log of the odds that a peak is a QRS complex. */
float elx_peak_odds(const float *cues);

/* Writes all ELX_BEAT_ODDS. */
void elx_beat_odds(const float *cues, float *odds);

/* What to add to the evidence for a ventricular beat. It is linear in the cues. */
float elx_trained_odds(const float *cues);

#endif
