"""What a sink sees, and what the loop asks of it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from edgelex.alarm_board import AlarmBoard, ShownAlarm
from edgelex.arrays.frames import Frames
from edgelex.events import AlarmEvent, Event

if TYPE_CHECKING:
    from edgelex._core.monitor import Trace
    from edgelex.model import Model
    from edgelex.monitor import Monitor
    from edgelex.store.history import Waveform

log = logging.getLogger(__name__)

MAX_CHUNK_FRAMES = 8192


@dataclass(eq=False)
class FeedStatus:
    """One source and its monitor, as they are now. Only the loop's thread may use `monitor`.

    `phase` is "waiting" (for a first sample), "learning", "monitoring" or "ended".
    `next_sample` numbers the next sample to arrive; `last_sample_s` is on the monotonic clock.
    `rate_bpm` is the heart rate, or None while it is not trusted or no beat has come of late.
    """

    name: str
    live: bool
    phase: str = "waiting"
    signal: str = "ok"
    channels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    rate_hz: float | None = None
    measured_rate_hz: float | None = None
    model: Model | None = None
    monitor: Monitor | None = None
    learned_share: float = 0.0
    next_sample: int = 0
    last_sample_s: float | None = None
    samples: int = 0
    missing: int = 0
    dropped: int = 0
    bad_lines: int = 0
    events: dict[str, int] = field(default_factory=dict)
    board: AlarmBoard = field(default_factory=AlarmBoard)
    rate_bpm: float | None = None
    heartbeat_s: int | None = None
    """How often a quiet device reports. It sends no samples, and there is no `monitor`."""
    alarms: int = 0
    """How many it has raised."""
    call_normal: Callable[[Sequence[Frames], str], str] | None = None
    """Extends the model by these stretches, on someone's word. None if it could not be undone."""

    @property
    def anomalies(self) -> int:
        return self.events.get("anomaly", 0)


@dataclass(frozen=True)
class Chunk:
    """Up to MAX_CHUNK_FRAMES monitored frames, possibly none, and the events decided meanwhile.

    `trace` is None for a gap, and when no sink wants it. `alarms` has the alarm of each alarm
    event, in order, as that event left it. Nothing here is changed later.
    """

    feed: FeedStatus
    first_sample: int
    frames: Frames
    events: Sequence[Event]
    trace: Trace | None = None
    alarms: Sequence[ShownAlarm] = ()


class Sink:
    """Every method runs on the loop's thread, and none but `close` may wait for anything."""

    name = ""
    wants_trace = False

    lost = 0
    """Events or rows that this sink will never deliver."""

    problem: str | None = None
    """What keeps it from delivering just now."""

    finished = False
    """Its reader has gone for good, and the monitor should stop."""

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        """Sees samples as they come. While a model is learned, their chunks come much later."""

    def publish(self, chunk: Chunk) -> None:
        """Sees each chunk, in order."""

    def attach(self, feeds: Sequence[FeedStatus]) -> None:
        """Sees all the feeds, and the alarms that they bring along, at the start and at reloads."""

    def amend(self, feed: FeedStatus, alarm: ShownAlarm) -> None:
        """Sees what no event tells: an alarm was acknowledged, or ended with its recording."""

    def illustrate(self, feed: FeedStatus, raised: AlarmEvent, strip: Waveform) -> None:
        """Sees the strip of a quiet device's alarm, which comes after its event."""

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        """Runs about five times a second, samples or not."""

    @property
    def waiting(self) -> int:
        """Events or rows in its queue."""
        return 0

    def crowded_s(self) -> float | None:
        """None while its queue is short, else the seconds since the queue last moved.

        The loop holds a replay back while a sink is crowded, so that it loses nothing.
        """
        return None

    def close(self, patience_s: float) -> None:
        """Delivers what is queued, giving up after `patience_s` without progress."""

    def _fail(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            log.warning(f"{problem}. Monitoring goes on.")

    def _recover(self, message: str) -> None:
        if self.problem is not None:
            self.problem = None
            log.info(message)
