"""Online BeatLex: a vocabulary of repeating patterns, learned from the stream as it passes."""

import numbers
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats, saved_bytes
from edgelex._core.isa import isa_code
from edgelex._core.lengths import find_lengths
from edgelex._core.tree import MAX_HORIZON, Forecast
from edgelex.arguments import whole_number
from edgelex.arrays.frames import Floats, as_frames
from edgelex.errors import InputError

RAW_BITS: int = lib.ELX_LEXICON_RAW_BITS

_SEGMENTS_A_CALL = 64
_MOST_DRAWS = 512  # The mean of this many is within a twentieth of their spread.
_LEAST_DRAWS = 16
_DRAWN_VALUES = 2**24  # Fewer draws are made where they would hold more values than this.


@dataclass(frozen=True, slots=True)
class Segment:
    """Samples [start, end) are an instance of `term`, described at `cost` bits a value."""

    start: int
    end: int
    term: int
    new: bool
    cost: float
    rare: bool  # The term has less than `rare_share` of the recent repeats.
    cut: bool  # A gap or a flush came before the term's end.


@dataclass(frozen=True, slots=True, eq=False)
class LexiconTerm:
    """A pattern: the running average of the `count` segments that it has described."""

    number: int
    count: int
    share: float  # Its part of the recent repeats.
    samples: Floats  # (length,) or (length, channels); each stands for `stride` input samples.


