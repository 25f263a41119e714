/* Weighs what speaks for and against a beat's being abnormal. */
#ifndef ELX_HEART_EVIDENCE_H
#define ELX_HEART_EVIDENCE_H

#include "heart/terms.h"

/* Roughly the log of the odds, for a beat that has joined its term. 0 is even. */
float elx_weigh_beat(const elx_terms *terms, const elx_sinus *sinus, const elx_beat *beat,
                     bool pulse);

#endif
