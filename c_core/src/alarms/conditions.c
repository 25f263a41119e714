/* The table of conditions. docs/alarms.md is checked against it. */
#include "alarms/alarms.h"

#define BIT(name) ELX_BIT(ELX_CONDITION_##name)

/* A heart that has stopped or fibrillates has no rhythm to speak of, and is not a poor signal. */
#define MOOT_IN_ARREST                                                                             \
    (BIT(VENTRICULAR_TACHYCARDIA) | BIT(EXTREME_TACHYCARDIA) | BIT(BRADYCARDIA) |                  \
     BIT(TACHYCARDIA) | BIT(PAUSE) | BIT(ATRIAL_FIBRILLATION) | BIT(POOR_SIGNAL))

/* What raises a high-priority alarm has its own length, in beats or seconds, so none waits here.
 * The less urgent a condition, the longer it must be gone: one that comes and goes is one alarm. */
static const elx_condition_rule rules[ELX_CONDITION_COUNT] = {
    [ELX_CONDITION_ASYSTOLE] = {"asystole", MOOT_IN_ARREST, 0, 5, ELX_PRIORITY_HIGH, false},
    [ELX_CONDITION_VENTRICULAR_FIBRILLATION] = {"ventricular_fibrillation",
                                                MOOT_IN_ARREST | BIT(EXTREME_BRADYCARDIA), 0, 10,
                                                ELX_PRIORITY_HIGH, false},
    [ELX_CONDITION_VENTRICULAR_TACHYCARDIA] = {"ventricular_tachycardia", BIT(TACHYCARDIA), 0, 10,
                                               ELX_PRIORITY_HIGH, false},
    [ELX_CONDITION_EXTREME_BRADYCARDIA] = {"extreme_bradycardia", BIT(BRADYCARDIA) | BIT(PAUSE), 0,
                                           15, ELX_PRIORITY_HIGH, true},
    [ELX_CONDITION_EXTREME_TACHYCARDIA] = {"extreme_tachycardia", BIT(TACHYCARDIA), 0, 15,
                                           ELX_PRIORITY_HIGH, true},
    [ELX_CONDITION_ABOVE_LIMIT] = {"above_limit", BIT(LIMIT_EXPECTED), 0, 5, ELX_PRIORITY_HIGH,
                                   true},
    [ELX_CONDITION_BELOW_LIMIT] = {"below_limit", BIT(LIMIT_EXPECTED), 0, 5, ELX_PRIORITY_HIGH,
                                   true},
    [ELX_CONDITION_BRADYCARDIA] = {"bradycardia", 0, 10, 30, ELX_PRIORITY_MEDIUM, true},
    [ELX_CONDITION_TACHYCARDIA] = {"tachycardia", 0, 10, 30, ELX_PRIORITY_MEDIUM, true},
    [ELX_CONDITION_PAUSE] = {"pause", 0, 0, 30, ELX_PRIORITY_MEDIUM, true},
    [ELX_CONDITION_ATRIAL_FIBRILLATION] = {"atrial_fibrillation", 0, 15, 45, ELX_PRIORITY_MEDIUM,
                                           true},
    [ELX_CONDITION_ABNORMAL] = {"abnormal", 0, 0, 5, ELX_PRIORITY_MEDIUM, false},
    [ELX_CONDITION_NO_SIGNAL] = {"no_signal", BIT(POOR_SIGNAL), 2, 3, ELX_PRIORITY_MEDIUM, false},
    [ELX_CONDITION_FREQUENT_ECTOPY] = {"frequent_ectopy", 0, 0, 120, ELX_PRIORITY_LOW, true},
    [ELX_CONDITION_POOR_SIGNAL] = {"poor_signal", 0, 10, 20, ELX_PRIORITY_LOW, true},
    [ELX_CONDITION_LIMIT_EXPECTED] = {"limit_expected", 0, 0, 5, ELX_PRIORITY_LOW, false},
};

const elx_condition_rule *elx_condition_describe(uint32_t condition) {
    return condition < ELX_CONDITION_COUNT ? &rules[condition] : NULL;
}
