"""`edgelex ports`: the serial ports that a sensor could be on."""

import argparse
import dataclasses

from edgelex.sources.port import list_candidates
from edgelex.text.wording import printable
from edgelex_tools.console import print_json, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no options of its own."""


def run(args: argparse.Namespace) -> None:
    ports = list_candidates()
    if args.json:
        print_json({"ports": [dataclasses.asdict(port) for port in ports]})
        return
    if not ports:
        say("No serial port was found. Plug the board in, with a cable that carries data.")
    for port in ports:
        print(printable(f"{port.device}  {port.usb_id}  {port.description}".strip()))
        if port.stable_name != port.device:
            print(printable(f"  stable name: {port.stable_name}"))
        if port.problem:
            print(printable(f"  {port.problem}."))
