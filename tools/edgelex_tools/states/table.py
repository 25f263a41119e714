"""A fitted pattern HMM as the device reads it: the model's `STAT` section."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from edgelex_tools.series.gaps import Floats

from .parameters import LEVEL_NATS, Parameters

VERSION = 1
MAX_BLOCK = 65_535
_MAX_STEPS = 30_000
_LEAST_MAX_STEPS = 4096
_DELAY_LINES = 2.0  # A line is decided this many usual lengths after its end.
_MAX_COST = 1e3
NEVER = 1e12  # As a longest duration: no limit. It is also the largest value of a table.


@dataclass(frozen=True)
class Limits:
    """What raises an alarm. Durations are in steps."""

    shortest: Floats
    longest: Floats
    alarms: Floats  # [from, to]: the transition's alarm level.

    @classmethod
    def silent(cls, count: int) -> "Limits":
        return cls(np.zeros(count), np.full(count, NEVER), np.zeros((count, count)))


def max_steps(model: Parameters) -> int:
    """The length at which the device ends any line."""
    return int(np.clip(8 * model.length.max(), _LEAST_MAX_STEPS, _MAX_STEPS))


def delay_steps(model: Parameters) -> int:
    return min(math.ceil(_DELAY_LINES * model.resolution.usual_length), max_steps(model) // 2)


def pack_table(model: Parameters, limits: Limits, block: int = 1, channel: int = 0) -> bytes:
    """`model` was fitted to the means of blocks of `block` samples."""
    resolution = model.resolution
    tiny, huge = np.finfo(np.float32).tiny, np.finfo(np.float32).max
    gain = float(np.clip(math.sqrt(2 * resolution.fit_weight), float(tiny), float(huge)))
    # What a line costs even at its state's usual length and slope.
    own = np.log(math.sqrt(2 * math.pi) * model.length_sd) + LEVEL_NATS
    own += np.log(model.slope_sd / resolution.slope_sd(resolution.usual_length))
    costs = np.clip(own - np.log(model.transitions), 0, _MAX_COST)
    shapes = [
        model.length,
        0.5 / model.length_sd**2,
        model.slope * gain,
        (model.slope_sd * gain) ** 2,
    ]
    shapes += [limits.shortest, np.maximum(limits.longest, model.length)]
    header = VERSION, len(model), channel, block, delay_steps(model), max_steps(model), gain
    tables = np.clip(np.column_stack(shapes), -NEVER, NEVER), costs, limits.alarms
    return struct.pack("<6If", *header) + b"".join(
        table.astype("<f4").tobytes() for table in tables
    )
