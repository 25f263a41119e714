"""edgelex rollback DEVICE..."""

import argparse

from edgelex_tools.commands._devices import DEVICE_HELP, add_link_options, link_options, report_each
from edgelex_tools.devices.targets import roll_back


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("devices", metavar="DEVICE", nargs="+", help=DEVICE_HELP)
    add_link_options(parser)


def run(args: argparse.Namespace) -> int:
    options = link_options(args)
    return report_each(args.devices, lambda address: roll_back(address, options), args.json)
