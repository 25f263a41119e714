"""`edgelex states`: the hidden states of one channel."""

import argparse
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from edgelex.text.lengths import parse_length
from edgelex_tools.console import print_json, print_table, say
from edgelex_tools.readers import Recording
from edgelex_tools.series.figures import check_picture_path, length_text, save_figure
from edgelex_tools.states.hmm import DEFAULT_STATES, PatternHmm, learn_states
from edgelex_tools.states.pictures import states_figure

from ._reading import add_reading_options, read_input

_LEAST_LISTED = 0.1  # Of a transition's probability.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording")
    parser.add_argument("--plot", metavar="FILE", help="draw the states and their transitions")
    parser.add_argument("--trend", metavar="LENGTH", help="forecast the slope over this length")
    parser.add_argument(
        "--after", default="0", metavar="LENGTH", help="start the trend this far ahead"
    )
    add_fitting_options(parser)
    add_reading_options(parser)


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fitting (chosen from the data unless given)")
    group.add_argument(
        "--max-states", type=int, default=DEFAULT_STATES, metavar="N", help="default: %(default)s"
    )
    group.add_argument(
        "--max-error", type=float, metavar="E", help="a line's largest sum of squared residuals"
    )
    group.add_argument(
        "--max-spread", type=float, metavar="R", help="a cluster's largest relative error, as 0.1"
    )
    group.add_argument(
        "--every-boundary", action="store_true", help="try every sample as a line's end; slower"
    )


def fitted(samples: ArrayLike, args: argparse.Namespace) -> PatternHmm:
    names = "max_states", "max_error", "max_spread", "every_boundary"
    return learn_states(samples, **{name: getattr(args, name) for name in names})


def run(args: argparse.Namespace) -> None:
    if args.plot:
        check_picture_path(args.plot)
    recording = read_input(args.input, args)
    hmm = fitted(recording.samples, args)
    trend = None
    if args.trend:
        length, after = (parse_length(text, recording.rate_hz) for text in (args.trend, args.after))
        trend = hmm.trend(length, after)
    if args.plot:
        figure = states_figure(
            recording.frames[:, 0], hmm, recording.rate_hz, recording.first_sample
        )
        save_figure(figure, args.plot)
        say(f"Wrote {args.plot}.")
    if args.json:
        print_json({**_as_json(hmm, recording), "trend": trend})
    else:
        _print(hmm, recording.rate_hz, trend)


def _as_json(hmm: PatternHmm, recording: Recording) -> dict[str, object]:
    first = recording.first_sample
    return {
        "states": [asdict(state) for state in hmm.states],
        "transitions": hmm.transitions,
        "lines": [{**vars(n), "start": first + n.start, "end": first + n.end} for n in hmm.lines],
        "outlook": asdict(hmm.outlook()),
        "log_probabilities": hmm.log_probabilities,
        "max_error": hmm.max_error,
        "max_spread": hmm.max_spread,
        "rate_hz": recording.rate_hz,
    }


def _print(hmm: PatternHmm, rate_hz: float | None, trend: float | None) -> None:
    per_unit, unit = (rate_hz, "a second") if rate_hz else (1.0, "a sample")
    rows = []
    for number, (state, chances) in enumerate(zip(hmm.states, hmm.transitions, strict=True)):
        likely = [to for to in np.argsort(-chances)[:3] if chances[to] >= _LEAST_LISTED]
        lengths = (length_text(length, rate_hz) for length in (state.length, state.length_sd))
        slopes = (f"{slope * per_unit:.3g}" for slope in (state.slope, state.slope_sd))
        following = ", ".join(f"{to} ({chances[to]:.0%})" for to in likely)
        rows.append([number, state.count, *lengths, *slopes, following])
    print_table(["state", "lines", "length", "sd", f"slope {unit}", "sd", "then"], rows)
    now = hmm.outlook()
    print(
        f"\nNow: state {now.state} for {length_text(now.age, rate_hz)}, with about "
        f"{length_text(now.remaining, rate_hz)} to go; then most likely state {now.next_state}."
    )
    if trend is not None:
        print(f"Trend: {trend * per_unit:.3g} {unit}.")
    print(f"Limits: {hmm.max_error:.4g} on a line's error, {hmm.max_spread:.3g} on a cluster's.")
