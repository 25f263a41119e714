"""`edgelex report`: one HTML file that sums up a recording or an event store."""

import argparse
from pathlib import Path
from typing import Any

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.service.option import Option, add_flags
from edgelex.service.settings import OPTIONS
from edgelex.store.format import is_store
from edgelex.system.atomic import write_atomically
from edgelex_tools.console import check_output, print_json, say
from edgelex_tools.report.of_file import report_recording, report_store

from ._reading import add_reading_options, open_input

_ALARM_OPTIONS = (OPTIONS["limit"], OPTIONS["disable"])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording or an event store")
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html")
    parser.add_argument("--model", help="for a recording; with none, its start is learned")
    parser.add_argument("--source", metavar="NAME", help="for a store: only this source")
    add_flags(parser, _ALARM_OPTIONS)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    check_output(args.output, [args.input, *filter(None, [args.model])])
    if is_store(Path(args.input)):
        if args.model or args.start or args.stop or args.limit or args.disable:
            raise InputError(
                "--model, --from, --to, --limit and --disable are for a recording. Leave them out."
            )
        page, parts = report_store(args.input, args.source)
    else:
        limits, disable = (_given(option, args) for option in _ALARM_OPTIONS)
        model = Model.load(args.model) if args.model else None
        stream = open_input(args.input, args, model.channels if model else ())
        page, parts = report_recording(
            stream,
            model,
            profile=args.profile,
            columns_chosen=bool(args.column),
            notify=say,
            limits=dict(limits),
            disable=disable,
        )
    write_atomically(args.output, page.encode(errors="replace"))
    say(f"Wrote {args.output}.")
    if args.json:
        sources = [
            {
                "source": part["name"],
                "samples": part["samples"],
                "terms": len(part["terms"]),
                "anomalies": part["counts"]["anomaly"],
                "alarms": {kind["condition"]: kind["count"] for kind in part["alarms"]},
            }
            for part in parts
        ]
        print_json({"report": args.output, "sources": sources})


def _given(option: Option, args: argparse.Namespace) -> Any:
    return option.parse(getattr(args, option.field) or [], option.flag)
