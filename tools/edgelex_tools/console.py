"""How subcommands print: data to stdout, messages to stderr."""

import contextlib
import io
import json
import math
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from edgelex.errors import InputError
from edgelex.text.wording import printable

_HOLD_S = 5.0


@contextlib.contextmanager
def messages_held() -> Iterator[None]:
    """Keeps stderr back for the first seconds, so that a prompt refusal is the only line in a log.

    A person at a terminal is told everything at once.
    """
    real, held, lock = sys.stderr, io.StringIO(), threading.Lock()
    if real.isatty():
        yield
        return

    def release() -> None:
        with lock:
            if sys.stderr is held:
                sys.stderr = real
                real.write(held.getvalue())

    timer = threading.Timer(_HOLD_S, release)
    sys.stderr = held
    timer.start()
    try:
        yield
    except InputError:
        held.truncate(0)
        raise
    finally:
        timer.cancel()
        release()


def say(message: str) -> None:
    """Tells the person something, on stderr."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """Prints one line of strict JSON: numpy values become plain ones, and NaN becomes null."""
    print(json.dumps(_plain(value), allow_nan=False))


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints aligned columns: the first to the left, the others to the right."""
    lines = [[printable(str(cell)) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *others in lines:
        cells = [cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)]
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def check_output(name: str, inputs: Iterable[str]) -> None:
    """Refuses an -o before the work, so that none is wasted and no input is overwritten."""
    output = Path(name)
    if output.is_dir():
        raise InputError(f"{output} is a folder. Give -o a file name.")
    if not output.parent.is_dir():
        raise InputError(f"The folder {output.parent} does not exist. Make it, or change -o.")
    if output.exists() and any(Path(path).exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is also an input. Give -o another name.")


class ProgressLine:
    """Shows `(step, fraction done)`: redrawn in place on a terminal, else one line a step."""

    def __init__(self) -> None:
        self._shown = ("", -1)

    def __call__(self, step: str, fraction: float) -> None:
        percent = int(100 * fraction)
        if not sys.stderr.isatty():
            if step != self._shown[0]:
                say(f"{step}...")
        elif (step, percent) != self._shown:
            text = f"{printable(step)} {percent}%" if percent < 100 else ""
            print(f"\r\x1b[K{text}\r", end="", file=sys.stderr, flush=True)
        self._shown = (step, percent)
