"""The most unusual windows of a recording, and the paper's certificate for the first of them."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from edgelex import Dictionary, DictionaryScorer, Model, Monitor
from edgelex.arguments import whole_number
from edgelex.arrays.frames import Doubles, Floats
from edgelex.errors import InputError
from edgelex.model import facts_of, stream_of
from edgelex_tools.readers import RecordingStream

from .self_join import self_join

MOST_DISCORDS = 1000
_MOST_JOINED = 2_000_000  # The work grows with the square of the length.
_LEAST_WINDOWS = 4

# Each of the two scores, and e_max, may be off by float32's rounding.
_ROUNDING = 0.03


@dataclass(frozen=True)
class Discord:
    """The window of samples `start` to `end - 1`, and its distance from the dictionary."""

    start: int
    end: int
    score: float


@dataclass(frozen=True)
class Discords:
    """Windows that do not overlap, the most unusual first.

    `lead` is how far the first is ahead of the second. When that exceeds `max_error`, the first is
    `exact`: a join with all the training data would find its top discord overlapping this one.
    """

    discords: list[Discord]
    lead: float | None
    max_error: float | None
    exact: bool


def _rank(scores: Floats, window: int, max_error: float | None, count: int, first: int) -> Discords:
    count = whole_number("count", count, 1, MOST_DISCORDS)
    left = np.nan_to_num(scores, nan=-1.0)
    found: list[Discord] = []
    while len(found) < max(count, 2) and left.max(initial=-1) >= 0:
        last = int(np.argmax(left))
        found.append(
            Discord(first + max(last + 1 - window, 0), first + last + 1, float(left[last]))
        )
        left[max(last - window + 1, 0) : last + window] = -1
    if not found:
        raise InputError(f"No window of {window} samples could be scored. Give a longer recording.")
    lead = found[0].score - found[1].score if len(found) > 1 else None
    exact = max_error is not None and (lead is None or lead > max_error + _ROUNDING)
    return Discords(found[:count], lead, max_error, exact)


def find_discords(samples: ArrayLike, dictionary: Dictionary, count: int = 3) -> Discords:
    """The `count` windows of `samples` that are farthest from `dictionary`."""
    scores = DictionaryScorer(dictionary).update(samples)
    return _rank(scores, dictionary.window, dictionary.max_error, count, 0)


def own_discords(
    samples: Doubles, window: int, count: int, first: int, advance: Callable[[float], None]
) -> Discords:
    """The windows of one channel that are farthest from every other that does not overlap them."""
    if not 4 <= window <= len(samples) // _LEAST_WINDOWS:
        raise InputError(
            f"The window is {window:,} samples, and the recording has {len(samples):,}. Give a "
            f"--window of at least 4 that fits in it {_LEAST_WINDOWS} times."
        )
    if len(samples) > _MOST_JOINED:
        raise InputError(
            f"With no model, at most {_MOST_JOINED:,} samples are searched, and there are "
            f"{len(samples):,}. Choose a part with --from and --to, or give a --model."
        )
    (profile,) = self_join(
        samples, window, [window - 1], threads=os.cpu_count() or 1, advance=advance
    )
    scores = np.r_[np.full(window - 1, np.nan), np.where(np.isinf(profile), np.nan, profile)]
    return replace(_rank(scores, window, 0.0, count, first), exact=True)


def model_discords(stream: RecordingStream, model: Model, count: int) -> Discords:
    """Like `find_discords`, on a stream that is conditioned as the model's monitor does it."""
    facts = facts_of(model)
    if not isinstance(facts.get("window"), int):
        raise InputError("The model has no dictionary. Make one with 'edgelex train'.")
    monitor = Monitor(model, rate_hz=stream.rate_hz)
    scores = np.concatenate(
        [np.empty(0, np.float32), *(monitor.trace(c).score for c in stream.chunks())]
    )
    inner_rate_hz = stream_of(model).inner_rate_hz
    stretch = (monitor.rate_hz or 1.0) / inner_rate_hz if inner_rate_hz else 1.0
    window = max(round(facts["window"] * stretch), 1)
    return _rank(scores, window, facts.get("max_error"), count, stream.first_sample)
