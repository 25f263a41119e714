"""Learning a model from the start of a stream, on a thread so that a live feed flows on."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

import numpy as np

from edgelex.arrays.frames import Frames
from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.service.backlog import Backlog
from edgelex.service.toolbox import Toolbox
from edgelex.sinks.base import FeedStatus
from edgelex.sources.base import Description
from edgelex.text.lengths import parse_length
from edgelex.text.wording import counted

log = logging.getLogger(__name__)

_MAX_LENGTH = 2_000_000
# A minute holds dozens of cycles of most machines. A slow sensor needs a number of samples
# instead, and a fast one must not keep a Raspberry Pi training for long.
_DEFAULT_S = 60.0
_DEFAULT_LENGTHS = (2_000, 50_000)
_RATELESS_LENGTH = 10_000
# A stream that ends before its lesson does is learned from this share of it.
_SHORT_STREAM_SHARE = 3
_SHORTEST_STREAM = 100
# During training a live feed is held in the backlog; past this, in its inbox, then by its sender.
_MAX_HELD_ITEMS = 100_000
_MAX_HELD_SAMPLES = 500_000
_STOP_PATIENCE_S = 5.0


def lesson_length(length: str | None, rate_hz: float | None) -> int:
    """--learn in samples."""
    samples = parse_length(length, rate_hz) if length else _default(rate_hz)
    if not 0 < samples <= _MAX_LENGTH:
        raise InputError(
            f"--learn must be from 1 to {_MAX_LENGTH:,} samples. "
            "For more, use --record and 'edgelex train'."
        )
    return samples


class Learner:
    """Trains on the oldest samples of `backlog`, and leaves them there to be monitored.

    A stretch that cannot be learned from is taken out, and `complaint` says why.
    """

    def __init__(
        self,
        status: FeedStatus,
        backlog: Backlog,
        length: str | None,
        toolbox: Toolbox,
        wake: Callable[[], None],
    ) -> None:
        self._status, self._backlog, self._toolbox, self._wake = status, backlog, toolbox, wake
        self._length = lesson_length(length, status.rate_hz)
        self._training: Future[Model] | None = None
        self.complaint = ""
        log.info(
            f"{status.name}: no model was given, so it learns one from the first "
            f"{self._length:,} samples, taking them for normal."
        )

    @property
    def has_room(self) -> bool:
        """Whether the backlog may take more."""
        crowded = self._training is not None and len(self._backlog) > _MAX_HELD_ITEMS
        ahead = _MAX_HELD_SAMPLES if self._status.live else 0
        return not crowded and self._backlog.samples < self._length + ahead

    def poll(self, ended: bool) -> Model | None:
        """Starts training once the lesson is in or the stream has `ended`; returns its result."""
        if self._training and self._training.done():
            training, self._training = self._training, None
            try:
                return training.result()
            except InputError as error:
                self._reject(str(error))
                if not ended or self._backlog.samples:
                    log.warning(
                        f"{self._status.name}: {error} It passes over those {self._length:,} "
                        "samples, and learns from what follows."
                    )
        held = self._backlog.samples
        self._status.learned_share = min(held / self._length, 1.0)
        if self._training is None and held >= self._length:
            self._train(self._length)
        elif self._training is None and ended and held >= _SHORTEST_STREAM:
            count = held // _SHORT_STREAM_SHARE
            log.info(f"{self._status.name}: it ended sooner, so it learns from {count:,} samples.")
            self._train(count)
        elif self._training is None and ended:
            self._reject(self.complaint or f"It is too short: {counted(held, 'sample')}.")
        return None

    def conclude(self) -> Model | None:
        """For a monitor that is stopping: waits a little, if a whole lesson is in."""
        if model := self.poll(ended=False):
            return model
        wait([self._training] if self._training else [], _STOP_PATIENCE_S)
        return self.poll(ended=False)

    def _reject(self, complaint: str) -> None:
        self.complaint = complaint
        self._backlog.discard(self._length)

    def _train(self, count: int) -> None:
        status, self._training = self._status, Future()
        stream = Description(status.channels, status.units, status.rate_hz)
        job = (self._training, self._backlog.peek(count, len(status.channels)), stream)
        # Unlike an executor's, a daemon thread does not keep a stopped monitor from exiting.
        threading.Thread(target=self._run, args=job, daemon=True).start()

    def _run(self, future: Future[Model], frames: Frames, stream: Description) -> None:
        try:
            # Nobody vouches for these samples, and a sensor that is not yet on gives a constant.
            if (np.fmin.reduce(frames) == np.fmax.reduce(frames)).all():
                raise InputError(
                    "Its start is constant, so there is no pattern to learn. Check --column."
                )
            future.set_result(self._toolbox.train(frames, stream))
        except Exception as error:
            future.set_exception(error)
        self._wake()


def _default(rate_hz: float | None) -> int:
    least, most = _DEFAULT_LENGTHS
    return min(max(round(_DEFAULT_S * rate_hz), least), most) if rate_hz else _RATELESS_LENGTH
