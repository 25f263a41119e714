"""Pictures on disk, drawn with matplotlib and no display."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.system.atomic import write_atomically
from edgelex.system.optional import require
from edgelex_tools.series.gaps import Floats

_FORMATS = ("png", "svg", "pdf")
_MOST_COLUMNS = 3000


def check_picture_path(path: str | os.PathLike[str]) -> str:
    """The format that a name asks for. Call it before slow work, to fail early."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"{path} is no picture's name. End it in .png, .svg or .pdf.")
    require("matplotlib", extra="laptop")
    return suffix


def new_figure(width: float, height: float) -> Any:
    """An empty figure, in inches."""
    return require("matplotlib.figure", extra="laptop").Figure(
        (width, height), layout="constrained"
    )


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=check_picture_path(path), dpi=110)
    write_atomically(path, picture.getvalue())


class TimeAxis:
    """Places samples on a picture: by number, or in a unit of time that suits the span."""

    def __init__(self, count: int, rate_hz: float | None, first_sample: int = 0) -> None:
        self._first, self._per_sample, self.label = first_sample, 1.0, "sample"
        if rate_hz:
            unit, seconds = time_unit(count / rate_hz / 2)
            self._per_sample, self.label = 1 / rate_hz / seconds, f"time ({unit})"

    def at(self, samples: Any) -> Any:
        return (np.asarray(samples) + self._first) * self._per_sample

    def draw(self, axes: Any, series: Floats, **style: Any) -> None:
        """Plots a series. A long one is drawn by its extremes, so that no spike is lost."""
        samples = np.arange(len(series))
        if len(series) > 2 * _MOST_COLUMNS:
            starts = samples[:: len(series) // _MOST_COLUMNS]
            extremes = np.fmin.reduceat(series, starts), np.fmax.reduceat(series, starts)
            samples, series = np.repeat(starts, 2), np.column_stack(extremes).ravel()
        axes.plot(self.at(samples), series, **style)
        axes.margins(x=0)


def time_unit(seconds: float) -> tuple[str, float]:
    """The largest unit of which there is at least one, and its length in seconds."""
    for unit, length in (("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0)):
        if seconds >= length:
            return unit, length
    return "ms", 1e-3


def length_text(samples: float, rate_hz: float | None) -> str:
    """A length for people: in time where the rate is known."""
    if not rate_hz:
        return f"{samples:,.0f} samples" if abs(samples) >= 100 else f"{samples:.3g} samples"
    unit, seconds = time_unit(abs(samples) / rate_hz or 1.0)
    return f"{samples / rate_hz / seconds:.3g} {unit}"
