"""`edgelex scales`: one channel split into its time scales."""

import argparse
from dataclasses import asdict

import numpy as np

from edgelex_tools.console import print_json, print_table, say
from edgelex_tools.scales.decomposition import Component, Decomposition, decompose
from edgelex_tools.scales.output import band_text, check_table_path, save_components, scales_figure
from edgelex_tools.series.figures import check_picture_path, length_text, save_figure

from ._reading import add_reading_options, read_input

_RANKS_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording")
    parser.add_argument("-o", "--out", metavar="FILE", help="write the components: .csv or .npy")
    parser.add_argument("--plot", metavar="FILE", help="draw the components")
    parser.add_argument(
        "--max-components", type=int, default=4, metavar="N", help="default: %(default)s"
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.out:
        check_table_path(args.out, args.input)
    if args.plot:
        check_picture_path(args.plot)
    recording = read_input(args.input, args)
    rate_hz = recording.rate_hz
    found = decompose(recording.samples, max_components=args.max_components)
    if args.out:
        save_components(found, args.out)
        say(f"Wrote {args.out}.")
    if args.plot:
        save_figure(scales_figure(found, rate_hz, recording.first_sample), args.plot)
        say(f"Wrote {args.plot}.")
    if args.json:
        components = [_as_json(component, rate_hz) for component in found.components]
        ranking = [{**asdict(candidate), "bits": candidate.bits} for candidate in found.ranking]
        print_json(
            {"components": components, "cuts": found.cuts, "ranking": ranking, "rate_hz": rate_hz}
        )
    else:
        _print(found, rate_hz)


def _as_json(component: Component, rate_hz: float | None) -> dict[str, object]:
    names = ("scale", "from_scale", "to_scale", "period")
    scales = {name: getattr(component, name) for name in names}
    seconds = {
        f"{name}_s": samples / rate_hz if rate_hz and samples is not None else None
        for name, samples in scales.items()
    }
    code = {"encoding": component.encoding, "bits": component.bits}
    return {**scales, **seconds, "sd": np.nanstd(component.values), **code}


def _print(found: Decomposition, rate_hz: float | None) -> None:
    print_table(
        ["component", "scale", "band", "cycle", "sd", "bits", "encoding"],
        [
            [
                index,
                length_text(component.scale, rate_hz) if component.scale else "-",
                band_text(component, rate_hz),
                length_text(component.period, rate_hz) if component.period else "-",
                f"{np.nanstd(component.values):.3g}",
                f"{component.bits:,.0f}",
                component.encoding,
            ]
            for index, component in enumerate(found.components)
        ],
    )
    if not found.cuts:
        print("No structure at separate scales: no cut shortens the description.")
    print()
    print_table(
        ["rank", "cuts", "model bits", "residual bits", "total"],
        [
            [
                rank,
                ", ".join(length_text(cut, rate_hz) for cut in one.cuts) or "none",
                *(f"{bits:,.0f}" for bits in (one.model_bits, one.residual_bits, one.bits)),
            ]
            for rank, one in enumerate(found.ranking, 1)
            if rank <= _RANKS_SHOWN or not one.cuts
        ],
    )
