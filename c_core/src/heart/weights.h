/* Written by tests/fit/fit_heart.py. Change the cues or the cases, and fit again. */
#ifndef ELX_HEART_WEIGHTS_H
#define ELX_HEART_WEIGHTS_H

#include "heart/cues.h"
#include "heart/network.h"

/* clang-format off */
static const int16_t elx_peak_weights[] = {
    -1227, 99, -32, -43, 286, 71, 198, -27, 1553, -744, -90, 136, -46, -62, -1553, 1057, -120,
    165, -104, -32, -222, -267, 22, -79, -184, 44, 112, -239, 85, 1057, -580, -76, -200, -35, 7,
    -65, -205, 55, 686, 383, -107, -9, -46, -207, 686, 228, -964, 91, 33, 31, 355, -117, 171, 222,
    -399, 18, 7, -272, -73, -964, 443, 156, -237, 89, 35, 110, -155, 146, 819, -620, -174, -349,
    116, -46, 819, -1305, -30, 337, -109, 207, -281, 136, -159, 657, 1, 5, -12, -237, -26, 1305,
    135, -73, -43, -95, 50, -225, -351, -300, 294, 70, -105, -127, -63, -74, 351, 494, -6, 290,
    13, -14, -76, -142, 157, 35, -231, 52, 14, -40, 277, 494, -1532};
static const elx_network elx_peak_network = {elx_peak_weights, 13, 8, 1};

static const uint8_t elx_signal_cues[] = {
    ELX_CUE_PEAK, ELX_CUE_NEXT_PEAK, ELX_CUE_MARGIN, ELX_CUE_HEIGHT, ELX_CUE_STEP,
    ELX_CUE_ECTOPIC_MISFIT, ELX_CUE_PERIOD_MISFIT, ELX_CUE_FLOOR_RISE, ELX_CUE_UNREST,
    ELX_CUE_CLUTTER, ELX_CUE_BASELINE, ELX_CUE_AMPLITUDE, ELX_CUE_RESIZED, ELX_CUE_WIDTH,
    ELX_CUE_BLUNTER, ELX_CUE_TO_PREVIOUS, ELX_CUE_TO_BEST, ELX_CUE_RR, ELX_CUE_PAUSE,
    ELX_CUE_INTERPOLATED, ELX_CUE_CROWDED, ELX_CUE_CROWDED_AFTER, ELX_CUE_TERM_STEADINESS,
    ELX_CUE_USUAL_MISFIT, ELX_CUE_RECENT_MISFIT, ELX_CUE_RECENT_CLUTTER, ELX_CUE_RECENT_DOUBT,
    ELX_CUE_RR_NOVELTY};
static const int16_t elx_signal_weights[] = {
    292, 12, 48, -8, 340, -207, 41, 123, -381, -220, -27, -43, 5, -56, -158, 84, 3, -72, 39, 136,
    -132, -347, -1563, 97, 105, -69, 2, -80, -36, 946, 1563, -215, -1, 102, 1, -309, -259, -36,
    106, -101, 108, 3, 45, -98, -166, 150, -89, 123, -35, -28, -602, -273, 249, 904, -29, 99, -93,
    146, -30, 17, -904, 684, -994, -9, -22, -18, -196, 316, -69, -120, -176, -33, -13, -61, -6,
    -129, -463, 311, -21, -255, 42, 152, 145, 51, -91, 149, -224, -308, 7, 82, 369, 479, 994, 261,
    9, -23, -52, -112, 96, 72, 45, 78, -95, 18, -20, -9, -111, -1169, 20, -8, 70, 106, 88, 94,
    138, -388, -172, -10, 5, 65, -210, -141, -1169, -154, -492, -15, 50, -32, 153, 133, 20, 206,
    -123, -84, -44, 30, 161, 89, 263, -320, -26, 78, -38, -748, 164, -204, -544, 170, -107, 82,
    -69, -70, -4, -748, -334, -600, -53, 9, 25, 770, -231, -13, -112, -423, -441, -114, 174, -428,
    204, -194, 774, 16, -167, -50, 309, -220, 1284, -1340, 61, -38, -278, -96, 97, -535, -1340,
    538, 1084, -13, 4, -34, 4, -12, 85, 166, 30, 111, 51, -11, -189, 17, 509, 143, -59, 4, 126,
    240, 162, 114, -108, -241, -15, 63, 25, 148, 119, -1084, -704, -254, 12, 33, 43, -97, -1, -31,
    89, -95, 54, 46, 28, 131, -251, -67, -87, 49, -1, -55, 127, -318, -214, -1384, 45, -136, 81,
    97, -95, -56, 1193, -1384, -789, -36, -3, 34, 116, -50, -34, -351, 238, 217, 100, -91, -450,
    461, 692, 38, 9, 159, -94, 305, 271, -307, 56, -204, -7, -65, -5, -36, -84, 24, 789, 131, 19,
    28, 16, 146, 162, 28, 58, 50, 102, -13, 4, -54, -227, -244, -73, -147, -2, -146, -79, 168,
    848, 176, -16, 119, -7, 19, -81, -167, 796, 848, 1675, -296};
