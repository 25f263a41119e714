"""edgelex push MODEL DEVICE..."""

import argparse
import sys

from edgelex.model import Model
from edgelex_tools.commands._devices import DEVICE_HELP, add_link_options, link_options, report_each
from edgelex_tools.console import ProgressLine
from edgelex_tools.devices.targets import push_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .elx file")
    parser.add_argument("devices", metavar="DEVICE", nargs="+", help=DEVICE_HELP)
    add_link_options(parser)


def run(args: argparse.Namespace) -> int:
    model, options, line = Model.load(args.model), link_options(args), ProgressLine()

    def progress(held_bytes: int) -> None:
        if len(args.devices) == 1 and sys.stderr.isatty():
            line(f"Sending {model.id}", held_bytes / model.flash_bytes)

    return report_each(
        args.devices, lambda address: push_model(model, address, options, progress), args.json
    )
