"""What happens to a source's alarms between samples: at its start, in silence and at its end."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from edgelex.alarm_board import AlarmBoard
from edgelex.events import Event
from edgelex.model import limits_of
from edgelex.model.limits import disabled_conditions
from edgelex.service.alarm_file import AlarmFile, Memory
from edgelex.service.alarms import NO_SIGNAL, Alarms
from edgelex.service.outputs import Outputs
from edgelex.service.settings import SourceSettings
from edgelex.sinks.base import FeedStatus
from edgelex.sources.live import SILENCE_S


class AlarmLife:
    """`publish` takes events the way of a monitor's. A reload sets `settings`."""

    def __init__(
        self,
        alarms: Alarms,
        status: FeedStatus,
        settings: SourceSettings,
        state: Path | None,
        sinks: Outputs,
        publish: Callable[[Sequence[Event]], None],
    ) -> None:
        self.settings = settings
        self._alarms, self._status, self._state = alarms, status, state
        self._sinks, self._publish = sinks, publish
        self._file: AlarmFile | None = None
        self._lost_s = math.inf

    def recall(self) -> None:
        """Takes up what an earlier process left. A replay begins afresh."""
        if self._status.live:
            saved = self._open_file()
            alarms = tuple(self._sinks.recall(self._status.name, saved.alarms))
            self._alarms.take_over(replace(saved, alarms=alarms), renamed=False)

    def take_over(self, memory: Memory, *, renamed: bool) -> None:
        """Takes up the alarms of the feed that a reload has closed."""
        self._open_file()
        self._publish(self._alarms.take_over(memory, renamed=renamed))

    def report_silence(self, state: str) -> None:
        if NO_SIGNAL not in self._disabled():
            self._publish(self._alarms.silence_began(state))

    def tend(self) -> None:
        """Passes on what people did at the board. It is called after the feed has ended, too."""
        status = self._status
        if status.board.active():
            self._publish(self._alarms.clearings(self._disabled(), status.next_sample))
        if time.monotonic() - self._lost_s > SILENCE_S:
            self._lost_s = math.inf
            self.report_silence("disconnected")
        for alarm in status.board.take_acknowledged():
            self._sinks.amend(status, alarm)
        self.save()

    def save(self) -> None:
        if self._file:
            self._file.keep(self._status.board)

    def source_ended(self, *, as_asked: bool) -> None:
        """A recording's alarms end with it. A live source's stay open, as it may come back.

        If the service goes on without a live source, that is a silence like any other.
        """
        if not self._status.live:
            for alarm in self._alarms.end_all():
                self._sinks.amend(self._status, alarm)
        elif not as_asked:
            self._lost_s = time.monotonic()

    def retire(self) -> None:
        """Clears the alarms of a source that nothing will watch any more."""
        self._publish(self._alarms.source_ends())
        if self._file:
            self._file.settle(AlarmBoard())
            self._file = None

    def close(self) -> None:
        self._lost_s = math.inf
        self.tend()
        if self._file:
            self._file.settle(self._status.board)

    def _open_file(self) -> Memory:
        self._file = AlarmFile(self._state, self.settings.state_name) if self._state else None
        return self._file.saved if self._file else Memory()

    def _disabled(self) -> list[str]:
        model = self._status.model
        return [*self.settings.disable, *(disabled_conditions(limits_of(model)) if model else ())]