static const elx_network elx_signal_network = {elx_signal_weights, 28, 10, 2};

static const uint8_t elx_ventricular_cues[] = {
    ELX_CUE_PEAK, ELX_CUE_HEIGHT_STEP, ELX_CUE_BEND, ELX_CUE_SLOPE, ELX_CUE_SLOPE_MISFIT,
    ELX_CUE_BEND_MISFIT, ELX_CUE_ECTOPIC_MISFIT, ELX_CUE_PERIOD_MISFIT, ELX_CUE_UNREST,
    ELX_CUE_BASELINE, ELX_CUE_DISCORDANCE, ELX_CUE_P_WAVE, ELX_CUE_TO_FAMILY, ELX_CUE_TO_PREVIOUS,
    ELX_CUE_TO_BEST, ELX_CUE_PREMATURE, ELX_CUE_COMPENSATED, ELX_CUE_TERM_AMPLITUDE,
    ELX_CUE_TERM_WIDER, ELX_CUE_TERM_TIMING, ELX_CUE_TERM_PAUSE, ELX_CUE_TERM_STEADINESS,
    ELX_CUE_IN_RUN, ELX_CUE_SCATTER, ELX_CUE_RECENT_MISFIT, ELX_CUE_RECENT_CLUTTER,
    ELX_CUE_RR_NOVELTY};
static const int16_t elx_ventricular_weights[] = {
    210, 20, -3, -226, 140, -14, -69, 102, 30, 14, -73, 1339, 10, -32, -6, 48, 85, -318, 75, 140,
    9, 848, -86, -570, 153, 12, 30, -73, 1339, 395, -36, -179, 6, -356, -39, 89, -57, 77, -340,
    -9, -292, -105, 69, 107, -13, -86, 233, -206, 560, -57, 118, -1166, 15, -155, 24, -65, 25,
    1166, -330, -29, -151, 144, 277, -23, 38, -6, -29, 153, 14, -1949, -2, 30, -10, 28, -175, -76,
    -59, 118, -15, -351, 209, 97, 14, 53, 8, 61, 1949, 1588, 8, -222, -374, -496, 47, 114, 8, -5,
    -42, -38, 94, 16, 63, 24, 17, -153, 21, 198, 143, -121, -6, 31, 0, 15, 78, 49, -167, -1588,
    1627, -2, 74, 432, -1187, -19, 58, 6, 35, -97, 43, -632, 35, -44, -39, -88, -43, -84, -483,
    100, 12, 27, 99, -218, 0, 63, -44, -175, -1627, -808, -10, -352, 261, 259, -156, -125, -11,
    -117, -31, -43, -1676, 55, -31, 9, 49, -61, -34, -40, -135, -62, 102, -127, 325, 27, 28, 37,
    53, -1676, -119, 13, 6, 106, -78, 21, -37, -13, -11, 46, -61, 1600, 11, 28, -1, -6, -15, 126,
    223, 151, 158, -623, 76, 427, 4, -29, -2, -112, 1600, -825, -16, 40, 888, 246, -130, -175,
    198, 459, 116, 61, 435, -3, -62, 16, 107, -304, 90, -20, 720, 191, -634, 67, -165, -125, -8,
    -50, 167, -888, -352};
static const elx_network elx_ventricular_network = {elx_ventricular_weights, 27, 8, 1};

static const uint8_t elx_early_cues[] = {
    ELX_CUE_P_WAVE, ELX_CUE_PREMATURE, ELX_CUE_SHORTER, ELX_CUE_UNDER_CALM, ELX_CUE_PAUSE,
    ELX_CUE_CROWDED, ELX_CUE_TERM_PAUSE, ELX_CUE_USUAL_P_WAVE, ELX_CUE_IRREGULARITY,
    ELX_CUE_SCATTER, ELX_CUE_RECENT_DOUBT, ELX_CUE_RR_NOVELTY, ELX_CUE_LAST_VENTRICULAR};
static const int16_t elx_early_weights[] = {
    -809, 320, -155, 196, -838, -155, 29, 354, -59, -3027, -9, -123, 313, -774, -3027, -402, 215,
    283, 283, 755, -88, -1263, 1481, 188, -1281, 37, -106, -123, -817, 1481, -135, -32, -124,
    -108, 490, -39, 746, 533, -801, -1133, -69, -43, 341, 689, -1133, 288, 124, -238, -131, -69,
    -212, -2379, 104, 168, 134, -79, 35, -95, -239, -2379, -318};
static const elx_network elx_early_network = {elx_early_weights, 13, 4, 1};

static const int16_t elx_trained_weights[] = {
    -163, -27, 1573, 838};
/* clang-format on */

#endif
