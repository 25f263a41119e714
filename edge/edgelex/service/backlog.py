"""The samples of a feed that have arrived and are not yet monitored."""

from __future__ import annotations

from collections import deque

import numpy as np

from edgelex.arrays.frames import Frames
from edgelex.sinks.base import MAX_CHUNK_FRAMES
from edgelex.sources.base import Description, Gap, Item


def length_of(item: Item) -> int:
    if isinstance(item, Description):
        return 0
    return item.count if isinstance(item, Gap) else len(item)


def split(item: Item, count: int) -> tuple[Item, Item]:
    """The first `count` samples, and the rest."""
    if isinstance(item, Description):
        return item, item
    if isinstance(item, Gap):
        return Gap(count, item.state), Gap(item.count - count, item.state)
    return item[:count], item[count:]


def frames_of(item: Item, channels: int) -> Frames:
    """A gap's frames are NaN."""
    return item if isinstance(item, np.ndarray) else np.full((length_of(item), channels), np.nan)


class Backlog:
    """Items in order. `samples` counts those in gaps too."""

    def __init__(self) -> None:
        self.samples = 0
        self._items: deque[Item] = deque()

    def __len__(self) -> int:
        return len(self._items)

    def add(self, item: Item) -> None:
        self._items.append(item)
        self.samples += length_of(item)

    def take(self, most: int = MAX_CHUNK_FRAMES) -> Item:
        """The oldest item, cut to `most` samples, or joined with the frames that follow it."""
        item = self._items.popleft()
        if length_of(item) > most:
            item, rest = split(item, most)
            self._items.appendleft(rest)
        elif isinstance(item, np.ndarray):
            parts, room = [item], most - len(item)
            while (
                self._items and isinstance(part := self._items[0], np.ndarray) and len(part) <= room
            ):
                parts.append(part)
                room -= length_of(self._items.popleft())
            item = np.concatenate(parts) if len(parts) > 1 else item
        self.samples -= length_of(item)
        return item

    def peek(self, count: int, channels: int) -> Frames:
        """A copy of the oldest `count` samples."""
        parts = []
        for item in self._items:
            if count > 0 and length_of(item):
                parts.append(frames_of(split(item, min(count, length_of(item)))[0], channels))
                count -= len(parts[-1])
        return np.concatenate(parts)

    def discard(self, count: int) -> None:
        while self._items and (count or not self.samples):
            count -= length_of(self.take(max(count, 1)))
