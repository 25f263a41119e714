#include "generic/trial.h"

#include "base/maths.h"
#include "edgelex/internal/bounds.h"

#define QUICK_SAMPLES 16.0F
/* A clean step goes 1.5 times its leap, and a ramp this many if it takes over about 250 samples. */
#define DRIFT_LEAPS 2.5F
/* So long after the charge, so that the alarm is heard and a leap has time to show. */
#define SERVED_SAMPLES ELX_RECENT_SAMPLES
#define MOST_SAVED 1e17F

static bool has_drifted(const elx_trial *trial) {
    return fabsf(trial->recent) > DRIFT_LEAPS * trial->leap;
}

bool elx_trial_push(elx_trial *trial, float value, bool is_alarmed) {
    if (elx_trial_is_over(trial)) {
        return false;
    }
    trial->quick += (value - trial->quick) / QUICK_SAMPLES;
    trial->recent += (value - trial->recent) / ELX_RECENT_SAMPLES;
    const float kept = is_alarmed ? trial->leap : trial->leap - trial->leap / ELX_RECENT_SAMPLES;
    trial->leap = elx_maxf(fabsf(trial->quick - trial->recent), kept);
    trial->served = trial->served > 0 && has_drifted(trial) ? trial->served + 1 : 0;
    return elx_trial_is_over(trial);
}

void elx_trial_charge(elx_trial *trial) {
    trial->served = elx_max_u32(trial->served, 1);
}

bool elx_trial_has_crept(const elx_trial *trial) {
    return !elx_trial_is_over(trial) && fabsf(trial->recent) > trial->leap;
}

bool elx_trial_is_over(const elx_trial *trial) {
    return trial->served == SERVED_SAMPLES;
}

void elx_trial_save(const elx_trial *trial, elx_writer *writer) {
    elx_write_f32(writer, trial->recent);
    elx_write_f32(writer, trial->leap);
    elx_write_u32(writer, trial->served);
}

bool elx_trial_load(elx_trial *trial, elx_reader *reader) {
    trial->quick = trial->recent = elx_read_f32(reader);
    trial->leap = elx_read_f32(reader);
    trial->served = elx_read_u32(reader);
    return fabsf(trial->recent) <= MOST_SAVED && elx_in_range(trial->leap, 0.0F, MOST_SAVED) &&
           trial->served <= SERVED_SAMPLES;
}
