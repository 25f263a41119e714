"""The online state detector by itself, as training runs it."""

from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, aligned_copy, floats
from edgelex.arrays.frames import as_frames
from edgelex.errors import InputError
from edgelex.events import Event, make_event

_OUTBOX_EVENTS = 256
_FIELDS = ("end", "peak", "score", "term", "reasons", "is_new", "label", "signal")


class StateDetector(CoreObject):
    """Follows one channel with the table of a model's `STAT` section."""

    def __init__(self, table: bytes) -> None:
        copy = aligned_copy(table)
        size = lib.elx_states_size(copy, len(table))
        if not size:
            raise InputError("The table of states is damaged. Train the model again.")
        super().__init__(size, lib.elx_states_init, copy, len(table))
        self.max_work: int = lib.elx_states_max_work(copy, len(table))
        self._events = ffi.new("elx_event[]", _OUTBOX_EVENTS)
        self._outbox = ffi.new("elx_outbox *", (self._events, _OUTBOX_EVENTS))

    def update(self, samples: ArrayLike) -> list[Event]:
        rest = as_frames(samples).ravel()
        events = []
        with self._lock:
            while len(rest):
                rest = rest[
                    lib.elx_states_run(self._handle, floats(rest), len(rest), self._outbox) :
                ]
                events += self._collect()
        return events

    def flush(self) -> list[Event]:
        with self._lock:
            lib.elx_states_flush(self._handle, self._outbox)
            return self._collect()

    @property
    def peak_work(self) -> int:
        with self._lock:
            return int(lib.elx_states_peak_work(self._handle))

    def _collect(self) -> list[Event]:
        count, self._outbox.count = self._outbox.count, 0
        return [
            make_event(event.type, event.sample, None, **{n: getattr(event, n) for n in _FIELDS})
            for event in self._events[0:count]
        ]
