#include "monitor/stages.h"

#ifdef ELX_WITHOUT_GENERIC
#define GENERIC NULL
#else
#define GENERIC &elx_generic_profile
#endif

#ifdef ELX_WITHOUT_HEART
#define HEART NULL
#else
#define HEART &elx_heart_profile
#endif

#ifdef ELX_WITHOUT_STATES
#define STATES NULL
#else
#define STATES &elx_states_stage
#endif

uint32_t elx_stages_of(const elx_model *model, const elx_profile *stages[ELX_MAX_STAGES]) {
    static const elx_profile *const profiles[] = {GENERIC, HEART, HEART};
    stages[0] = profiles[model->stream.profile];
    stages[1] = STATES;
    if (!stages[0]) {
        return 0;
    }
    size_t bytes;
    if (!elx_model_section(model, ELX_TAG('S', 'T', 'A', 'T'), &bytes)) {
        return 1;
    }
    return stages[1] ? 2 : 0;
}
