"""A feed whose device is quiet: the alarms are the device's own, and no monitor runs here."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Collection, Sequence

import numpy as np

from edgelex.conditions import CODES
from edgelex.events import SIGNAL_STATES, AlarmEvent, Event, SignalEvent, make_alarm
from edgelex.service.alarms import Alarms
from edgelex.service.outputs import Outputs
from edgelex.sinks.base import FeedStatus
from edgelex.store.history import Waveform
from edgelex_bridge import DeviceAlarm
from edgelex_bridge.reports import Report, Strip

log = logging.getLogger(__name__)


class Verdicts:
    """`publish` takes events the way of a monitor's. Sample numbers go on over a restart."""

    def __init__(
        self,
        status: FeedStatus,
        alarms: Alarms,
        sinks: Outputs,
        publish: Callable[[Sequence[Event]], None],
    ) -> None:
        self._status, self._alarms, self._sinks, self._publish = status, alarms, sinks, publish
        self._given = status.model
        self._origin = 0
        self._counted: dict[str, int] = {}
        self._raised: dict[tuple[int, int], AlarmEvent] = {}

    def take(self, news: Report | Strip, disabled: Collection[str]) -> None:
        if isinstance(news, Strip):
            self._illustrate(news)
            return
        self._follow(news)
        for alarm in news.alarms:
            if alarm.condition < len(CODES) and CODES[alarm.condition] not in disabled:
                self._tell(alarm)
        if not news.is_partial:
            self._catch_up(news, disabled)

    def _follow(self, report: Report) -> None:
        status, device = self._status, report.status
        if status.heartbeat_s is None:
            log.info(
                f"{status.name}: the device is quiet, and reports every {report.heartbeat_s} s. "
                "Its own model and limits raise the alarms."
            )
        if not device.model and (status.heartbeat_s is None or status.phase != "waiting"):
            log.warning(f"{status.name}: the device has no model, so it judges nothing. Push one.")
        if report.restarted or status.heartbeat_s is None:
            self._origin, self._counted = status.next_sample, {}
        is_given = self._given and self._given.id == device.model
        status.model = model = self._given if is_given else None
        if model or len(status.channels) != device.channels:
            unnamed = ("",) * device.channels
            status.channels, status.units = (
                (model.channels, model.units) if model else (unnamed,) * 2
            )
        status.phase = "monitoring" if device.model else "waiting"
        status.rate_hz, status.heartbeat_s = device.rate_hz, report.heartbeat_s
        status.next_sample, status.last_sample_s = self._origin + device.samples, time.monotonic()
        status.rate_bpm = report.rate_bpm
        dropped = self._more("dropped", device.dropped)
        status.samples += self._more("samples", device.samples) - dropped
        status.dropped += dropped
        anomalies = self._more("anomalies", report.anomalies)
        status.events["anomaly"] = status.anomalies + anomalies

    def _more(self, name: str, total: int) -> int:
        """By how much a total has grown."""
        before, self._counted[name] = self._counted.get(name, 0), total
        return max(total - before, 0)

    def _tell(self, alarm: DeviceAlarm) -> None:
        status = self._status
        event = make_alarm(
            self._origin + alarm.sample,
            status.rate_hz,
            status.channels,
            condition=alarm.condition,
            active=alarm.active,
            channels=alarm.channels,
            reasons=alarm.reasons,
        )
        if alarm.active:
            self._raised = {k: v for k, v in self._raised.items() if k[0] != alarm.condition}
            self._raised[alarm.condition, alarm.sample] = event
        self._publish([event])

    def _catch_up(self, report: Report, disabled: Collection[str]) -> None:
        """The status has the last word, on what a full queue or a restart left untold."""
        status, device = self._status, report.status
        active = {name for code, name in enumerate(CODES) if device.alarms >> code & 1}
        active -= set(disabled)
        self._publish(self._alarms.clearings(set(CODES) - active, status.next_sample))
        for name in sorted(active - set(status.board.active())):
            every_channel = (1 << device.channels) - 1
            self._tell(DeviceAlarm(device.samples, 0, every_channel, CODES.index(name), 1, 0))
        if device.signal in SIGNAL_STATES:
            time_s = status.next_sample / (status.rate_hz or 1.0)
            self._publish([SignalEvent(status.next_sample, time_s, device.signal)])

    def _illustrate(self, strip: Strip) -> None:
        event = self._raised.get((strip.condition, strip.alarm_sample))
        frames = np.array(strip.frames, np.float32)
        if event and frames.shape[1:] == (len(self._status.channels),):
            waveform = Waveform(self._origin + strip.first_sample, frames)
            self._sinks.illustrate(self._status, event, waveform)
