"""edgelex status DEVICE"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict

from edgelex.conditions import CODES
from edgelex.text.wording import printable
from edgelex_bridge import Code, RefusedError, Status
from edgelex_tools.commands._devices import DEVICE_HELP, add_link_options, link_options
from edgelex_tools.console import print_json
from edgelex_tools.devices.targets import read_status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE", help=DEVICE_HELP)
    add_link_options(parser)


def run(args: argparse.Namespace) -> None:
    first, *behind = statuses = read_status(args.device, link_options(args))
    if args.json:
        board = _fields(behind[0]) if behind else None
        print_json({"device": args.device, **_fields(first), "board": board})
        return
    for status in statuses:
        print(printable(f"{status.kind} {status.name}"))
        for label, text in _lines(status):
            print(printable(f"  {label:<10}{text}"))


def _fields(status: Status) -> dict[str, object]:
    fields = {**asdict(status), "outcome": status.outcome.name.lower(), "alarms": _alarms(status)}
    del fields["units"], fields["has_board"]
    return fields


def _alarms(status: Status) -> list[str]:
    """A later release's condition goes by its number."""
    codes = [code for code in range(status.alarms.bit_length()) if status.alarms >> code & 1]
    return [CODES[code] if code < len(CODES) else f"condition {code}" for code in codes]


def _lines(status: Status) -> Iterator[tuple[str, str]]:
    phases = {"trial": " (a model is on trial)", "receiving": " (a transfer is open)"}
    if status.flash_limit:
        yield "model", f"{status.model or 'none'}{phases.get(status.phase, '')}"
        yield "previous", status.previous or "none"
    if status.outcome != Code.OK:
        yield "last push", str(RefusedError(status.outcome, status.detail))
    rate = f" at {status.rate_hz:g} Hz" if status.rate_hz else ""
    yield "signal", status.signal
    if status.alarms:
        yield "alarms", ", ".join(_alarms(status))
    yield "samples", f"{status.samples:,}{rate}, {status.dropped:,} dropped"
    if status.flash_limit:
        work = f", {status.work_limit:,} steps a sample" if status.work_limit else ""
        yield (
            "room for",
            f"{status.flash_limit:,} bytes of flash, {status.ram_limit:,} of RAM{work}",
        )
        yield "runs", ", ".join(status.features)
        yield "key", "needed" if status.keyed else "none: anyone who reaches it may push"
    if status.peak_cycles and status.mean_cycles:
        yield "cycles", f"{status.mean_cycles:,} a sample, {status.peak_cycles:,} at worst"
    if status.stack_bytes:
        yield "stack", f"{status.stack_bytes:,} bytes at its deepest"
