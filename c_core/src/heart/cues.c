/* Puts each network's cues to it. The fitter's probe stands in for this file. */
#include "heart/cues.h"

#include "base/soft_float.h"
#include "heart/weights.h"

float elx_peak_odds(const float *cues) {
    float odds;
    elx_network_run(&elx_peak_network, cues, &odds);
    return odds;
}

static void ask(const elx_network *network, const uint8_t *choice, const float *cues, float *odds) {
    float chosen[ELX_BEAT_CUES];
    for (uint32_t i = 0; i < network->cues; i++) {
        chosen[i] = cues[choice[i]];
    }
    elx_network_run(network, chosen, odds);
}

void elx_beat_odds(const float *cues, float *odds) {
    ask(&elx_signal_network, elx_signal_cues, cues, odds + ELX_ODDS_REAL);
    ask(&elx_ventricular_network, elx_ventricular_cues, cues, odds + ELX_ODDS_VENTRICULAR);
    ask(&elx_early_network, elx_early_cues, cues, odds + ELX_ODDS_EARLY);
}

float elx_trained_odds(const float *cues) {
    float odds = 0.0F;
    for (uint32_t i = 0; i < ELX_TRAINED_CUES; i++) {
        odds += (float)elx_trained_weights[i] * cues[i];
    }
    return odds / ELX_WEIGHT_UNIT;
}
