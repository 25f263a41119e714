"""What `train` hands to the trainer of each stage, and what it gets back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex_tools.progress import Progress, no_progress


@dataclass(frozen=True)
class LabelledBeats:
    """A whole conditioned recording, and those of its beats whose origin the labels give."""

    frames: NDArray[np.float32]
    marks: NDArray[np.intp]  # Their frames, in order.
    ventricular: NDArray[np.bool_]


@dataclass(frozen=True)
class TrainingJob:
    """Conditioned normal data and the user's wishes. Lengths are in conditioned samples.

    At most one of `budget_bytes` (for the dictionaries), `space_saving` and `max_error` is set.
    """

    profile: str
    stretches: list[NDArray[np.float32]]  # Each (n, channels), finite, in the order recorded.
    rate_hz: float | None  # After conditioning.
    window: int | None = None
    window_hints: tuple[int, ...] = ()  # From the multi-scale decomposition.
    budget_bytes: int | None = None
    space_saving: float | None = None
    max_error: float | None = None
    false_alarms_per_hour: float | None = None
    leave_out_rare: bool = False  # Keep one-off material out of the dictionary.
    labelled: bool = False  # Labels vouch that the stretches are normal.
    progress: Progress = no_progress
    names: tuple[str, ...] = ()  # Of the channels. Any may be empty.
    labelled_beats: tuple[LabelledBeats, ...] = ()


@dataclass(frozen=True)
class Trained:
    """A stage's share of the model."""

    sections: dict[str, bytes]
    notes: list[str] = field(default_factory=list)  # Sentences on what was chosen, for the user.
    # Plain values for `inspect`, such as window, period, threshold, max_error and terms.
    facts: dict[str, Any] = field(default_factory=dict)
    # (stretch, start, end) of rare material that the dictionary took or left out.
    rare: list[tuple[int, int, int]] = field(default_factory=list)
