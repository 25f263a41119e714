"""`edgelex correlate`: states of one series that follow another's at a steady delay."""

import argparse
import math
from dataclasses import asdict

from edgelex.errors import InputError
from edgelex.text.lengths import parse_length
from edgelex_tools.console import print_json, print_table, say
from edgelex_tools.readers import Recording
from edgelex_tools.series.figures import check_picture_path, length_text, save_figure
from edgelex_tools.states.correlation import Link, correlate_states, pattern_text
from edgelex_tools.states.hmm import PatternHmm
from edgelex_tools.states.pictures import links_figure

from ._reading import add_reading_options, read_input
from .states import add_fitting_options, fitted

_SAME_RATE = 1e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="a recording")
    parser.add_argument(
        "second", metavar="B", nargs="?", help="another; or leave it out and give --column twice"
    )
    parser.add_argument(
        "--max-delay", metavar="LENGTH", help="the longest delay to try, either way"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the strongest link")
    add_fitting_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot:
        check_picture_path(args.plot)
    first, second = _read_pair(args)
    rate_hz = first.rate_hz or second.rate_hz
    max_delay = parse_length(args.max_delay, rate_hz) if args.max_delay else None
    hmms = fitted(first.samples, args), fitted(second.samples, args)
    quarter = min(len(first.samples), len(second.samples)) // 4
    if max_delay is not None and max_delay > quarter:
        say(f"Trying delays up to {length_text(quarter, rate_hz)}, a quarter of the recording.")
    links = correlate_states(*hmms, max_delay=max_delay)
    if args.plot:
        series = first.frames[:, 0], second.frames[:, 0]
        save_figure(links_figure(series, hmms, links, rate_hz, first.first_sample), args.plot)
        say(f"Wrote {args.plot}.")
    if args.json:
        states = [[asdict(state) for state in hmm.states] for hmm in hmms]
        delay = links[0].delay if links else None
        rows = [asdict(link) for link in links]
        print_json(
            {
                "linked": bool(links),
                "delay": delay,
                "links": rows,
                "states": states,
                "rate_hz": rate_hz,
            }
        )
    elif links:
        _print(links, hmms, rate_hz)
    else:
        print("No link: no state of B follows a state of A more closely than chance allows.")


def _read_pair(args: argparse.Namespace) -> tuple[Recording, Recording]:
    """One --column serves both files. Of two, the first is A's and the second B's."""
    columns = [[column] for column in args.column or []]
    if len(columns) > 2 or (args.second is None and len(columns) < 2):
        raise InputError("correlate takes two series. Give two files, or --column twice.")
    first, second = (
        read_input(
            path, argparse.Namespace(**{**vars(args), "column": columns[side] if columns else None})
        )
        for path, side in ((args.first, 0), (args.second or args.first, -1))
    )
    rates = first.rate_hz, second.rate_hz
    if rates[0] and rates[1] and not math.isclose(rates[0], rates[1], rel_tol=_SAME_RATE):
        raise InputError(
            f"A is sampled at {rates[0]:g} Hz and B at {rates[1]:g} Hz. Resample one to match."
        )
    return first, second


def _print(links: list[Link], hmms: tuple[PatternHmm, PatternHmm], rate_hz: float | None) -> None:
    rows = [
        [
            pattern_text(hmms[0], link.first),
            pattern_text(hmms[1], link.second),
            length_text(link.delay, rate_hz),
            length_text(link.tolerance, rate_hz),
            f"{link.matches} of {link.visits}",
            f"{link.expected:.1f}",
            f"{link.p_value:.0e}",
            f"{link.distance:.3g}",
        ]
        for link in links
    ]
    print_table(
        ["A enters", "B enters", "delay", "within", "matches", "by chance", "p", "GC"], rows
    )
