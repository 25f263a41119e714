"""Each channel's lowest and highest value, from which a climb towards a limit is measured."""

from collections.abc import Sequence

import numpy as np

from edgelex.arrays.frames import LARGEST_SAMPLE
from edgelex_tools.readers import Recording


def span_section(recordings: Sequence[Recording], known: bytes = b"") -> dict[str, bytes]:
    """`known` is the section of a model that is being extended."""
    parts = [np.frombuffer(known, "<f4").reshape(-1, 2).T] if known else []
    for recording in recordings:
        frames = recording.frames
        is_sample = np.abs(frames) <= LARGEST_SAMPLE
        low = frames.min(axis=0, where=is_sample, initial=LARGEST_SAMPLE)
        parts.append(np.array([low, frames.max(axis=0, where=is_sample, initial=-LARGEST_SAMPLE)]))
    lows, highs = np.swapaxes(parts, 0, 1)
    return {"SPAN": np.column_stack([lows.min(axis=0), highs.max(axis=0)]).astype("<f4").tobytes()}
