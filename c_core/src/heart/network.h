/* The fitted part of the ecg profile: networks of one hidden layer, which turn cues into the logs
 * of odds. tests/fit/fit_heart.py writes their weights to heart/weights.h. */
#ifndef ELX_HEART_NETWORK_H
#define ELX_HEART_NETWORK_H

#include "base/soft_float.h"
#include "edgelex/base.h"

enum { ELX_WEIGHT_UNIT = 512 }; /* the stored value of a weight of 1 */

/* For each hidden unit its bias, a weight a cue and a weight an output; then the outputs' biases.
 */
#define ELX_NETWORK_WEIGHTS(cues, units, outputs) ((units) * (1 + (cues) + (outputs)) + (outputs))

typedef struct {
    const int16_t *weights;
    uint32_t cues, units, outputs;
} elx_network;

/* The hidden units are rectified. `cues` must be finite. Work: one for each weight. */
void elx_network_run(const elx_network *network, const float *cues, float *outputs);

#endif
