"""edgelex export MODEL --c-header FILE"""

import argparse
from pathlib import Path

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.system.atomic import write_atomically
from edgelex_tools.console import print_json, say
from edgelex_tools.devices.c_header import c_header


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .elx file")
    parser.add_argument("--c-header", metavar="FILE", required=True, help="the header to write")
    parser.add_argument("--name", default="edgelex_model", help="of the C array (edgelex_model)")


def run(args: argparse.Namespace) -> None:
    model = Model.load(args.model)
    if Path(args.c_header).exists() and Path(args.c_header).samefile(args.model):
        raise InputError(f"{args.c_header} is the model itself. Name another file for the header.")
    write_atomically(args.c_header, c_header(model, args.name).encode("ascii"))
    if args.json:
        print_json({"file": args.c_header, "id": model.id, "flash_bytes": model.flash_bytes})
    else:
        say(f"Wrote {args.c_header}: the model {model.id}, {model.flash_bytes:,} bytes of flash.")
