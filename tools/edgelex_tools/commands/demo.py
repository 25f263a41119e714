"""`edgelex demo`: the whole story on a simulated sensor behind a real serial port."""

import argparse
import tempfile
from pathlib import Path

from edgelex.conditions import CONDITIONS, urgency
from edgelex.text.wording import counted, position
from edgelex_tools.console import print_json, say
from edgelex_tools.demo.story import FILES, RATE_HZ, Outcome, run_demo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"keep {', '.join(FILES)} here")
    parser.add_argument("--web", metavar="[HOST:]PORT", help="run in real time, with the live page")


def run(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(args.out or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        outcome = run_demo(folder, say, args.web)
    if args.json:
        _print_for_programs(outcome)
        return
    _print_for_people(outcome)
    if args.out:
        say(f"Kept {', '.join(FILES)} in {folder}.")
    else:
        say("Next: 'edgelex demo --web 8080' shows it live, and '--out DIR' keeps the report.")


def _print_for_programs(outcome: Outcome) -> None:
    faults = [
        {
            "fault": finding.fault.kind,
            "sample": finding.fault.start,
            "end": finding.fault.end,
            "caught": finding.caught,
            "reported": finding.reported,
            "alarms": finding.alarms,
        }
        for finding in outcome.findings
    ]
    totals = {name: outcome.summary[name] for name in ("samples", "dropped")}
    print_json(
        {
            "model": outcome.model.id,
            "faults": faults,
            "false_alarms": outcome.false_alarms,
            **totals,
        }
    )


def _print_for_people(outcome: Outcome) -> None:
    print(f"\n{'at':<9}{'injected':<18}{'result':<8}{'alarm':<32}found as")
    for finding in outcome.findings:
        at, result = (
            position(finding.fault.start, RATE_HZ, 0),
            "caught" if finding.caught else "MISSED",
        )
        reported = ", ".join(finding.reported).replace("_", " ") or "nothing"
        worst = CONDITIONS.get(min(finding.alarms, key=urgency, default=""))
        alarm = f"{worst.title} ({worst.priority})" if worst else "none"
        print(f"{at:<9}{finding.fault.kind:<18}{result:<8}{alarm:<32}{reported}")
    caught = sum(finding.caught for finding in outcome.findings)
    print(
        f"\nCaught {caught} and missed {len(outcome.findings) - caught}, with "
        f"{counted(outcome.false_alarms, 'false alarm')}. "
        f"{outcome.summary['samples']:,} samples, {outcome.summary['dropped']:,} dropped.",
        flush=True,
    )
