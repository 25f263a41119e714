"""How much of a stream each element of a model's dictionary accounts for."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex import Dictionary, DictionaryScorer
from edgelex.model import Model, main_channel_of, sections_of, stream_of
from edgelex.web.pictures import plain

_MOST_SHOWN = 12
_MOST_POINTS = 300


class ElementShares:
    """Counts the windows of the model's main channel that are nearest to each element."""

    def __init__(self, model: Model | None, rate_hz: float | None) -> None:
        self._elements: list[NDArray[np.float64]] = []
        self._scorer: DictionaryScorer | None = None
        if model is not None and (section := sections_of(model).get("DICT")):
            dictionary = Dictionary.from_bytes(section)
            self._elements = dictionary.elements
            self._scorer = DictionaryScorer(dictionary)
            self._conditioner = replace(stream_of(model), channels=1).conditioner(rate_hz)
            self._channel = main_channel_of(model)
        self._counts = np.zeros(len(self._elements), np.int64)

    def add(self, frames: NDArray[np.float64]) -> None:
        if self._scorer is None:
            return
        main = frames.reshape(len(frames), -1)[:, self._channel]
        _, matched = self._scorer.match(self._conditioner.update(main)[:, 0])
        self._counts += np.bincount(matched[matched >= 0], minlength=len(self._counts))

    def finish(self) -> dict[str, Any]:
        """The most used elements. A share is None if no window was scored."""
        total = int(self._counts.sum())
        shown = [
            {
                "number": index,
                "share": self._counts[index] / total if total else None,
                "lines": [plain(element[:: 1 + len(element) // _MOST_POINTS])],
            }
            for index in np.argsort(-self._counts, kind="stable")[:_MOST_SHOWN].tolist()
            for element in [self._elements[index]]
        ]
        return {"elements": shown, "element_count": len(self._elements)}
