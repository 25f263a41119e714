/* Which stages a model asks for. Firmware may leave some out with -DELX_WITHOUT_GENERIC,
 * -DELX_WITHOUT_HEART or -DELX_WITHOUT_STATES; it then refuses the models that need them. */
#ifndef ELX_MONITOR_STAGES_H
#define ELX_MONITOR_STAGES_H

#include "base/stage.h"

#define ELX_MAX_STAGES 2

/* Lists the model's profile, then its states if it has any. Returns how many, or 0 if this
 * build lacks one. */
uint32_t elx_stages_of(const elx_model *model, const elx_profile *stages[ELX_MAX_STAGES]);

#endif
