"""What the core's monitor gives besides events."""

from dataclasses import dataclass
from typing import NamedTuple

from edgelex.arrays.frames import Floats
from edgelex.events import Event


class Trace(NamedTuple):
    """The events of some samples, and three values for each sample; NaN where there is none."""

    events: list[Event]
    score: Floats  # The join distance of the window that ends there.
    forecast: Floats  # Of the first channel, made before the sample was seen.
    alarm: Floats  # The highest alarm level; 1 is the threshold.


@dataclass(frozen=True)
class TermView:
    """A term of a monitor's vocabulary. `waveform` is (n, channels), one row every `step_s`."""

    number: int
    count: int
    normal: bool
    waveform: Floats
    step_s: float
