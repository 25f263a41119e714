"""The whole monitor."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, aligned_copy, floats, saved_bytes
from edgelex._core.conditioner import rate_error
from edgelex._core.model_view import check_status
from edgelex._core.monitor import TermView, Trace
from edgelex._core.tree import Forecast, checked_horizon
from edgelex.arguments import whole_number
from edgelex.arrays.frames import Floats, as_frames, by_names
from edgelex.conditions import CODES, urgency
from edgelex.errors import InputError
from edgelex.events import (
    REASONS,
    SIGNAL_STATES,
    AlarmEvent,
    Event,
    channel_names,
    make_alarm,
    make_event,
)
from edgelex.model import Model, limits_of, stream_of
from edgelex.model.limits import read_limits

_OUTBOX_EVENTS = 1024  # Several times the most that one frame can bring.
_MISSING = ("gap", "lead_off", "disconnected")
_SCALARS = (float, np.float64, np.float32, np.int16, np.int32, np.int64, np.uint16)


class Monitor(CoreObject):
    """Watches one stream with a model. Any split of the stream into calls gives the same events.

    `rate_hz` is the stream's, if it is not the model's. Events count samples from `first_sample`
    and terms from `first_term`, so that a new monitor can carry on from an old one. `limits`
    outrank the model's, and the conditions in `disable` are never raised; see docs/alarms.md.
    """

    def __init__(
        self,
        model: Model,
        *,
        rate_hz: float | None = None,
        first_sample: int = 0,
        first_term: int = 0,
        limits: Mapping[str, float] | None = None,
        disable: Iterable[str] = (),
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"A monitor needs a Model, not {model!r:.40}. Use Model.load().")
        if rate_hz is not None and not 1e-9 <= rate_hz <= 1e9:
            raise InputError(f"rate_hz is {rate_hz!r}. Give the samples a second, above 0.")
        config = ffi.new("elx_monitor_config *")
        config.first_sample = whole_number("first_sample", first_sample, 0, 2**62)
        config.first_term = whole_number("first_term", first_term, 0, 2**31)
        config.rate_hz = rate_hz or 0.0
        size = lib.elx_monitor_size(model._view.handle, config)
        if not size:
            raise rate_error(config.rate_hz, stream_of(model).inner_rate_hz)
        super().__init__(size, lib.elx_monitor_init, model._view.handle, config)
        for limit in read_limits(limits, disable, model.profile, model.channels, limits_of(model)):
            lib.elx_monitor_set_limit(self._handle, tuple(limit))
        self._view = model._view  # The core reads the model's bytes in place.
        self._model = model
        self._rate_hz = float(rate_hz) if rate_hz else model.rate_hz
        self._names, self._channels = model.channels, len(model.channels)
        self._counters = lib.elx_monitor_read_counters(self._handle)
        self._frame = ffi.new("float[1]")
        self._events = ffi.new("elx_event[]", _OUTBOX_EVENTS)
        self._outbox = ffi.new("elx_outbox *", (self._events, _OUTBOX_EVENTS))

    def update(self, samples: ArrayLike) -> list[Event]:
        """Takes one sample or many, (n, channels) for several channels. NaN is a gap.

        A DataFrame's columns are matched to the model's channels by name.
        """
        kind = type(samples)
        if self._channels == 1 and (kind in _SCALARS or (kind is int and _is_small(samples))):
            with self._lock:
                self._frame[0] = samples
                lib.elx_monitor_push(self._handle, self._frame, self._outbox)
                return self._collect() if self._outbox.count else []
        return self._run(as_frames(by_names(samples, self._names), self._channels), None)

    def trace(self, samples: ArrayLike) -> Trace:
        """Like `update`, and also gives each sample's score, forecast and alarm level."""
        frames = as_frames(by_names(samples, self._names), self._channels)
        readings = np.empty((len(frames), 3), np.float32)
        events = self._run(frames, ffi.from_buffer("elx_reading[]", readings))
        return Trace(events, score=readings[:, 0], alarm=readings[:, 1], forecast=readings[:, 2])

    def skip(self, count: int, state: str = "gap") -> list[Event]:
        """Passes over `count` missing samples, as a `gap`, `lead_off` or `disconnected`.

        With a count of 0 it reports the state and invents no samples.
        """
        count = whole_number("count", count, 0, 2**40)
        if state not in _MISSING:
            raise InputError(f"state is {state!r}. Give one of {', '.join(_MISSING)}.")
        code = SIGNAL_STATES.index(state)
        return self._feed(
            count, lambda done: lib.elx_monitor_skip(self._handle, count - done, code, self._outbox)
        )

    def flush(self) -> list[Event]:
        """Reports what is still undecided, for the end of a stream. It clears no alarm."""
        events: list[Event] = []
        with self._lock:
            while lib.elx_monitor_flush(self._handle, self._outbox):
                events += self._collect()
            return events + self._collect()

    def forecast(self, count: int, level: float = 0.95) -> Forecast:
        """The first channel's next `count` samples, with intervals for the share `level`."""
        _, mean, margin = foresee(self, 1, 1, checked_horizon(count, level), level)
        return Forecast(mean, mean - margin, mean + margin)

    def terms(self) -> list[TermView]:
        """The vocabulary as it is now, the commonest term first."""
        step_s = 1 / (stream_of(self._model).inner_rate_hz or self._rate_hz or 1.0)
        term = ffi.new("elx_term_view *")
        terms: list[TermView] = []
        with self._lock:
            while lib.elx_monitor_term(self._handle, len(terms), term):
                span = (term.length * term.channels - 1) * term.value_step + 1
                values = np.frombuffer(ffi.buffer(term.samples, 4 * span), np.float32)
                waveform = values[:: term.value_step].reshape(term.length, -1).copy()
                terms.append(
                    TermView(
                        term.number, term.count, term.is_normal, waveform, term.stride * step_s
                    )
                )
        return sorted(terms, key=lambda view: (-view.count, view.number))

    def checkpoint(self) -> bytes:
        """What it has learned and its active alarms, checksummed, for `restore`."""
        with self._lock:
            return saved_bytes(lib.elx_monitor_save, self._handle)

    def restore(self, checkpoint: bytes) -> None:
        """Takes up what a monitor of the same model had learned. Call it before the first sample.

        Old terms keep their numbers, and new ones get `first_term` or higher. After a refusal
        the monitor is as new.
        """
        data = bytes(memoryview(checkpoint))
        with self._lock:
            status = lib.elx_monitor_load(self._handle, aligned_copy(data), len(data))
        check_status(status, "The checkpoint", "checkpoint", "Start afresh without it")

    def resume(self, alarms: Iterable[AlarmEvent]) -> None:
        """Makes these alarms active, and no others, without raising them again.

        It is for taking over from a monitor of any model: pass that one's `alarms` before the first
        sample. Each is cleared once this monitor has seen that it is over.
        """
        names = channel_names(self._model.channels)
        raised = []
        for alarm in alarms:
            if not (isinstance(alarm, AlarmEvent) and alarm.active and alarm.condition in CODES):
                raise InputError(f"{alarm!r:.60} raises no alarm. Give another monitor's alarms.")
            raised.append(
                {
                    "type": lib.ELX_EVENT_ALARM,
                    "sample": whole_number("An alarm's sample", alarm.sample, 0, 2**63),
                    "condition": CODES.index(alarm.condition),
                    "active": 1,
                    "channels": _bits(alarm.channels, names),
                    "reasons": _bits(alarm.reasons, REASONS),
                }
            )
        with self._lock:
            events = ffi.new("elx_event[]", raised)
            if lib.elx_monitor_resume(self._handle, events, len(raised)) != lib.ELX_OK:
                raise InputError("Alarms can only be resumed before the first sample. Do so first.")

    @property
    def alarms(self) -> list[AlarmEvent]:
        """The active alarms, each as the event that raised it, the most urgent first."""
        event = ffi.new("elx_event *")
        with self._lock:
            active = [
                self._alarm(event)
                for code in range(len(CODES))
                if lib.elx_monitor_alarm(self._handle, code, event)
            ]
        return sorted(active, key=lambda alarm: urgency(alarm.condition))

    @property
    def model(self) -> Model:
        """The model that it runs."""
        return self._model

    @property
    def rate_hz(self) -> float | None:
        """The stream's rate, or None if neither it nor the model has one."""
        return self._rate_hz

    @property
    def signal(self) -> str:
        """The signal's state, as last reported."""
        return SIGNAL_STATES[int(self._counters.signal)]

    @property
    def next_sample(self) -> int:
        """The number that the next sample will have."""
        return int(self._counters.next_sample)

    @property
    def next_term(self) -> int:
        """The lowest number above every term's so far."""
        with self._lock:
            return int(lib.elx_monitor_next_term(self._handle))

    @property
    def peak_work(self) -> int:
        """The most work counted at any one sample."""
        return int(self._counters.peak_work)

    @property
    def max_work(self) -> int:
        """The bound that `peak_work` never exceeds."""
        return int(self._counters.max_work)

    def _run(self, frames: Floats, readings: Any) -> list[Event]:
        start = floats(frames)

        def run(done: int) -> Any:
            return lib.elx_monitor_run(
                self._handle,
                start + done * self._channels,
                len(frames) - done,
                ffi.NULL if readings is None else readings + done,
                self._outbox,
            )

        return self._feed(len(frames), run)

    def _feed(self, count: int, run: Callable[[int], int]) -> list[Event]:
        """Calls `run(frames done)` until all are, emptying the outbox whenever it fills."""
        with self._lock:
            done = run(0)
            events = self._collect()
            while done < count:
                done += run(done)
                events += self._collect()
            return events

    def _collect(self) -> list[Event]:
        events = [
            self._alarm(event)
            if event.type == lib.ELX_EVENT_ALARM
            else make_event(
                event.type,
                event.sample,
                self._rate_hz,
                end=event.end,
                peak=event.peak,
                score=event.score,
                term=event.term,
                reasons=event.reasons,
                is_new=event.is_new,
                label=event.label,
                signal=event.signal,
                rate_bpm=event.rate_bpm,
            )
            for event in self._events[0 : self._outbox.count]
        ]
        self._outbox.count = 0
        return events

    def _alarm(self, event: Any) -> AlarmEvent:
        return make_alarm(
            event.sample,
            self._rate_hz,
            self._model.channels,
            condition=event.condition,
            active=event.active,
            channels=event.channels,
            reasons=event.reasons,
        )


def foresee(
    monitor: Monitor, first: int, step: int, count: int, level: float
) -> tuple[int, Floats, Floats]:
    """The number of the next sample, and from there the forecast's means and margins."""
    mean, margin = np.empty((2, count), np.float32)
    horizon = ffi.new("elx_horizon *", (first, step, count, min(max(level, 1e-7), 1 - 1e-7)))
    with monitor._lock:
        lib.elx_monitor_forecast(monitor._handle, horizon, floats(mean), floats(margin))
        return monitor.next_sample, mean, margin


def _bits(chosen: tuple[str, ...], names: tuple[str, ...]) -> int:
    return sum(1 << bit for bit, name in enumerate(names) if name in chosen)


def _is_small(whole: Any) -> bool:
    """Whether a Python int converts to a float at all."""
    return bool(-(2**63) < whole < 2**63)
