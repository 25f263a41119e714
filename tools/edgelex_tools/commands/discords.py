"""edgelex discords"""

import argparse
from dataclasses import asdict

from edgelex import Model
from edgelex.arguments import whole_number
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex_tools.console import print_json, print_table
from edgelex_tools.dictionary.discords import MOST_DISCORDS, Discords, model_discords

from ._reading import add_reading_options, open_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the recording to search")
    parser.add_argument("--model", required=True, help="a model from 'edgelex train'")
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


def run(args: argparse.Namespace) -> None:
    count = whole_number("--count", args.count, 1, MOST_DISCORDS)
    model = Model.load(args.model)
    stream = open_input(args.input, args, prefer=model.channels)
    described = Description(stream.channels, stream.units, stream.rate_hz, stream.first_sample)
    check_fit(stream.name, described, model, columns_chosen=bool(args.column))
    found = model_discords(stream, model, count)
    if args.json:
        print_json(asdict(found))
        return
    rate_hz = stream.rate_hz or model.rate_hz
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
    print(_verdict(found))