class Lexicon(CoreObject):
    """Cuts a stream into segments of `min_length` to `max_length` samples, each named by a term.

    `noise` is the deviation of a good match's error, one for all channels or one each; without it,
    it is estimated from the stream. `band` is the furthest that a warp may lead or lag. With a
    `stride`, the means of that many samples are matched, which is about `stride ** 2` times faster.
    `recall` past samples are searched to find where a new term ends. Without `anchors`, segments
    are never anchored at bursts.
    """

    def __init__(
        self,
        min_length: int = 40,
        max_length: int = 120,
        max_terms: int = 16,
        channels: int = 1,
        *,
        noise: ArrayLike | None = None,
        band: int | None = None,
        stride: int = 1,
        recall: int | None = None,
        rare_share: float | None = None,
        isa: str | None = None,
        anchors: bool = True,
    ) -> None:
        config = _default_config(min_length, max_length, channels, stride)
        config.max_terms = whole_number("max_terms", max_terms, 2, lib.ELX_VOCABULARY_MAX_SLOTS)
        if band is not None:
            config.band = whole_number("band", band, 0, max_length) // config.stride
        if recall is not None:
            most = lib.ELX_LEXICON_MAX_RECALL * config.stride
            config.recall = whole_number("recall", recall, 0, most) // config.stride
        if rare_share is not None:
            config.rare_share = _fraction("rare_share", rare_share)
        if lib.elx_lexicon_size(config) == 0:
            raise InputError(
                f"Matching {max_terms} terms of up to {max_length:,} samples is too much work. "
                "Give a larger stride."
            )
        self._open(config)
        lib.elx_lexicon_use_isa(self._handle, isa_code(isa))
        if not anchors:
            lib.elx_lexicon_ignore_bursts(self._handle)
        if noise is not None:
            self._set_noise(noise)

    def _open(self, config: Any) -> None:
        super().__init__(lib.elx_lexicon_size(config), lib.elx_lexicon_init, config)
        self._config = config
        self._segments = ffi.new("elx_segment[]", _SEGMENTS_A_CALL)
        self._written = ffi.new("size_t *")

    def _set_noise(self, noise: ArrayLike) -> None:
        try:
            scales = np.full(self._config.channels, noise, np.float32)
            usable = scales.all() and lib.elx_lexicon_set_noise(self._handle, floats(scales)) == 0
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(
                f"noise is {noise!r}. Give a positive number, or one for each channel."
            )

    @classmethod
    def from_samples(
        cls, samples: ArrayLike, max_terms: int = 16, *, period: float | None = None
    ) -> Self:
        """An empty lexicon, with the lengths and stride that best describe data like `samples`.

        They are (n,) or (n, channels), with NaN for a missing one. `period` is a guess at a
        pattern's length in samples, which narrows the search.
        """
        shortest, longest, stride, channels = find_lengths(cls, samples, period)
        return cls(shortest, longest, max_terms, channels, stride=stride)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """The lexicon that `to_bytes` saved, at the start of a new stream."""
        config = ffi.new("elx_lexicon_config *")
        if lib.elx_lexicon_saved_config(ffi.from_buffer(data), len(data), config) != lib.ELX_OK:
            raise InputError("These bytes are not a saved lexicon, or are damaged. Save it again.")
        lexicon = cls.__new__(cls)
        lexicon._open(config)
        lib.elx_lexicon_load(lexicon._handle, ffi.from_buffer(data), len(data))
        return lexicon

    def to_bytes(self) -> bytes:
        """The settings and all that was learned, without the samples not yet in a segment."""
        with self._lock:
            return saved_bytes(lib.elx_lexicon_save, self._handle)

    def update(self, samples: ArrayLike) -> list[Segment]:
        """Takes samples, with NaN for a missing one. Returns the segments that are now decided."""
        frames = as_frames(samples, self._config.channels)
        segments: list[Segment] = []
        with self._lock:
            while count := len(frames):
                taken = lib.elx_lexicon_run(
                    self._handle,
                    floats(frames),
                    count,
                    self._segments,
                    _SEGMENTS_A_CALL,
                    self._written,
                )
                segments += [_segment(self._segments[i]) for i in range(self._written[0])]
                frames = frames[taken:]
        return segments

    def flush(self) -> list[Segment]:
        """Ends the stream here, and returns its last segments. `update` may then go on."""
        segments = []
        with self._lock:
            while lib.elx_lexicon_flush(self._handle, self._segments):
                segments.append(_segment(self._segments[0]))
        return segments

    def terms(self) -> list[LexiconTerm]:
        """The vocabulary, in the order of birth."""
        with self._lock:
            vocabulary = lib.elx_lexicon_vocabulary(self._handle)
            slots = range(lib.elx_vocabulary_count(vocabulary))
            terms = [self._term(vocabulary, slot) for slot in slots]
        return sorted(terms, key=lambda term: term.number)

    def _term(self, vocabulary: Any, slot: int) -> LexiconTerm:
        term = lib.elx_vocabulary_describe(vocabulary, slot)
        samples = np.empty(self._shape(term.length), np.float32)
        lib.elx_vocabulary_read(vocabulary, slot, floats(samples))
        return LexiconTerm(term.number, term.count, term.share, samples)

    def forecast(self, horizon: int) -> Floats:
        """The likeliest next `horizon` samples; NaN while there is no term."""
        courses = self._courses(whole_number("horizon", horizon, 0, MAX_HORIZON), 0)
        return courses.reshape(courses.shape[1:])

    def forecast_interval(self, horizon: int, level: float = 0.95) -> Forecast:
        """The expected value over which terms come and when, and bounds that hold `level` of it.

        The expected value has the lower squared error. Its peaks blur as their timing grows unsure.
        """
        horizon = whole_number("horizon", horizon, 0, MAX_HORIZON)
        level = _fraction("level", level)
        affordable = _DRAWN_VALUES // max(horizon * self._config.channels, 1)
        courses = self._courses(horizon, min(max(affordable, _LEAST_DRAWS), _MOST_DRAWS))
        mean = courses.mean(axis=0, dtype=np.float64).astype(np.float32)
        errors = np.random.default_rng(0).standard_normal(courses.shape, np.float32)
        courses += errors * self.noise
        shares = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(courses, shares, axis=0).astype(np.float32)
        return Forecast(mean, np.minimum(lower, mean), np.maximum(upper, mean))

    def _courses(self, horizon: int, draws: int) -> Floats:
        courses = np.full((max(draws, 1), *self._shape(horizon)), np.nan, np.float32)
        with self._lock:
            lib.elx_lexicon_forecast(self._handle, horizon, draws, 1, floats(courses))
        return courses

    def _shape(self, length: int) -> tuple[int, ...]:
        return (length,) if self._config.channels == 1 else (length, self._config.channels)

    @property
    def noise(self) -> Floats:
        """Each channel's noise scale as now used; 0 for one that has never varied."""
        with self._lock:
            scales = [lib.elx_lexicon_noise(self._handle, c) for c in range(self._config.channels)]
        return np.array(scales, np.float32)

    @property
    def anchored(self) -> bool:
        """Whether the signal comes in bursts, so that each segment begins a little before one."""
        with self._lock:
            return bool(lib.elx_lexicon_is_anchored(self._handle))

    @property
    def lengths(self) -> tuple[int, int]:
        """Of the shortest and the longest segment, in samples."""
        return self._config.min_length * self.stride, self._config.max_length * self.stride

    @property
    def stride(self) -> int:
        """The samples that each value of a term stands for."""
        return int(self._config.stride)

    @property
    def max_delay(self) -> int:
        """A segment is returned within this many samples of its start."""
        return int(lib.elx_lexicon_max_delay(self._config))

    @property
    def max_work(self) -> int:
        """The bound on the work of any one sample."""
        return int(lib.elx_lexicon_max_work(self._config))

    @property
    def peak_work(self) -> int:
        """The most work counted at any one sample so far."""
        with self._lock:
            return int(lib.elx_lexicon_peak_work(self._handle))


def _segment(raw: Any) -> Segment:
    return Segment(raw.start, raw.end, raw.term, raw.is_new, raw.cost, raw.is_rare, raw.is_cut)


def _fraction(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} is {value!r}. Give a number from 0 to 1.")
    return float(value)


def _default_config(min_length: int, max_length: int, channels: int, stride: int) -> Any:
    stride = whole_number("stride", stride, 1, lib.ELX_LEXICON_MAX_STRIDE)
    longest = lib.ELX_MDTW_MAX_LENGTH * stride
    min_length = whole_number("min_length", min_length, 2 * stride, longest)
    max_length = whole_number("max_length", max_length, min_length, longest)
    channels = whole_number("channels", channels, 1, lib.ELX_MAX_CHANNELS)
    defaults = lib.elx_lexicon_defaults(channels, min_length // stride, max_length // stride)
    config = ffi.new("elx_lexicon_config *", defaults)
    config.stride = stride
    return config
