"""`edgelex monitor`: watch a serial port, a recording or standard input."""

import argparse
from pathlib import Path

from edgelex.service.config import load_settings
from edgelex.service.loop import Service
from edgelex.service.option import add_flags
from edgelex.service.settings import OPTIONS
from edgelex_tools.commands._toolbox import HostToolbox


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="these settings and several sources, in TOML"
    )
    add_flags(parser, OPTIONS.values())


def run(args: argparse.Namespace) -> int:
    config = Path(args.config) if args.config else None
    return Service(lambda: load_settings(vars(args), config, args.json), HostToolbox()).run()
