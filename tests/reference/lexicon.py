"""BeatLex on a whole gap-free series, as docs/lexicon.md states it: float64, no abandoning.

The noise scale is given, no term is evicted, and it stops before the series' end matters.
"""

import numpy as np

from reference.mdtw import aligned, cost_matrix

RAW_BITS, PREFIX_BITS, UNMATCHED_BITS = 8, 4.5, 6
YOUNG_COUNT, TRIM_MARGIN = 5, 0.2
RECALL_ENTRY, AHEAD_ENTRY, AHEAD_WEIGHT = 0.4, 0.7, 3


class NaiveLexicon:
    def __init__(self, min_length, max_length, band, recall):
        self.shortest, self.longest, self.band, self.recall = min_length, max_length, band, recall
        self.penalty = 1.5 * np.log2(max_length)
        self.terms, self.counts = [], []

    def read(self, frames, noise):
        """Returns (start, end, term, new, cost) for each segment."""
        unit = noise * np.sqrt(2 * np.log(2))  # In this unit, a squared error is in bits.
        frames = frames / unit
        segments, start = [], 0
        while start + self.recall + 2 * self.longest <= len(frames):
            window = frames[start : start + self.longest]
            fits = [(*self.fit(window, term), term) for term in range(len(self.terms))]
            cost, length, term_length, term = min(fits, default=(np.inf, 0, 0, 0))
            if new := cost >= RAW_BITS:
                cost, length, term = RAW_BITS, self.new_length(frames, start), len(self.terms)
                self.terms.append(window[:length])
                self.counts.append(1)
            else:
                self.counts[term] += 1
                old = self.terms[term][:term_length]
                pull = aligned(window[:length], old, self.band, self.penalty) - old
                self.terms[term] = old + pull / min(self.counts[term], 32)
            segments.append((start, start + length, term, new, cost))
            start += length
        return segments

    def fit(self, window, term):
        """The cost a value, the segment's length and the term's: Equation 2, or a trim."""
        costs = cost_matrix(window, self.terms[term], self.band, self.penalty) / window.shape[1]
        lengths = range(self.shortest, len(window) + 1)
        whole = min((costs[n, -1] / n, n, len(self.terms[term])) for n in lengths)

        def gain(fit):
            return (PREFIX_BITS - fit[0]) * fit[1]

        prefix = max(((costs[n].min() / n, n, costs[n].argmin()) for n in lengths), key=gain)
        enough = max(gain(whole) + TRIM_MARGIN * PREFIX_BITS * self.shortest, 0)
        young = self.counts[term] <= YOUNG_COUNT
        trims = young and self.shortest < prefix[1] < len(window) and gain(prefix) > enough
        return prefix if trims else whole

    def new_length(self, frames, start):
        first = max(start - self.recall, 0)
        end = first + self.recall + 2 * self.longest
        others = np.vstack([frames[first:start], frames[start + self.shortest : end]])
        term = frames[start : start + self.longest]
        ahead = self.look_ahead(frames[start : start + 2 * self.longest], [*self.terms, term])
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
