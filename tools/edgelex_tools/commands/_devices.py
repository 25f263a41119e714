"""The options and the report that push, status and rollback share."""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import asdict
from threading import Semaphore, Thread

from edgelex.errors import InputError
from edgelex.provisioning import read_key
from edgelex.text.wording import printable
from edgelex_tools.console import print_json, say
from edgelex_tools.devices.targets import LinkOptions, Outcome

DEVICE_HELP = "a serial port or socket://HOST:PORT; add #SOURCE for one of a monitor's several"
_AT_ONCE = 16


def add_link_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--key-file", metavar="FILE", help="the device's key (or set EDGELEX_KEY_FILE)"
    )
    parser.add_argument("--baud", type=int, default=115200, help="of a serial port (115200)")
    parser.add_argument(
        "--timeout",
        type=float,
        default=10.0,
        metavar="S",
        help="seconds to wait for an answer (10)",
    )
    parser.add_argument(
        "--only",
        choices=("monitor", "board"),
        help="of a monitor and the microcontroller whose port it holds, only this one",
    )


def link_options(args: argparse.Namespace) -> LinkOptions:
    if not 0 < args.timeout < float("inf"):
        raise InputError("--timeout must be a positive number of seconds.")
    if not 0 < args.baud < 1 << 31:
        raise InputError("--baud must be a positive number, such as 115200.")
    return LinkOptions(read_key(args.key_file), args.baud, args.timeout, args.only)


def report_each(
    addresses: Sequence[str], act: Callable[[str], list[Outcome]], as_json: bool
) -> int:
    """Acts on the devices side by side, reports in their order, and returns the exit status."""
    turns = Semaphore(_AT_ONCE)
    jobs: dict[str, Future[list[Outcome]]] = {address: Future() for address in addresses}

    def work(address: str) -> None:
        with turns:
            try:
                jobs[address].set_result(act(address))
            except Exception as error:
                jobs[address].set_exception(error)

    # Not an executor, whose threads would hold Ctrl-C back until every transfer had ended.
    for address in jobs:
        Thread(target=work, args=(address,), daemon=True).start()
    status = 0
    for job in jobs.values():
        for outcome in job.result():
            _report(outcome, as_json)
            status = max(status, outcome.exit_status)
    return status


def _report(outcome: Outcome, as_json: bool) -> None:
    if outcome.error:
        kept = f" The {outcome.kind} still runs {outcome.model}." if outcome.model else ""
        say(f"edgelex: {outcome.device}: {outcome.error}.{kept}")
    if as_json:
        print_json({"ok": not outcome.error, **asdict(outcome)})
    elif not outcome.error:
        verb = "now runs" if outcome.changed else "already runs"
        resumed = f" (resumed at byte {outcome.resumed_at:,})" if outcome.resumed_at else ""
        print(printable(f"{outcome.device}: the {outcome.kind} {verb} {outcome.model}{resumed}"))
