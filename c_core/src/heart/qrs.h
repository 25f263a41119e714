/* Weighs how likely a peak of an ECG's envelope is to be a QRS complex, before the rhythm is
 * asked. Its main cue is a matched filter, made of the wearer's normal term. */
#ifndef ELX_HEART_QRS_H
#define ELX_HEART_QRS_H

#include "heart/state.h"

enum { ELX_QRS_WORK = 900 }; /* the most that one of these costs for each lead */

/* The matches and sizes of a recent peak against one term. The other fields are 0. */
elx_qrs elx_match_term(const elx_heart *heart, uint32_t slot, const elx_peak *peak);

/* Fills in the period of a peak that lies `age` frames back. */
void elx_find_period(const elx_heart *heart, uint32_t age, elx_peak *peak);

/* Then fills in its `qrs`. The peak is in the picker's queue. */
void elx_weigh_peak(const elx_heart *heart, uint32_t age, elx_peak *peak);

#endif
