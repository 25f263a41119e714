"""Fits a network of one hidden layer, once for each fold left out and once to all the rows."""

from dataclasses import dataclass

import numpy as np

from fit.records import FOLDS

WEIGHT_UNIT = 512  # ELX_WEIGHT_UNIT
_LEAK = np.float32(0.125)  # As in heart/network.c.
_BATCH = 512
_RATE = 0.01
DECAY = 6e-5


@dataclass
class Rows:
    cues: np.ndarray
    targets: np.ndarray  # 0 or 1 for each output, or NaN.
    weights: np.ndarray  # For each output.
    folds: np.ndarray
    cases: np.ndarray  # Any number that tells where a row came from.

    @classmethod
    def joined(cls, parts):
        return cls(
            *(
                np.concatenate(column)
                for column in zip(*(vars(part).values() for part in parts), strict=True)
            )
        )


def probability(evidence):
    return 0.5 + 0.5 * np.tanh(evidence / 2)


class Networks:
    """Network k has not seen fold k, and the last has seen all. All start alike."""

    def __init__(self, sizes, rows, masks=None, decay=DECAY, blurs=None):
        """`masks` have the layers' shapes, and are 0 where a weight is. `blurs` give for each unit
        the noise on its cues during the fit."""
        cues, units, outputs = sizes
        masks = masks or (np.ones((cues + 1, units)), np.ones((units + 1, outputs)))
        self.masks, self.decay, self.blurs = masks, decay, blurs
        self.rng = np.random.default_rng(0)
        self.mean, self.deviation = rows.cues.mean(0), rows.cues.std(0) + np.float32(1e-3)
        drawn = [
            mask * self.rng.normal(0, 0.5 / np.sqrt(mask.sum(0)), mask.shape) for mask in masks
        ]
        # The last row of each layer is its bias.
        self.layers = [np.repeat(layer[None], FOLDS + 1, 0).astype(np.float32) for layer in drawn]
        yes, no = ((rows.weights * (rows.targets == answer)).sum(0) for answer in (1, 0))
        self.layers[1][:, -1] = np.log(yes / no)

    def _scaled(self, cues):
        return np.column_stack(
            [(cues - self.mean) / self.deviation, np.ones(len(cues), np.float32)]
        )

    def _forward(self, scaled, disturbance=0):
        first, second = self.layers
        hidden = scaled @ first + disturbance
        hidden = np.maximum(hidden, _LEAK * hidden)
        return hidden, hidden @ second[:, :-1] + second[:, -1:]

    def evidence(self, cues, index):
        """The outputs of one network."""
        return self._forward(self._scaled(cues))[1][index]

    def fit(self, rows, steps):
        """Adam on the cross-entropy, from the weights so far, at a rate that falls to 0."""
        scaled, wanted = self._scaled(rows.cues), np.nan_to_num(rows.targets)
        weights = np.where(np.isnan(rows.targets), 0, rows.weights / rows.weights.mean())
        seen = (rows.folds != np.arange(FOLDS + 1)[:, None]).astype(np.float32)[..., None]
        moments = [(np.zeros_like(layer), np.zeros_like(layer)) for layer in self.layers]
        is_blurred = np.any(self.blurs)
        if is_blurred:
            noises = self.rng.standard_normal((20 * _BATCH, len(self.mean)), np.float32)
        for step in range(1, steps + 1):
            batch = self.rng.integers(len(scaled), size=_BATCH)
            inputs = scaled[batch]
            disturbance = 0
            if is_blurred:
                noise = noises[self.rng.integers(len(noises) - _BATCH) :][:_BATCH]
                disturbance = noise @ (self.layers[0][:, :-1] * self.blurs)
            hidden, evidence = self._forward(inputs, disturbance)
            error = (
                (probability(evidence) - wanted[batch]) * (weights[batch] / _BATCH) * seen[:, batch]
            )
            back = error @ self.layers[1][:, :-1].mT * np.maximum(hidden > 0, _LEAK)
            gradients = (
                inputs.T @ back,
                np.concatenate([hidden.mT @ error, error.sum(1, keepdims=True)], 1),
            )
            if is_blurred:
                gradients[0][:, :-1] += noise.T @ back * self.blurs
            rate = _RATE * min(step / 100, 1 - step / steps)
            for layer, gradient, (mean, square) in zip(
                self.layers, gradients, moments, strict=True
            ):
                gradient[:, :-1] += self.decay * layer[:, :-1]
                mean += 0.1 * (gradient - mean)
                square += max(0.002, 1 / step) * (gradient**2 - square)
                layer -= rate * mean / (np.sqrt(square) + 1e-7)
                layer[np.abs(layer) < 1e-8] = 0  # Subnormal numbers are slow.
            for layer, mask in zip(self.layers, self.masks, strict=True):
                layer *= mask

    def stored(self, index):
        """One network as heart/network.h lays it out, for cues as they come."""
        first, second = (layer[index].astype(float) for layer in self.layers)
        slopes = first[:-1] / self.deviation[:, None]
        inward = np.vstack([first[-1] - self.mean @ slopes, slopes])
        # A rectified unit can trade size between its two sides, so that both fit in 16 bits.
        trade = np.sqrt((np.abs(inward).max(0) + 1e-6) / (np.abs(second[:-1]).max(1) + 1e-6))
        units = np.hstack([(inward / trade).T, second[:-1] * trade[:, None]])
        stored = np.rint(np.append(units, second[-1]) * WEIGHT_UNIT)
        assert np.abs(stored).max() < 2**15
        return stored.astype(np.int16)
