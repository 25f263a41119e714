"""The options and messages of the subcommands that run one job a recording."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from edgelex_tools.console import print_json, print_table, say
from edgelex_tools.fleet import Outcome
from edgelex_tools.training.each import train_each

from ._reading import reading_options


def add_fleet_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many recordings")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument(
        "--workers", type=int, metavar="N", help="local processes; one a core if not given"
    )
    group.add_argument("--redo", action="store_true", help="do not skip what an earlier run did")


def fleet_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `run_jobs`."""
    return {
        "scheduler": args.scheduler,
        "workers": args.workers,
        "redo": args.redo,
        "on_outcome": _say_outcome,
    }


def failures(outcomes: Sequence[Outcome]) -> list[dict[str, str]]:
    return [{"record": o.job.name, "error": o.failure.message} for o in outcomes if o.failure]


def conclude(outcomes: Sequence[Outcome]) -> int:
    """Says how it went. The exit status is 2 only if every recording was bad input."""
    failed = [outcome.failure for outcome in outcomes if outcome.failure]
    reused = sum(outcome.reused for outcome in outcomes)
    if len(outcomes) > 1:
        done = len(outcomes) - len(failed) - reused
        say(f"{done:,} done, {reused:,} skipped as already done, {len(failed):,} failed.")
    if len(failed) == len(outcomes) and all(failure.is_bad_input for failure in failed):
        return 2
    return 1 if failed else 0


def run_each(args: argparse.Namespace, training: Mapping[str, Any]) -> int:
    """`edgelex train --each`."""
    outcomes = train_each(
        args.inputs, args.output, reading_options(args), training, **fleet_options(args)
    )
    models = [
        {"record": o.job.name, "model": str(o.job.outputs[0]), **o.value, "skipped": o.reused}
        for o in outcomes
        if o.value
    ]
    if args.json:
        print_json({"models": models, "failed": failures(outcomes)})
    elif models:
        columns = ["model", "id", "profile", "ram_bytes", "flash_bytes"]
        print_table(columns, [[model[column] for column in columns] for model in models])
    return conclude(outcomes)


def _say_outcome(outcome: Outcome) -> None:
    if outcome.failure:
        say(f"edgelex: {outcome.job.name} failed: {outcome.failure.message}")
    elif outcome.reused:
        say(f"{outcome.job.name}: skipped, already done")
    elif outcome.value:
        say(outcome.value["read"])
        for note in outcome.value["notes"]:
            say(f"  {note}")
