"""What every source hands to the monitor loop."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from edgelex.arrays.frames import Frames


@dataclass(frozen=True)
class Description:
    """Describes the samples that follow. An unknown name or unit is an empty string."""

    channels: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float | None = None
    first_sample: int = 0


@dataclass(frozen=True)
class Gap:
    """`count` samples with no value. A "gap" was lost on the way; a lead-off was reported."""

    count: int
    state: Literal["gap", "lead_off", "disconnected"]


Item: TypeAlias = Description | Frames | Gap


class Source(ABC):
    """A `Description`, then frames and gaps in order. Only the loop's thread calls it."""

    live = False
    """Whether samples arrive by the clock, and so will not wait for us."""

    patience_s = math.inf
    """How long a stuck sink may hold this source up while it runs ahead of real time."""

    behind = True
    """Whether `read` has more to give at once."""

    ended = False
    bad_lines = 0
    measured_rate_hz: float | None = None

    trouble: str | None = None
    """The signal state to report while no sample comes that could show it."""

    fault: str | None = None
    """Why it ended, if that was not the end of its input."""

    def foresee(self, earlier: Source | None) -> Description | None:
        """What it will give, if that is known before it starts. InputError if it would be refused.

        `earlier` is a source that has been reading the same address.
        """
        return None

    def leave_open(self) -> None:  # noqa: B027
        """Makes `close` keep what cannot be opened twice, for `take_over` or else `let_go`."""

    def take_over(self, earlier: Source) -> None:  # noqa: B027
        """Before `start`: reads on from where a closed source of the same address stopped."""

    def let_go(self) -> None:  # noqa: B027
        """Closes what was left open, unless it has been taken over."""

    @abstractmethod
    def start(self, wake: Callable[[], None]) -> None:
        """Begins. A live source calls `wake`, from any thread, when it has more to read."""

    @abstractmethod
    def read(self) -> list[Item]:
        """Returns a bounded amount of what has arrived, and never waits for a device."""

    @abstractmethod
    def stop_reading(self) -> None:
        """Asks it to let go of the device or file, without waiting for that."""

    @abstractmethod
    def close(self) -> list[Item]:
        """Stops, and returns what had arrived but was not yet read."""
