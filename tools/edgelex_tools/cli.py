"""The `edgelex` command: finds the subcommand, runs it, and turns failures into one line."""

import argparse
import contextlib
import errno
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from edgelex.errors import EdgelexError, InputError
from edgelex.text.wording import printable
from edgelex_tools.console import messages_held

COMMANDS = {
    "demo": "the whole story on a simulated sensor; needs no hardware or data",
    "train": "learn a model from recordings",
    "monitor": "watch a serial port, a recording or stdin",
    "inspect": "what a model holds and what it needs",
    "ports": "list the serial ports",
    "events": "list, filter and export stored events",
    "report": "sum up a recording or an event store in one HTML file",
    "push": "send a model to devices",
    "status": "ask a device what it runs",
    "rollback": "return a device to its previous model",
    "export": "write a model as a C header",
    "forecast": "predict what comes next",
    "discords": "the most unusual windows of a recording, with a certificate",
    "states": "find hidden states (the pattern HMM)",
    "correlate": "find a delayed link between two series",
    "scales": "split a series into its time scales",
    "evaluate": "score the monitor against reference labels",
    "bench": "measure speed beside the installed peers",
}
# These read their input, work, and print once.
_ONE_SHOT = ("train", "report", "forecast", "discords", "states", "correlate", "scales")

# What the user can do about a system error, and whether the fault is in what they gave (2).
_CURES = {
    errno.ENOENT: ("Check the path.", 2),
    errno.ENOTDIR: ("Check the path.", 2),
    errno.EISDIR: ("Name a file.", 2),
    errno.ENAMETOOLONG: ("Choose a shorter name.", 2),
    errno.EACCES: ("Check its permissions, or choose another place.", 1),
    errno.EROFS: ("Choose a place that can be written.", 1),
    errno.ENOSPC: ("Free some space, or choose another disk.", 1),
}
_INTERRUPTED = 130  # What a shell reports for Ctrl-C.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def _parser(chosen: str | None) -> _Parser:
    """Only the chosen subcommand is imported."""
    parser = _Parser(
        prog="edgelex",
        description="Which pattern is this, is it abnormal, and what comes next?",
        epilog="New here? Run 'edgelex demo'. Not a certified medical device.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        if name == chosen:
            module = importlib.import_module(f"edgelex_tools.commands.{name}")
            module.add_arguments(subparser)
            subparser.add_argument("--json", action="store_true", help="print JSON, for programs")
            subparser.set_defaults(run=module.run)
    return parser


def _run(arguments: Sequence[str]) -> int:
    parser = _parser(arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    if args.version:
        from importlib.metadata import version

        print(f"edgelex {version('edgelex')}")
        return 0
    if args.command is None:
        parser.error("No command was given")
    with messages_held() if args.command in _ONE_SHOT else contextlib.nullcontext():
        status: int | None = args.run(args)
    sys.stdout.flush()
    return status or 0


def _explain(error: Exception) -> tuple[str, int]:
    """The line to print and the exit status."""
    if isinstance(error, EdgelexError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError):
        cure, status = _CURES.get(error.errno or 0, ("", 1))
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. {cure}", status
    if isinstance(error, MemoryError):
        return "Out of memory. Take a shorter stretch with --from and --to.", 1
    return (
        f"A fault in edgelex ({type(error).__name__}: {error}). "
        "Please report it, with the details that EDGELEX_DEBUG=1 prints.",
        1,
    )


def _release_stdout() -> None:
    """Python flushes stdout at exit, and would complain again of a closed pipe or a full disk."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command, and returns its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:
        return 0
    except KeyboardInterrupt:
        print("edgelex: Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except Exception as error:
        if os.environ.get("EDGELEX_DEBUG"):
            raise
        message, status = _explain(error)
        print(f"edgelex: {printable(message).strip()}", file=sys.stderr)
        return status
    finally:
        _release_stdout()
