/* Written by tests/fit/fit_heart.py. Change the cues or the cases, and fit again. */
#ifndef ELX_HEART_WEIGHTS_H
#define ELX_HEART_WEIGHTS_H

#include "heart/cues.h"
#include "heart/network.h"

/* clang-format off */
static const int16_t elx_peak_weights[] = {
    -1536, 42, -55, -77, 281, 153, 231, 12, 1620, -698, -88, 121, -118, -79, -1620, -368, -141,
    -335, -91, 7, -161, -302, -126, 669, 555, -282, -84, 36, -115, 669, -790, 88, -167, 34, 113,
    -78, -38, -29, 612, -8, 159, -410, 46, -82, 790, 434, -1011, -232, 95, 114, 174, 101, 170,
    -322, -110, 39, -57, 35, -25, -1011, -849, 45, -233, 103, 23, 142, 266, 183, 453, -220, -139,
    -157, 90, -97, 849, -932, -139, 549, -232, 313, -641, 64, -76, 669, -59, 61, 105, -403, 45,
    932, 948, 2, -14, -15, 9, -69, -114, 28, 3, -590, -89, -77, -26, 28, 948, 1231, -109, -21, 18,
    -84, -146, -269, 90, -243, -110, 175, 105, 21, 12, 1231, -1277};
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
    -1062, -8, -10, -19, -145, 34, -87, 18, -314, -314, -53, -60, 173, -3, -481, 171, 5, -310,
    202, 329, 140, 230, -554, 243, -212, -298, 11, 53, 353, 483, 1062, 458, -1, 9, -53, -233, 84,
    79, 176, -6, -59, 0, -48, -85, -241, -1162, 223, 6, 88, 97, -35, 86, 104, -155, -120, -7, -8,
    39, -130, -111, -1162, 13, 336, -12, 68, -14, -153, -195, 20, 32, -91, 65, 21, 14, -125, -424,
    889, 146, 18, -86, 171, -13, -17, 246, 698, -316, 104, -94, 144, 8, 51, -889, 350, -664, -72,
    15, -5, 699, -105, 45, -213, -402, -516, -188, 174, -289, 105, -457, 740, -24, -174, 142, 269,
    -88, 1156, -1214, 32, -58, -259, -143, 89, -393, -1214, 190, -412, 8, 50, 62, -201, 39, 9, 48,
    -78, 59, 64, 25, 117, -296, 6, -71, 61, -12, -123, 281, -385, -335, -1307, 71, -153, 70, 92,
    -96, -35, 1307, -720, -403, -14, 27, -17, 67, 198, 112, -140, 148, 317, 74, -12, -286, 538,
    483, -251, -65, 173, -221, 97, 261, -424, -652, -69, -89, 21, -54, -38, 69, -354, 652, 991,
    12, 13, -59, -307, 170, 122, 302, 109, 113, -9, 16, 218, -165, 425, -269, -62, -16, 75, -73,
    343, -306, -1001, -148, -53, 166, 28, 27, 135, -370, -1001, -798, -25, -48, 24, -411, 195,
    -57, -317, 385, 77, -4, -98, 70, -178, 172, 163, -132, -7, -143, -373, 214, 184, 314, -341,
    27, -133, 16, -42, -117, 798, 532, 725, 38, 55, -8, 286, -71, 143, 69, -274, -136, -53, 32,
    -340, -481, -455, -378, -76, -83, -98, -350, -242, 362, -858, 50, 126, 19, -46, -24, -30, 675,
    858, 96, -1, 45, -7, 95, -67, 91, 168, -274, 8, -15, -108, 206, -240, 287, 335, 18, -15, -131,
    388, 151, -778, -1038, 36, 239, -123, 37, -111, -49, 892, 1038, 1235, -194};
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
    -294, 8, -90, 123, -389, 1, -52, -45, -21, -26, -45, 1606, 71, -8, -13, -49, -65, 260, 100,
    -34, 71, -209, 26, 81, -86, -76, -34, 65, 1606, -464, -3, 108, -27, 212, -61, -14, 5, 72,
    -255, -31, 1635, -72, 22, 49, -22, 187, -42, -58, 179, 40, 626, -630, -83, 24, -25, -36, -25,
    1635, -292, -27, -91, 258, 83, -8, -1, -56, -18, -25, 46, -2128, -41, 33, 6, -9, -24, 81,
    -133, 59, -45, -250, -96, 309, -56, 3, -15, 106, 2128, -1194, -11, 156, 699, 433, -106, -246,
    106, 194, -8, 98, -576, 0, -6, 20, 116, -81, 129, -2, 86, 89, -717, -179, 142, -44, 4, -43,
    90, -1194, 766, 13, -495, 396, -294, -131, 113, 11, 178, -36, 56, 867, 153, 35, -62, -152,
    -497, 123, -534, 275, -158, 50, 456, -731, -62, 68, -48, -116, -867, -1858, -10, 209, 210,
    575, -45, -73, -61, -36, 0, 28, 180, -14, -53, 5, -110, 177, 33, -388, -330, 172, -65, 80,
    -95, -26, -97, -43, 121, -1858, -699, 8, 200, -24, 572, 20, -75, 35, 29, 162, -47, 1126, 71,
    15, -40, 2, 62, -104, 92, -84, 295, -1198, 429, 13, 144, -35, -7, -81, 1198, 972, 0, -289,
    201, -866, -31, -26, -9, -57, -128, -37, -2047, 60, -29, -34, 4, 22, -5, 27, -42, -55, 7,
    -135, 333, 12, 40, 47, 19, -2047, -1175};
static const elx_network elx_ventricular_network = {elx_ventricular_weights, 27, 8, 1};

static const uint8_t elx_early_cues[] = {
    ELX_CUE_P_WAVE, ELX_CUE_PREMATURE, ELX_CUE_SHORTER, ELX_CUE_UNDER_CALM, ELX_CUE_PAUSE,
    ELX_CUE_CROWDED, ELX_CUE_TERM_PAUSE, ELX_CUE_USUAL_P_WAVE, ELX_CUE_IRREGULARITY,
    ELX_CUE_SCATTER, ELX_CUE_RECENT_DOUBT, ELX_CUE_RR_NOVELTY, ELX_CUE_LAST_VENTRICULAR};
static const int16_t elx_early_weights[] = {
    67, -48, -30, -16, 460, 36, 81, 580, -3, -2998, -42, 33, 34, 236, -2998, -43, -3, 108, 364,
    967, -6, -1230, 1678, 282, 1010, 88, -59, -302, 4, 1678, -46, 30, -81, -69, 172, -31, 50, 137,
    -312, 2448, -10, -20, -33, 148, -2448, 119, 188, -534, 51, -536, -354, -2118, 542, 276, -1661,
    -46, -16, 107, -314, -2118, -291};
static const elx_network elx_early_network = {elx_early_weights, 13, 4, 1};

/* clang-format on */

#endif
