"""Which cues each network reads and how many units it has, and the C header that holds them.

The cues were chosen by how much the loss on left-out records rose without each.
"""

import textwrap
from dataclasses import dataclass

import numpy as np

from fit import truth
from fit.probe import cue_names


@dataclass(frozen=True)
class Part:
    name: str
    units: int
    outputs: list
    cues: str | None = None  # All of them, if none are named.
    # Noise added to each cue in the fit, in its deviations. Then no few cues can name a patient.
    blur: float = 0.0


PARTS = {
    "peak": [Part("peak", 8, [truth.REAL])],
    "beat": [
        Part(
            "signal",
            10,
            [truth.REAL, truth.CLEAN],
            """peak next_peak margin height step period_misfit floor_rise unrest
            clutter baseline amplitude resized width blunter to_previous to_best pause interpolated
            crowded crowded_after usual_misfit recent_misfit recent_clutter
            recent_doubt rr_novelty rr term_steadiness ectopic_misfit longer onset_share
            end_share onset_misfit end_misfit discordance""",
        ),
        Part(
            "ventricular",
            12,
            [truth.VENTRICULAR],
            """height_step bend slope slope_misfit ectopic_misfit floor_rise unrest baseline width
            blunter longer onset_share end_share onset_misfit end_misfit discordance level_0
            level_1 level_2 level_3 level_4 level_5 level_6 level_7 level_8 level_9 level_10
            level_11 p_wave to_family to_previous to_best premature compensated crowded
            term_amplitude term_wider term_timing term_pause term_p_wave term_steadiness term_share
            in_run usual_p_wave recent_misfit recent_doubt rr_novelty premature_share
            period_misfit amplitude last_ventricular last_early bend_misfit usual_misfit
            interpolated pause""",
            blur=0.4,
        ),
        Part(
            "early",
            8,
            [truth.EARLY],
            """p_wave rr premature shorter under_calm pause term_timing term_pause term_p_wave
            usual_p_wave rr_novelty premature_share last_ventricular last_early""",
            blur=0.2,
        ),
    ],
}
_CUES = {"peak": cue_names("PEAK"), "beat": cue_names("CUE")}


def _blocks(network):
    """Each part, with its units and its cues in the whole network."""
    first = 0
    for part in PARTS[network]:
        names = part.cues.split() if part.cues else _CUES[network]
        yield part, range(first, first + part.units), sorted(map(_CUES[network].index, names))
        first += part.units


def sizes(network):
    """Its cues, units and outputs."""
    parts = PARTS[network]
    return len(_CUES[network]), sum(part.units for part in parts), parts[-1].outputs[-1] + 1


def masks(network):
    """For each of the two layers, 1 where it has a weight. The last row is the bias."""
    cues, units, outputs = sizes(network)
    inward, outward = np.zeros((cues + 1, units)), np.zeros((units + 1, outputs))
    for part, own, cues in _blocks(network):
        inward[np.ix_([*cues, -1], own)] = outward[np.ix_([*own, -1], part.outputs)] = 1
    return inward, outward


def blurs(network):
    """For each unit."""
    return np.float32([part.blur for part in PARTS[network] for _ in range(part.units)])


def _array(declaration, values):
    text = ", ".join(map(str, values))
    return (
        f"static const {declaration}[] = {{\n{textwrap.indent(textwrap.fill(text, 94), '    ')}}};"
    )


def header(stored, trained):
    """heart/weights.h, from what `Networks.stored` gives for each network, and from
    `fit_training`."""
    lines = [
        "/* Written by tests/fit/fit_heart.py. Change the cues or the cases, and fit again. */",
        "#ifndef ELX_HEART_WEIGHTS_H\n#define ELX_HEART_WEIGHTS_H\n",
        '#include "heart/cues.h"\n#include "heart/network.h"\n\n/* clang-format off */',
    ]
    for network, weights in stored.items():
        _, count, outputs = sizes(network)
        units, biases = weights[:-outputs].reshape(count, -1), weights[-outputs:]
        for part, own, cues in _blocks(network):
            name, first_output = f"elx_{part.name}", 1 + len(_CUES[network])
            columns = [0, *np.add(cues, 1), *np.add(part.outputs, first_output)]
            if part.cues:
                lines.append(
                    _array(
                        f"uint8_t {name}_cues",
                        (f"ELX_CUE_{_CUES[network][i].upper()}" for i in cues),
                    )
                )
            lines.append(
                _array(
                    f"int16_t {name}_weights",
                    np.append(units[np.ix_(own, columns)], biases[part.outputs]),
                )
            )
            shape = f"{len(cues)}, {part.units}, {len(part.outputs)}"
            lines.append(
                f"static const elx_network {name}_network = {{{name}_weights, {shape}}};\n"
            )
    lines.append(_array("int16_t elx_trained_weights", trained))
    return "\n".join([*lines, "/* clang-format on */\n\n#endif\n"])
