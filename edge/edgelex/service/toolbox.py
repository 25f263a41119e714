"""What the monitor borrows from the host tools, which it may not import."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from edgelex.arrays.frames import Frames
from edgelex.model import Model
from edgelex.service.settings import SourceSettings
from edgelex.sources.base import Description, Source


class Toolbox(Protocol):
    """Each method raises InputError for what it cannot use."""

    def open_recording(self, settings: SourceSettings, model: Model | None) -> Source:
        """A file as a source. `model` settles the columns and rate that it leaves open."""

    def profile_of(self, stream: Description) -> str:
        """The profile that the channels' names suggest."""

    def untrained_model(self, profile: str, stream: Description) -> Model:
        """An `ecg` or `ppg` model that learns from the beats it sees."""

    def stand_in_model(self, stream: Description) -> Model:
        """A `generic` model that fits the stream and knows nothing of it."""

    def train(self, frames: Frames, stream: Description) -> Model:
        """A `generic` model. It is called on a thread of its own."""

    def extend(self, model: Model, stretches: Sequence[Frames], stream: Description) -> Model:
        """A `generic` model that calls these normal too. It is not called on the loop's thread."""
