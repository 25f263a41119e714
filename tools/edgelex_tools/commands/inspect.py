"""`edgelex inspect`: what a model holds and what it needs."""

import argparse

from edgelex.model import Model
from edgelex.text.wording import printable
from edgelex_tools.console import print_json
from edgelex_tools.report.description import describe_model, description_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .elx file")


def run(args: argparse.Namespace) -> None:
    show_model(Model.load(args.model), as_json=args.json)


def show_model(model: Model, *, as_json: bool) -> None:
    if as_json:
        print_json(describe_model(model))
    else:
        for name, text in description_lines(model):
            print(f"{name:<13}{printable(text)}")
