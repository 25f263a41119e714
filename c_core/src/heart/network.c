#include "heart/network.h"

static const float leak = 0.125F; /* a unit's slope below 0 */

void elx_network_run(const elx_network *network, const float *cues, float *outputs) {
    const int16_t *weight = network->weights;
    for (uint32_t o = 0; o < network->outputs; o++) {
        outputs[o] = 0.0F;
    }
    for (uint32_t unit = 0; unit < network->units; unit++) {
        float sum = *weight++;
        for (uint32_t c = 0; c < network->cues; c++) {
            sum += (float)*weight++ * cues[c];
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
