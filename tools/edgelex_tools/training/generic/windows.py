"""Chooses the main dictionary's window, and the time scale of the other gauges."""

import math
from dataclasses import dataclass, replace

from edgelex.errors import InputError
from edgelex.host.gauges import WINDOW_CELLS
from edgelex.host.limits import checked_window
from edgelex.text.wording import duration

from ..job import TrainingJob
from ..period import CLEAR_STRENGTH, find_period

LEAST_SAMPLES = 100
# Every window of the data is scored against the others, and a spread needs a few such scores.
LEAST_WINDOWS = 4
# Below this, windows of noise match each other by chance.
SHORTEST_WINDOW = 20
APERIODIC_WINDOW = 64
VIBRATION_SCALE = 256
# A shorter window than the period is watched beside the period, unless it is shorter by more than
# this: then the user wants quick answers about a detail.
MOST_WINDOWS_IN_PERIOD = 4


@dataclass(frozen=True)
class Windows:
    main: int
    scale: int  # The window of the gauges, which cells divide.
    period: float | None
    note: str
    is_regular: bool  # The period is a clear one.

    @property
    def cell_samples(self) -> int:
        return max(1, round(self.scale / WINDOW_CELLS))


def choose_windows(job: TrainingJob) -> Windows:
    lengths = [len(stretch) for stretch in job.stretches]
    longest = _longest_window(lengths)
    if sum(lengths) < LEAST_SAMPLES or longest < WINDOW_CELLS:
        raise InputError(
            f"There are only {sum(lengths):,} usable samples, at most {max(lengths):,} in a row. "
            f"Give at least {LEAST_SAMPLES} in a row, and ten cycles of the signal if you can."
        )
    found = find_period(job.stretches)
    period = found.samples if found else None
    is_regular = bool(found and found.strength >= CLEAR_STRENGTH)
    cycles = period and round(period * math.ceil(SHORTEST_WINDOW / period))
    if job.window is not None:
        window = checked_window(job.window)
        if window > longest:
            raise InputError(
                f"The data is too short for a window of {window:,} samples. "
                f"Give more data, or a window of at most {longest:,}."
            )
        beside = cycles and window < cycles <= min(MOST_WINDOWS_IN_PERIOD * window, longest)
        scale = cycles if cycles and beside else max(window, WINDOW_CELLS)
        return Windows(window, scale, period, _period_note(period, job.rate_hz), is_regular)
    hinted = [hint for hint in job.window_hints if SHORTEST_WINDOW <= hint <= longest // 2]
    window = min(cycles or min(hinted, default=APERIODIC_WINDOW), longest)
    note = f"{_period_note(period, job.rate_hz)} The window is {_length(window, job.rate_hz)}."
    return Windows(window, window, period, note, is_regular)


def widened(windows: Windows, job: TrainingJob) -> Windows:
    """For a vibration, whose single cycles say nothing and come by the thousand."""
    longest = _longest_window([len(stretch) for stretch in job.stretches])
    return replace(windows, scale=max(windows.scale, min(VIBRATION_SCALE, longest // 8)))


def _longest_window(lengths: list[int]) -> int:
    """The longest window that fits LEAST_WINDOWS times, after each stretch has lost half of one."""
    lengths = sorted(lengths, reverse=True)[:LEAST_WINDOWS]
    fitting = sorted(int(n / (k + 1.5)) for n in lengths for k in range(LEAST_WINDOWS))
    return min(fitting[-LEAST_WINDOWS], 1 << 16)


def _period_note(period: float | None, rate_hz: float | None) -> str:
    if period is None:
        return "The signal has no clear period."
    return f"The signal repeats every {_length(round(period), rate_hz)}."


def _length(samples: int, rate_hz: float | None) -> str:
    return f"{samples:,} samples" + (f" ({duration(samples / rate_hz)})" if rate_hz else "")
