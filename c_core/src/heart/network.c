#include "heart/network.h"

static const float leak = 0.125F; /* a unit's slope below 0 */

void elx_network_run(const elx_network *network, const float *cues, float *outputs) {
    const int16_t *weight = network->weights;
    const float *fours_end = cues + (network->cues - network->cues % 4);
    for (uint32_t o = 0; o < network->outputs; o++) {
        outputs[o] = 0.0F;
    }
    for (uint32_t unit = 0; unit < network->units; unit++) {
        float sum = *weight++;
        const float *cue = cues;
        /* In fours: the loop's own cost would put a beat over the firmware's budget. */
        for (; cue < fours_end; cue += 4, weight += 4) {
            sum += (float)weight[0] * cue[0];
            sum += (float)weight[1] * cue[1];
            sum += (float)weight[2] * cue[2];
            sum += (float)weight[3] * cue[3];
        }
        while (cue < cues + network->cues) {
            sum += (float)*weight++ * *cue++;
        }
        sum = (sum > 0.0F ? sum : leak * sum) / ELX_WEIGHT_UNIT;
        for (uint32_t o = 0; o < network->outputs; o++) {
            outputs[o] += (float)*weight++ * sum;
        }
    }
    for (uint32_t o = 0; o < network->outputs; o++) {
        outputs[o] = (outputs[o] + (float)*weight++) / ELX_WEIGHT_UNIT;
    }
}
