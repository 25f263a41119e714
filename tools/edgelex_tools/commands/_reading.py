"""The options with which every subcommand reads a recording."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

from edgelex.service.option import add_flags
from edgelex.service.settings import OPTIONS, READING, TABLES
from edgelex_tools.console import say
from edgelex_tools.readers import Recording, RecordingStream, open_recording

# The attribute that each option sets, and the reader's argument that takes it.
_ARGUMENTS = {
    "column": "columns",
    "rate": "rate_hz",
    "start": "start",
    "stop": "stop",
    "profile": "profile",
    "separator": "separator",
    "decimal": "decimal",
    "date_order": "date_order",
    "sheet": "sheet",
    "pattern": "pattern",
}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """They are the monitor's, but for --rate: no clock can measure a recording's."""
    shared = [option for option in OPTIONS.values() if option.group in (READING, TABLES)]
    add_flags(parser, shared)[READING].add_argument(
        "--rate", type=_rate_hz, metavar="HZ", help="samples a second, if the file does not say"
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keyword arguments of `read_recording`."""
    given = {argument: getattr(args, name, None) for name, argument in _ARGUMENTS.items()}
    return {argument: value for argument, value in given.items() if value is not None}


def read_input(
    path: str | os.PathLike[str], args: argparse.Namespace, prefer: Sequence[str] = ()
) -> Recording:
    """Reads a whole recording and says what was read. `prefer` names a model's channels."""
    stream = open_recording(path, prefer=prefer, **reading_options(args))
    recording = stream.read()
    say_read(stream)
    return recording


def open_input(
    path: str | os.PathLike[str], args: argparse.Namespace, prefer: Sequence[str] = ()
) -> RecordingStream:
    """Opens a recording to be read in chunks, and says what is known of it so far."""
    stream = open_recording(path, prefer=prefer, **reading_options(args))
    say_read(stream)
    return stream


def say_read(stream: RecordingStream) -> None:
    say(stream.describe())
    for note in stream.notes:
        say(f"  {note}")


def _rate_hz(text: str) -> float:
    try:
        return float(text.lower().removesuffix("hz"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 250") from None
