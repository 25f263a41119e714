"""edgelex discords"""

import argparse
import math
from dataclasses import asdict
from functools import partial

from edgelex import InputError, Model
from edgelex.arguments import whole_number
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.text.lengths import parse_length
from edgelex_tools.console import ProgressLine, print_json, print_table, say
from edgelex_tools.dictionary.discords import MOST_DISCORDS, Discords, model_discords, own_discords
from edgelex_tools.series.gaps import as_series, bridge_gaps
from edgelex_tools.training.period import find_period

from ._reading import add_reading_options, open_input, read_input

_SHORTEST_WINDOW = 16  # A shorter period is taken several times, since few samples match by chance.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the recording to search")
    parser.add_argument("--model", help="what is normal; with none, the rest of the recording")
    parser.add_argument("--window", metavar="LENGTH", help="with no model; its period if not given")
    parser.add_argument("--count", type=int, default=3, metavar="N", help="how many to list (3)")
    add_reading_options(parser)


def _verdict(found: Discords) -> str:
    if found.max_error is None:
        return "Not certified: the model has no e_max."
    if found.lead is None:
        return "Exact: every other window overlaps this one."
    lead = f"the first leads the second by {found.lead:.2f}, and e_max is {found.max_error:.2f}"
    if found.exact:
        return f"Exact: {lead}. A join with all the training data would find it too."
    return f"Not certified: {lead}. A smaller --max-error in training may settle it."


def _without_model(args: argparse.Namespace, count: int) -> tuple[Discords, float | None]:
    recording = read_input(args.input, args)
    if recording.frames.shape[1] > 1:
        raise InputError("With no model, one channel is searched. Choose it with --column.")
    if args.window:
        window = parse_length(args.window, recording.rate_hz)
    elif period := find_period([bridge_gaps(as_series(recording.samples, 16, "A search"))]):
        window = round(period.samples * math.ceil(_SHORTEST_WINDOW / period.samples))
        say(f"The window is {window:,} samples, by the signal's period. --window sets another.")
    else:
        raise InputError(f"{recording.name} has no clear period. Give the --window to compare.")
    advance = partial(ProgressLine(), "Searching")
    found = own_discords(recording.samples, window, count, recording.first_sample, advance)
    return found, recording.rate_hz


def _with_model(args: argparse.Namespace, count: int) -> tuple[Discords, float | None]:
    if args.window:
        raise InputError("A model has its own window. Leave out --window or --model.")
    model = Model.load(args.model)
    stream = open_input(args.input, args, prefer=model.channels)
    described = Description(stream.channels, stream.units, stream.rate_hz, stream.first_sample)
    check_fit(stream.name, described, model, columns_chosen=bool(args.column))
    return model_discords(stream, model, count), stream.rate_hz or model.rate_hz


def run(args: argparse.Namespace) -> None:
    count = whole_number("--count", args.count, 1, MOST_DISCORDS)
    found, rate_hz = (_with_model if args.model else _without_model)(args, count)
    if args.json:
        print_json(asdict(found))
        return
    rows = [
        (
            rank,
            one.start,
            one.end,
            f"{one.start / rate_hz:.2f}" if rate_hz else "",
            f"{one.score:.2f}",
        )
        for rank, one in enumerate(found.discords, 1)
    ]
    print_table(("rank", "start", "end", "time (s)", "score"), rows)
    print(_verdict(found) if args.model else "Exact: each window was compared with all the others.")
