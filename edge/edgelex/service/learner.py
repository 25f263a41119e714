"""Training on the start of a stream, on a thread of its own so that a live feed flows on."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future

from edgelex.model import Model
from edgelex.sources.base import Description, Frames

MAX_LEARNING_SAMPLES = 2_000_000
# A minute holds dozens of cycles of most machines. A slow sensor needs a number of samples
# instead, and a fast one must not keep a Raspberry Pi training for long.
_LEARNING_S = 60.0
_LEARNING_SAMPLES = (2_000, 50_000)
_RATELESS_SAMPLES = 10_000


def default_length(rate_hz: float | None) -> int:
    """How many samples to learn from."""
    least, most = _LEARNING_SAMPLES
    return min(max(round(_LEARNING_S * rate_hz), least), most) if rate_hz else _RATELESS_SAMPLES


def train_aside(
    train: Callable[[Frames, Description], Model],
    frames: Frames,
    stream: Description,
    wake: Callable[[], None],
) -> Future[Model]:
    """Unlike an executor's, this thread does not keep a stopped monitor from exiting."""
    future: Future[Model] = Future()

    def run() -> None:
        try:
            future.set_result(train(frames, stream))
        except Exception as error:
            future.set_exception(error)
        wake()

    threading.Thread(target=run, daemon=True).start()
    return future
