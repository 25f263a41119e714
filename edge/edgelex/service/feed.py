"""One source and its monitor: items come in, and chunks go out to the sinks."""

from __future__ import annotations

import dataclasses
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edgelex._core.monitor import Trace
from edgelex.arrays.frames import Frames
from edgelex.errors import InputError
from edgelex.events import AlarmEvent, Event, SignalEvent, SummaryEvent
from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.profiles import PROFILES
from edgelex.service.alarm_file import Memory
from edgelex.service.alarm_life import AlarmLife
from edgelex.service.alarms import Alarms
from edgelex.service.backlog import Backlog, frames_of, length_of
from edgelex.service.corrections import Corrections
from edgelex.service.intake import Intake
from edgelex.service.keeper import ModelKeeper
from edgelex.service.learner import Learner
from edgelex.service.limits import check_limits, usable_limits
from edgelex.service.lookout import WATCHED, Lookout, is_watched
from edgelex.service.opening import open_source, untrained_model
from edgelex.service.outputs import Outputs
from edgelex.service.settings import LifeSettings, SourceSettings
from edgelex.service.toolbox import Toolbox
from edgelex.service.verdicts import Verdicts
from edgelex.sinks.base import MAX_CHUNK_FRAMES, Chunk, FeedStatus
from edgelex.sources.base import Description, Gap, Item
from edgelex.sources.fit import check_fit
from edgelex.sources.mqtt import MqttSource
from edgelex.sources.serial_port import PortSource
from edgelex.text.wording import counted

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Totals(SummaryEvent):
    """`missing` counts the samples that came with no value, and `alarms` those raised."""

    missing: int
    alarms: int


