"""`edgelex events`: list, filter and export what a store holds."""

import argparse
import math
import sys

from edgelex.errors import InputError
from edgelex.store.reader import Filter, StoreReader
from edgelex.text.wording import NOTABLE
from edgelex_tools.console import print_json, say
from edgelex_tools.report import stored_events

_TYPES = (*NOTABLE, "beat", "segment", "state")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the file given to 'monitor --store'")
    only = parser.add_argument_group("only the events")
    only.add_argument("--type", action="append", choices=_TYPES, help="of this type; repeatable")
    only.add_argument("--source", metavar="NAME", help="of this source")
    only.add_argument("--since", metavar="WHEN", help="from then on: 2025-03-01T09:00, or 2h (ago)")
    only.add_argument("--until", metavar="WHEN", help="before then")
    only.add_argument("--min-score", type=_score, metavar="X", help="with at least this score")
    only.add_argument("--after-id", type=_count, default=0, metavar="ID", help="after this one")
    only.add_argument("--last", type=_count, metavar="N", help="that came last")
    parser.add_argument(
        "--alarms", action="store_true", help="list each alarm once, with its end and who saw it"
    )
    parser.add_argument("--csv", action="store_true", help="print CSV, for a spreadsheet")
    parser.add_argument(
        "--waveform",
        type=_count,
        metavar="ID",
        help="print the samples around an anomaly or alarm, as CSV",
    )


def run(args: argparse.Namespace) -> None:
    if args.csv and args.json:
        raise InputError("Give --csv or --json, not both.")
    if args.alarms and (args.type or args.min_score is not None):
        raise InputError("Alarms have one type and no score. Leave out --type and --min-score.")
    which = Filter(
        types=args.type or (() if args.json or args.csv else NOTABLE),
        source=args.source,
        since=stored_events.parse_when(args.since),
        until=stored_events.parse_when(args.until),
        min_score=args.min_score,
        after_id=args.after_id,
        last=args.last,
    )
    with StoreReader(args.store) as store:
        if args.waveform is not None and args.json:
            print_json(stored_events.waveform_of(store, args.waveform))
        elif args.waveform is not None:
            stored_events.write_waveform(store, args.waveform, sys.stdout)
        elif args.alarms:
            _list_alarms(store, which, args)
        elif args.json:
            for event in store.events(which):
                print_json(event)
        elif args.csv:
            stored_events.write_csv(store.events(which), sys.stdout)
        elif not stored_events.write_list(store, which, sys.stdout):
            say("No such event. Beats and segments are listed only with --type, --json or --csv.")


def _list_alarms(store: StoreReader, which: Filter, args: argparse.Namespace) -> None:
    records = map(stored_events.alarm_record, store.alarms(which))
    if args.json:
        for record in records:
            print_json(record)
    elif args.csv:
        stored_events.write_csv(records, sys.stdout, stored_events.ALARM_COLUMNS)
    elif not stored_events.write_alarms(store, which, sys.stdout):
        say("No such alarm.")


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0")
    return int(text)


def _score(text: str) -> float:
    try:
        if math.isfinite(score := float(text)):
            return score
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a score such as 1.5")
