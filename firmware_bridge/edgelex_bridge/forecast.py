"""A request for a device's forecast, and its answer."""

import struct
from dataclasses import astuple, dataclass
from typing import Self

MOST_VALUES = 30
_HORIZON = struct.Struct("<3If")
_ORIGIN = struct.Struct("<Q")


@dataclass(frozen=True)
class Horizon:
    """`count` samples, `step` apart, of which the first is `first` ahead. 1 is the next."""

    first: int
    step: int
    count: int
    level: float

    def __post_init__(self) -> None:
        if not 1 <= self.count <= MOST_VALUES:
            raise ValueError(f"count is {self.count}. Give 1 to {MOST_VALUES}, and a longer step.")
        if not (1 <= self.first < 2**32 and 1 <= self.step < 2**32):
            raise ValueError("first and step count samples. Give whole numbers from 1.")
        if not 1e-7 <= self.level <= 1 - 1e-7:
            raise ValueError(f"level is {self.level}. Give a share between 0 and 1, such as 0.95.")

    def encode(self) -> bytes:
        return _HORIZON.pack(*astuple(self))

    @classmethod
    def decode(cls, body: bytes) -> Self:
        return cls(*_HORIZON.unpack_from(body))


@dataclass(frozen=True)
class DeviceForecast:
    """The first channel at the samples with these numbers, and the band around each value."""

    samples: range
    mean: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


def encode_forecast(next_sample: int, means: list[float], margins: list[float]) -> bytes:
    return _ORIGIN.pack(next_sample) + struct.pack(f"<{2 * len(means)}f", *means, *margins)


def decode_forecast(body: bytes, horizon: Horizon) -> DeviceForecast:
    """Raises struct.error if the body is short."""
    first = _ORIGIN.unpack_from(body)[0] + horizon.first - 1
    values = struct.unpack_from(f"<{2 * horizon.count}f", body, _ORIGIN.size)
    pairs = list(zip(values[: horizon.count], values[horizon.count :], strict=True))
    return DeviceForecast(
        range(first, first + horizon.count * horizon.step, horizon.step),
        values[: horizon.count],
        tuple(mean - margin for mean, margin in pairs),
        tuple(mean + margin for mean, margin in pairs),
    )
