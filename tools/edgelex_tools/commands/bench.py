"""edgelex bench"""

import argparse
from dataclasses import asdict

from edgelex.arguments import whole_number
from edgelex.errors import EdgelexError
from edgelex_tools.benchmarks import JOBS
from edgelex_tools.benchmarks.job import Figure
from edgelex_tools.benchmarks.suite import PEERS, describe_machine, installed_peers, run_job, set_up
from edgelex_tools.console import print_json, print_table, say

from ._reading import add_reading_options, read_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="an ECG to run on (default: a simulated one)"
    )
    parser.add_argument(
        "--only",
        action="append",
        choices=JOBS,
        metavar="JOB",
        help=f"repeatable: {', '.join(JOBS)}",
    )
    parser.add_argument(
        "--peer",
        action="append",
        choices=(*PEERS, "none"),
        help="repeatable (default: all that are installed)",
    )
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="timings of each (3)")
    parser.add_argument("--quick", action="store_true", help="small sizes: a check, not a result")
    add_reading_options(parser)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _print_job(name: str, figures: list[Figure]) -> None:
    rows = [
        (
            figure.name,
            _number(figure.value),
            figure.unit if figure.ok else "FAILED",
            f"{_number(figure.low)} to {_number(figure.high)}" if figure.low < figure.high else "",
        )
        for figure in figures
    ]
    print(f"\n{name}: {JOBS[name]}")
    print_table(("", "median", "", "spread"), rows)


def run(args: argparse.Namespace) -> None:
    rounds = whole_number("--rounds", args.rounds, 1, 1000)
    wanted = [name for name in PEERS if name in (args.peer or PEERS)]
    peers = {name: version for name, version in installed_peers().items() if name in wanted}
    if absent := [name for name in wanted if name not in peers]:
        say(f'Not installed: {", ".join(absent)}. In the edgelex folder: pip install ".[bench]"')
    recording = read_input(args.input, args) if args.input else None
    bench = set_up(recording, rounds, args.quick, list(peers))
    machine, data = describe_machine(), recording.name if recording else "a simulated ECG"
    say(f"{machine['processor']}, {machine['cores']} cores, on {data}. Keep the machine idle.")
    results = {}
    for name in dict.fromkeys(args.only or JOBS):
        say(f"Running {name}...")
        results[name] = run_job(name, bench)
        if not args.json:
            _print_job(name, results[name])
    if args.json:
        jobs = {name: list(map(asdict, figures)) for name, figures in results.items()}
        print_json({**machine, "data": data, "quick": args.quick, "peers": peers, "jobs": jobs})
    if failed := [
        f"{job}: {f.name}" for job, figures in results.items() for f in figures if not f.ok
    ]:
        raise EdgelexError(f"A check failed ({'; '.join(failed)}). Please report it.")
