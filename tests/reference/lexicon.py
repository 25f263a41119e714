"""BeatLex on a whole gap-free series, as docs/lexicon.md states it: float64, no abandoning.

The noise scale is given, no term is evicted, and it stops before the series' end matters.
"""

from dataclasses import dataclass

import numpy as np

from reference import onsets
from reference.mdtw import cost_matrix, means_by_place, pairs

RAW_BITS, PREFIX_BITS, UNMATCHED_BITS = 8, 4.5, 6
YOUNG_COUNT, TRIM_MARGIN = 5, 0.2
RECALL_ENTRY, AHEAD_ENTRY, AHEAD_WEIGHT = 0.4, 0.7, 3


@dataclass(eq=False)
class Term:
    number: int
    frames: np.ndarray
    duration: float
    variance: float = 0
    count: int = 1
    weight: float = 0


class NaiveLexicon:
    """`done` counts the segments that were anchored or lifted, and the retimings and merges."""

    def __init__(self, min_length, max_length, band, recall):
        self.shortest, self.longest, self.band, self.recall = min_length, max_length, band, recall
        self.penalty = 1.5 * np.log2(max_length)
        self.terms, self.history, self.births = [], [], 0
        self.octaves, self.windows, self.is_anchored = 0, 0, False
        self.drift = self.wander = np.zeros(1)
        self.done = dict.fromkeys(["anchored", "lifted", "retimed", "merged"], 0)

    def read(self, frames, noise):
        """Returns (start, end, term, new, cost) for each segment."""
        unit = noise * np.sqrt(2 * np.log(2))  # In this unit, a squared error is in bits.
        frames = frames / unit
        segments, start = [], 0
        while start + self.recall + 2 * self.longest <= len(frames):
            skip, span, anchored = self.anchor(frames[start:]) or (0, self.longest, 0)
            window = frames[start + skip :][:span]
            fits = [(*self.fit(window, term, anchored), term) for term in self.terms]
            fits = [fit for fit in fits if fit[0] < RAW_BITS]
            if new := not fits:
                cost, length = RAW_BITS, span if anchored else self.new_length(frames, start)
                term = self.born(window[:length])
            else:
                cost, length, term_length, trims, term = min(
                    fits, key=lambda fit: fit[0] + (0 if anchored else self.price(fit[-1]))
                )
                self.learn(term, window, length, term_length, trims, anchored)
                kept = self.merge(term, anchored)
                self.time(kept, span if anchored else length, trims and kept is term)
                term = kept
            self.history.append(term)
            self.done["anchored"] += anchored > 0
            segments.append((start, start + (anchored or length), term.number, new, cost))
            start = segments[-1][1]
        return segments

    def were_births(self, count):
        return sum(term.count == 1 for term in self.history[-count:]) == count

    def anchor(self, frames):
        sees_ahead = self.is_anchored or not self.windows
        active = onsets.activity(frames[: self.longest + sees_ahead * self.shortest], self.shortest)
        self.windows = min(self.windows + 1, 16)
        self.octaves += (onsets.burstiness(active) - self.octaves) / self.windows
        if self.is_anchored or not self.terms or self.were_births(2):
            self.is_anchored = self.octaves > (2.2 if self.is_anchored else 2.6)
        if self.is_anchored and sees_ahead:
            return onsets.anchor(active, self.shortest, self.longest)
        return None

    def limited(self, lift):
        most = self.wander + 20 * self.is_anchored
        return np.clip(lift, -most, most)

    def lifted(self, term, window):
        shared = min(len(term.frames), len(window))
        return term.frames + self.limited((window[:shared] - term.frames[:shared]).mean(axis=0))

    def price(self, term):
        odds = (sum(other.weight for other in self.terms) + 1) / (term.weight + 1)
        label = np.log2(odds * (self.longest - self.shortest + 1))
        return 7.5 * np.log2(1 + self.wander.max()) * label / term.frames.size

    def fit(self, window, term, anchored):
        """The cost a value, the segment's length and the term's, and whether that is a trim."""
        frames = self.lifted(term, window)
        costs = cost_matrix(window, frames, self.band, self.penalty) / window.shape[1]

        def beginning(n):
            return costs[n].min() / n, n, costs[n].argmin()

        def gain(fit):
            return (PREFIX_BITS - fit[0]) * fit[1]

        if anchored:
            return *beginning(min(len(window), len(frames))), False
        lengths = range(self.shortest, len(window) + 1)
        whole = min((costs[n, -1] / n, n, len(frames)) for n in lengths)  # Equation 2.
        prefix = max(map(beginning, lengths), key=gain)
        enough = max(gain(whole) + TRIM_MARGIN * PREFIX_BITS * self.shortest, 0)
        young = term.count <= YOUNG_COUNT
        trims = young and self.shortest < prefix[1] < len(window) and gain(prefix) > enough
        return *(prefix if trims else whole), trims

    def born(self, frames):
        if self.were_births(6):
            self.wander = 2 * self.wander + 2
        self.terms.append(Term(self.births, frames.copy(), len(frames)))
        self.births += 1
        return self.terms[-1]

    def learn(self, term, window, length, term_length, trims, anchored):
        lifted = self.lifted(term, window)[:term_length]
        rows, columns = pairs(window[:length], lifted, self.band, self.penalty)
        if trims:
            term.frames = term.frames[:term_length]
        self.follow(term, (window[rows] - term.frames[columns]).mean(axis=0))
        for other in self.terms:
            other.weight = other.weight * (1 - 1 / 1024) + (other is term)
        term.count += 1
        paired = term.frames[:term_length]
        paired += (means_by_place(window[rows], columns) - paired) / min(term.count, 32)
        misfit = abs(len(term.frames) - term.duration)
        allowed = max(np.sqrt(term.variance), 3 * abs(length - term.duration))
        if anchored:
            usual = max(int(term.duration + 0.5), self.shortest)
            term.frames = np.vstack([term.frames, window[len(term.frames) :]])[:usual]
        elif term.count > YOUNG_COUNT and not trims and misfit > allowed:
            term.frames = means_by_place(term.frames[columns], rows)
            self.done["retimed"] += 1

    def follow(self, term, error):
        self.drift = self.drift + (error - self.drift) / 4
        faded = np.maximum(0.95 * self.wander - 0.01, 0)
        self.wander = np.maximum(faded, 10 * (abs(self.drift) - 0.45))
        self.done["lifted"] += self.wander.any()
        shared = 1 - 1 / (min(term.count, 32) + 1)
        for other in self.terms:
            other.frames += self.limited(error) * (1 if other is term else shared)

    def time(self, term, duration, afresh):
        weight, surprise = 1 / min(term.count, 8), duration - term.duration
        term.variance = 0 if afresh else term.variance + weight * (surprise**2 - term.variance)
        term.duration = duration if afresh else term.duration + weight * surprise

    def merge(self, term, anchored):
        """Returns the term that is kept."""
        own = term.frames
        twice = np.vstack([own, own])

        def bits(other):
            frames = self.lifted(other, own)[: len(own) if anchored else None]
            if not anchored and not 0.8 <= len(frames) / len(own) <= 1.25:
                return np.inf
            costs = cost_matrix(
                own if anchored else twice, frames, np.inf, self.penalty, not anchored
            )
            return costs[:, -1].min() / frames.size - 2 / min(term.count, other.count)

        is_due = term.count % 32 == 0 or term.count in (2, 4, 8, 16)
        nearest = min((t for t in self.terms if t is not term and is_due), key=bits, default=None)
        if not nearest or bits(nearest) >= (3 if anchored else 1):
            return term
        kept, dropped = (
            (nearest, term) if anchored and nearest.count > term.count else (term, nearest)
        )
        kept.number = dropped.number if dropped.count > kept.count else kept.number
        kept.count, kept.weight = kept.count + dropped.count, kept.weight + dropped.weight
        self.terms.remove(dropped)
        self.history = [kept if used is dropped else used for used in self.history]
        self.done["merged"] += 1
        return kept

    def new_length(self, frames, start):
        first = max(start - self.recall, 0)
        end = first + self.recall + 2 * self.longest
        others = np.vstack([frames[first:start], frames[start + self.shortest : end]])
        term = frames[start : start + self.longest]
        ahead = self.look_ahead(
            frames[start : start + 2 * self.longest], [*(t.frames for t in self.terms), term]
        )
        savings = AHEAD_WEIGHT * ahead + self.recalled(others, term)
        return max(range(self.longest, self.shortest - 1, -1), key=lambda n: savings[n])

    def recalled(self, others, term):
        """Bits that each length of the term saves on its occurrences in `others`."""
        bits = UNMATCHED_BITS * term.shape[1]
        costs = np.r_[0, np.full(len(term), np.inf)]
        saved, peaks, fades = np.zeros((3, len(term) + 1))
        for frame in others:
            above = costs.copy()
            for n in range(1, len(term) + 1):
                warped = min(above[n], costs[n - 1]) + self.penalty
                costs[n] = ((frame - term[n - 1]) ** 2).sum() + min(above[n - 1], warped)
                saving = bits * (n - RECALL_ENTRY * self.shortest) - costs[n]
                peaks[n] = max(peaks[n] - fades[n], 0)
                if saving > peaks[n]:
                    saved[n] += saving - peaks[n]
                    peaks[n], fades[n] = saving, saving / n
        return saved

    def look_ahead(self, frames, terms):
        """Bits saved from each position onwards, if a term begins there."""
        bits = UNMATCHED_BITS * frames.shape[1]
        rest, saved = 0, np.zeros(len(frames))
        rows = [np.zeros(len(term) + 1) for term in terms]
        for i in reversed(range(len(frames))):
            unmatched = rest + bits
            for term, row in zip(terms, rows, strict=True):
                later = row.copy()
                row[-1] = np.inf
                for j in reversed(range(len(term))):
                    warped = min(later[j], row[j + 1]) + self.penalty
                    error = ((frames[i] - term[j]) ** 2).sum()
                    row[j] = min(error + min(later[j + 1], warped), unmatched)
            begun = min(row[0] for row in rows) + AHEAD_ENTRY * self.shortest * bits
            rest = min(unmatched, begun)
            for row in rows:
                row[-1] = rest
            saved[i] = bits * (len(frames) - i) - begun if begun < unmatched else 0
        return saved[: self.longest + 1]