class Feed:
    """Every method runs on the loop's thread. InputError means that the feed cannot go on."""

    def __init__(
        self,
        settings: SourceSettings,
        life: LifeSettings,
        toolbox: Toolbox,
        sinks: Outputs,
        wake: Callable[[], None],
    ) -> None:
        self.settings, self._toolbox, self._sinks, self._wake = settings, toolbox, sinks, wake
        self.keeper = ModelKeeper(settings, life, wake)
        try:
            check_limits(settings, self.keeper.given)
            self.source = open_source(settings, self.keeper.model, toolbox, self.keeper.relay)
        except BaseException:
            self.keeper.close(None)
            raise
        self.status = FeedStatus(settings.name, self.source.live, model=self.keeper.model)
        if self.keeper.station:
            self.status.call_normal = Corrections(self.status, self.keeper.station, toolbox)
        self._intake = Intake(settings, self.source, self.status)
        self._alarms = Alarms(self.status)
        self.alarms = AlarmLife(
            self._alarms, self.status, settings, life.state, sinks, self._publish
        )
        self._verdicts = Verdicts(self.status, self._alarms, sinks, self._publish)
        self._lookout: Lookout | None = None
        self._backlog = Backlog()
        self._stream: Description | None = None
        self._position = 0
        self._learner: Learner | None = None
        self._trouble: str | None = None
        self._closed = False
        self.is_port = isinstance(self.source, PortSource | MqttSource)
        self.ticked_s = 0.0

    def start(self) -> None:
        self.source.start(self._wake)

    def patience_s(self) -> float:
        return self._intake.patience_s()

    def stop_reading(self) -> None:
        self.source.stop_reading()

    @property
    def behind(self) -> bool:
        """Whether `step` has more to do at once."""
        waiting = bool(self._backlog and self.status.monitor)
        return waiting or (self.source.behind and self._wants_more())

    @property
    def exhausted(self) -> bool:
        """Whether every sample that the source will give has been monitored."""
        return self._source_ended() and not self._backlog

    @property
    def under_way(self) -> bool:
        """Whether it has samples that its model can judge."""
        if self.status.heartbeat_s:
            return True
        return bool(self.status.monitor) and not self._intake.shortfall()

    def step(self) -> bool:
        """Moves at most one chunk along. False if there was nothing to do."""
        items = self.source.read() if self._wants_more() else []
        self._admit(items)
        self._take_reports()
        if self._learner:
            self._take_up(self._learner.poll(self._source_ended()))
        if not self._backlog or not self.status.monitor:
            return bool(items)
        self._monitor(self._backlog.take())
        return True

    def tick(self) -> None:
        """Housekeeping, a few times a second."""
        self.ticked_s = time.monotonic()
        self._intake.review()
        trouble = self.source.trouble
        if trouble == "gap" and not self._intake.is_overdue():
            trouble = None
        if trouble and not (self._backlog and self.status.monitor):
            self._trouble = trouble
            self._say_signal(trouble)
            self.alarms.report_silence(trouble)
        self.keeper.tend(self.status, self.switch)

    def switch(self, model: Model, *, keep_learned: bool = False) -> None:
        """Goes on with `model` from the next sample. If it raises, nothing has changed."""
        old, stream = self.status.monitor, self._stream
        if stream is not None:
            new = self._monitor_of(model, stream)
            self._flush()
            if first_term := old.next_term if old else self.keeper.first_term:
                new = self._monitor_of(model, stream, first_term)
            if old and keep_learned:
                new.restore(old.checkpoint())
            self._install(new)
        self.status.model = model

    def check_reload(self, settings: SourceSettings, given: Model | None) -> None:
        """Raises what `reload` would, and changes nothing."""
        is_news = self.keeper.is_news(given)
        if given and is_news and self._stream:
            self._monitor_of(given, self._stream)
        if is_news or settings.limit != self.settings.limit:
            running = self.status.model or (self._lookout.monitor.model if self._lookout else None)
            try:
                check_limits(settings, given if is_news else running, self.status.channels)
            except InputError:
                if not given:
                    raise
                # What the model in the file can take is no mistake, though a pushed one cannot.
                check_limits(settings, given, self.status.channels)

    def reload(self, settings: SourceSettings, given: Model | None) -> None:
        """Takes up the settings that may change while the source is open."""
        old, monitor = self.settings, self.status.monitor
        self.settings = self.alarms.settings = settings
        self.keeper.reload(settings, given, self.switch)
        if (settings.limit, settings.disable) != (old.limit, old.disable):
            if monitor and monitor is self.status.monitor:
                self.switch(monitor.model, keep_learned=True)
            if self._lookout:
                self._post_lookout(self._lookout.monitor.model)

    def finish(self) -> None:
        """Monitors what has arrived, then reports what is undecided, and the totals."""
        try:
            self.drain()
        finally:
            self.close()

    def drain(self) -> None:
        """Stops reading, and monitors what has arrived."""
        self._admit(self.source.close())
        self._take_reports()
        self._closed = True
        self._intake.judge_opening()
        if self._learner:
            self._take_up(self._learner.conclude())
        if self._learner and self._backlog.samples:
            log.warning(
                f"{self.status.name}: stopped before a model was learned, so no sample was "
                "judged. Let it run longer, or give --learn or --model."
            )
        while self.status.monitor and self._backlog:
            self._monitor(self._backlog.take())

    def leave(self, *, keeps_name: bool) -> Memory:
        """Ends the feed at a reload. Its alarms stay open only for a new feed of its name."""
        if self.status.phase != "ended":
            self._flush()
        memory = Memory.of(self.status.board)
        if not keeps_name:
            self.alarms.retire()
        self.close()
        self.alarms.close()
        return memory

    def close(self) -> None:
        """Ends the feed as it stands. One that was refused before it got going has no totals."""
        if self.status.phase == "ended":
            return
        if not self._closed:
            self.source.stop_reading()
        status = self.status
        self._flush()
        self._intake.review()
        status.phase = "ended"
        if self.under_way or self._closed:
            counts = (status.samples, status.dropped, status.bad_lines, status.anomalies)
            moment = self._moment(status.next_sample)
            self._publish([Totals(*moment, *counts, status.missing, status.alarms)])
        self.alarms.source_ended(as_asked=self._intake.full)
        self.keeper.close(status.monitor)

    def check_outcome(self) -> None:
        """For a source that ended by itself: raises InputError if it failed or gave nothing."""
        status = self.status
        if self.source.fault:
            raise InputError(self.source.fault)
        if status.heartbeat_s:
            return
        if status.samples == status.missing:
            found = f"only {counted(self.source.bad_lines, 'line')} with no number"
            raise InputError(
                f"{status.name} gave {found if self.source.bad_lines else 'no valid samples'}. "
                "Check the source, and --from and --column."
            )
        if self._learner:
            raise InputError(f"{status.name}: no model could be learned. {self._learner.complaint}")
        if shortfall := self._intake.shortfall():
            # To a trained model, a live sensor that lies flat or falls silent is a finding.
            if not (status.live and self.settings.model):
                raise InputError(shortfall)
            log.warning(shortfall)

    def _monitor_of(self, model: Model, stream: Description, first_term: int = 0) -> Monitor:
        check_fit(self.status.name, stream, model, bool(self.settings.column))
        rate_hz = stream.rate_hz or self.status.rate_hz or model.rate_hz
        return Monitor(
            model,
            rate_hz=rate_hz,
            first_sample=self._position,
            first_term=first_term,
            limits=usable_limits(self.settings, model, stream.channels)[0],
            disable=self.settings.disable,
        )

    def _post_lookout(self, stand_in: Model) -> None:
        status, settings = self.status, self.settings
        limits = usable_limits(settings, stand_in, status.channels)[0]
        monitor = Monitor(
            stand_in, first_sample=status.next_sample, limits=limits, disable=settings.disable
        )
        self._alarms.hand_to(monitor)
        self._lookout = Lookout(monitor)

    def _relieve_lookout(self) -> None:
        if self._lookout and self.status.monitor and not self._backlog:
            self._lookout = None
            self._publish(self._alarms.differences(self.status.monitor, WATCHED))

    def _source_ended(self) -> bool:
        return self.source.ended or self._intake.full or self._closed

    def _wants_more(self) -> bool:
        if self._source_ended():
            return False
        return self._learner.has_room if self._learner else not self._backlog

    def _admit(self, items: list[Item]) -> None:
        for item in items:
            if not isinstance(item, Description):
                parts = []
                for part in self._intake.admit(item):
                    self._backlog.add(part)
                    self._announce(part)
                    parts.append(part)
                if self._lookout:
                    self._look_out(self._lookout, parts)
            elif self._stream is None:
                self._begin(item)
            else:
                self._backlog.add(item)

    def _take_reports(self) -> None:
        if isinstance(self.source, PortSource):
            for news in self.source.reports():
                if self._stream:  # It sent samples until it was given other firmware.
                    self._flush()
                    self.status.monitor = self._stream = self._learner = self._lookout = None
                    self._backlog = Backlog()
                self._trouble = None
                self._verdicts.take(news, self.settings.disable)
                self._position = self.status.next_sample

    def _look_out(self, lookout: Lookout, items: list[Item]) -> None:
        for item in items:
            self._publish(self._alarms.named(lookout.watch(item), lookout.monitor))
        self._publish(self._alarms.silence_ended(lookout.monitor))

    def _announce(self, item: Item) -> None:
        """Lets the sinks see samples as they arrive. A long gap shows as a jump in the count."""
        if self._trouble and length_of(item):
            self._trouble = None
            if isinstance(item, np.ndarray):
                self._resume()
        if isinstance(item, Gap) and not 0 < item.count <= MAX_CHUNK_FRAMES:
            return
        frames = frames_of(item, len(self.status.channels))
        for at in range(0, len(frames), MAX_CHUNK_FRAMES):
            part = frames[at : at + MAX_CHUNK_FRAMES]
            self._sinks.arrive(self.status, self.status.next_sample + at, part)

    def _resume(self) -> None:
        """Takes back a trouble that only the source knew of. The core reports on its own."""
        self._say_signal(self.status.monitor.signal if self.status.monitor else "ok")

    def _begin(self, stream: Description) -> None:
        status, settings = self.status, self.settings
        # A device's own word on its rate outranks --rate, which outranks the model's.
        stream = dataclasses.replace(stream, rate_hz=stream.rate_hz or settings.rate_hz)
        model = status.model or self.keeper.model or self.keeper.learned_model(stream)
        status.channels, status.units, status.heartbeat_s = stream.channels, stream.units, None
        status.rate_hz = stream.rate_hz or (model.rate_hz if model else None)
        self._intake.set_span(stream.first_sample or status.next_sample)
        self._stream, self._position = stream, status.next_sample
        if model:
            if given := self.keeper.given:
                check_limits(settings, given, stream.channels)
            self.switch(model)
        elif PROFILES[profile := settings.profile or self._toolbox.profile_of(stream)].beats:
            model = untrained_model(status.name, profile, stream, self._toolbox)
            check_limits(settings, model, stream.channels)
            self._adopt(model)
            log.info(f"{status.name}: no model was given, so it learns from the first beats.")
        else:
            stand_in = self._toolbox.stand_in_model(stream)
            check_limits(settings, stand_in, stream.channels)
            self._post_lookout(stand_in)
            self._learner = Learner(
                status, self._backlog, settings.learn, self._toolbox, self._wake
            )
            status.phase = "learning"

    def _take_up(self, learned: Model | None) -> None:
        """Keeps the position at the backlog's start, from which the learner may have cut."""
        self._position = self.status.next_sample - self._backlog.samples
        if learned:
            self._adopt(learned)
            log.info(f"{self.status.name}: learned the model {learned.id}.")

    def _adopt(self, model: Model) -> None:
        self.switch(model)
        self.keeper.keep_learned(model)

    def _install(self, monitor: Monitor) -> None:
        status, model = self.status, monitor.model
        self.keeper.restore(monitor)
        self._alarms.hand_to(monitor)
        status.monitor, status.model, status.phase = monitor, model, "monitoring"
        status.rate_hz, self._learner = monitor.rate_hz, None
        if unused := usable_limits(self.settings, model, status.channels)[1]:
            log.warning(
                f"{status.name}: the {model.profile} model {model.id} cannot take the limit "
                f"{', '.join(unused)}, and runs without it."
            )
        self._relieve_lookout()
        if model.rate_hz and status.rate_hz and abs(status.rate_hz / model.rate_hz - 1) > 1e-4:
            log.info(
                f"{status.name}: resampling from {status.rate_hz:g} Hz to the model's "
                f"{model.rate_hz:g} Hz."
            )

    def _monitor(self, item: Item) -> None:
        monitor = self.status.monitor
        assert monitor
        if isinstance(item, Description):
            self._follow_rate(item, monitor)
        elif isinstance(item, Gap):
            events = monitor.flush() if item.state == "disconnected" else []
            events += monitor.skip(item.count, item.state)
            self._report(monitor, events, frames_of(item, len(self.status.channels)))
        else:
            try:
                trace = monitor.trace(item) if self._sinks.wants_trace else None
                events = trace.events if trace else monitor.update(item)
            except Exception as error:
                if not self.keeper.fall_back(self.switch, error):
                    raise
                self._monitor(item)
            else:
                self._report(monitor, events, item, trace)
        self._relieve_lookout()

    def _flush(self) -> None:
        if monitor := self.status.monitor:
            self._report(monitor, monitor.flush())

    def _report(
        self,
        monitor: Monitor,
        events: list[Event],
        frames: Frames | None = None,
        trace: Trace | None = None,
    ) -> None:
        """Publishes a monitor's events, but for the conditions that a lookout still watches."""
        if self._lookout:
            events = [event for event in events if not is_watched(event)]
        events = self._alarms.named(events, monitor)
        self._publish(events, frames, trace)
        if not self._lookout:
            self._publish(self._alarms.silence_ended(monitor))

    def _follow_rate(self, stream: Description, monitor: Monitor) -> None:
        """A framed device can come back at another rate."""
        if self._stream and stream.rate_hz and stream.rate_hz != monitor.rate_hz:
            self._stream = dataclasses.replace(self._stream, rate_hz=stream.rate_hz)
            self.switch(monitor.model)

    def _say_signal(self, state: str) -> None:
        sample = self._position if self.status.monitor else self.status.next_sample
        self._publish([SignalEvent(*self._moment(sample), state)])

    def _moment(self, sample: int) -> tuple[int, float]:
        return sample, sample / (self.status.rate_hz or 1.0)

    def _publish(
        self, events: Sequence[Event], frames: Frames | None = None, trace: Trace | None = None
    ) -> None:
        status, news, alarms = self.status, [], []
        for event in events:
            if isinstance(event, SignalEvent):
                # The source and the core can both report one change.
                if event.state == status.signal:
                    continue
                status.signal = event.state
            elif isinstance(event, AlarmEvent):
                if not (alarm := self._alarms.note(event)):
                    continue
                alarms.append(alarm)
            status.events[event.type] = status.events.get(event.type, 0) + 1
            news.append(event)
        if frames is None:
            frames = np.empty((0, len(status.channels)))
        if news or len(frames):
            self._alarms.follow_rate(news, self._position + len(frames))
            self._sinks.publish(Chunk(status, self._position, frames, news, trace, alarms))
        if alarms:
            self.alarms.save()
        self._position += len(frames)
