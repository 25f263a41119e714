"""The stream that a model expects and how it is conditioned: the `STRM` section."""

import struct
from dataclasses import astuple, dataclass
from typing import Self

from edgelex._core.conditioner import Conditioner
from edgelex.profiles import PROFILES, profile_coded

_LAYOUT = struct.Struct("<IIfffIff")


@dataclass(frozen=True)
class Stream:
    """The fields of the C `elx_stream`. With no rate, both rates are 0 and a sample is a second."""

    profile: str
    channels: int
    rate_hz: float
    inner_rate_hz: float
    baseline_hz: float
    mains: bool
    flat_s: float
    clipped_s: float

    def pack(self) -> bytes:
        return _LAYOUT.pack(PROFILES[self.profile].code, *astuple(self)[1:])

    @classmethod
    def unpack(cls, section: bytes) -> Self:
        code, channels, rate, inner_rate, baseline, mains, *lengths = _LAYOUT.unpack(section)
        profile = profile_coded(code).name
        return cls(profile, channels, rate, inner_rate, baseline, bool(mains), *lengths)

    def conditioner(self, rate_hz: float | None = None) -> Conditioner:
        """A new conditioner like a monitor's, for input at `rate_hz` or else the model's rate."""
        return Conditioner(
            (rate_hz or self.rate_hz) if self.rate_hz else 1.0,
            self.inner_rate_hz or 1.0,
            channels=self.channels,
            baseline_hz=self.baseline_hz,
            mains=self.mains,
        )
