"""`edgelex evaluate`: scores against reference labels."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from edgelex import Model
from edgelex.text.wording import printable
from edgelex_tools.console import print_json, print_table
from edgelex_tools.evaluation import alarms, anomalies, beats
from edgelex_tools.evaluation.records import ANNOTATOR, Method, anomaly_results, evaluate, summarize

from ._fleet import add_fleet_options, conclude, failures, fleet_options
from ._reading import add_reading_options, reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records", nargs="+", metavar="RECORD", help="recordings, or folders of them"
    )
    parser.add_argument("--model", type=Path, help="score this model, and not the defaults")
    parser.add_argument(
        "--labels",
        metavar="NAME",
        help="the WFDB annotator (atr if not given), or the label column",
    )
    parser.add_argument(
        "--leads", type=int, choices=(1, 2), help="ECG leads to use; 1 if not given"
    )
    parser.add_argument(
        "--learning", metavar="LENGTH", help="the start that is not scored; for beats, 5min"
    )
    parser.add_argument(
        "--annotations", type=Path, metavar="DIR", help=f"write beats to DIR/RECORD.{ANNOTATOR}"
    )
    parser.add_argument(
        "--cache", type=Path, metavar="DIR", help="where finished scores are kept for a rerun"
    )
    parser.add_argument(
        "--false-alarms", type=float, metavar="N", help="the sensitivity of models trained here"
    )
    add_reading_options(parser)
    add_fleet_options(parser)


def run(args: argparse.Namespace) -> int:
    model = Model.load(args.model).to_bytes() if args.model else None
    method = Method(
        reading_options(args), model, args.labels, args.leads, args.learning, args.false_alarms
    )
    cache = args.cache or _user_cache() / "edgelex" / "evaluate"
    outcomes = evaluate(args.records, method, cache, args.annotations, **fleet_options(args))
    scores: dict[str, list[dict[str, Any]]] = {}
    for value in filter(None, (outcome.value for outcome in outcomes)):
        scores.setdefault(value["kind"], []).append(value["score"])
    raised = [o.value["alarms"] for o in outcomes if o.value and "alarms" in o.value]
    if args.json:
        summaries = {kind: summarize(kind, values) for kind, values in scores.items()}
        summaries |= {"alarms": alarms.summarize(raised)} if raised else {}
        print_json({**summaries, "failed": failures(outcomes)})
    else:
        for number, (kind, values) in enumerate(scores.items()):
            print("\n" * bool(number), end="")
            _print_scores(kind, values)
        headings, rows = alarms.table(raised)
        if rows:
            print()
            print_table(headings, rows)
    return conclude(outcomes)


def _print_scores(kind: str, scores: list[dict[str, Any]]) -> None:
    if kind in ("beats", "pulse"):
        table = beats.format_table([beats.BeatScore.from_dict(score) for score in scores])
        print("\n".join(map(printable, table.splitlines())))
    else:
        print_table(*anomalies.table(anomaly_results(kind, scores)))
    if kind == "labelled":
        print()
        print_table(*anomalies.alarm_table(anomaly_results(kind, scores)))


def _user_cache() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(named or os.path.expanduser(usual))  # noqa: PTH111 (Path's raises with no home)
