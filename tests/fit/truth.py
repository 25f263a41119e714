"""What the networks should have answered, and how well a run went."""

from collections import Counter
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from fit.records import RATE_HZ

REAL, CLEAN, VENTRICULAR, EARLY = range(4)  # The beat network's outputs.
_MATCH_FRAMES = round(0.15 * RATE_HZ)
# Noise over the complexes' height: a signal is clean below the first, and not above the second.
_CLEAN_NOISE, _UNCLEAN_NOISE = 0.06, 0.11
_LABELS = "normal", "early", "abnormal", "unknown"
_NOISY = 3


def nearest(among, frames):
    """For each of `frames`, the index of the nearest of sorted `among`, and how far that is."""
    if not len(among):
        return np.zeros(len(frames), int), np.full(len(frames), np.inf)
    index = np.searchsorted((among[1:] + among[:-1]) / 2, frames)
    return index, np.abs(among[index] - frames)


def partners(marks, frames):
    """For each of `frames`, the mark that it is nearest to and is nearest to it, or -1."""
    mark, distance = nearest(marks, frames)
    if not len(marks) or not len(frames):
        return np.full(len(frames), -1), distance
    mutual = frames[nearest(frames, marks)[0][mark]] == frames
    return np.where(mutual & (distance <= _MATCH_FRAMES), mark, -1), distance


def targets(case, run, frames):
    """The right outputs for those peaks of a run that lie at `frames`. NaN where any will do."""
    peaks = np.unique(run.rows["peak"][:, 0].astype(int))
    partner, distance = (
        values[np.searchsorted(peaks, frames)] for values in partners(case.marks, peaks)
    )
    kind = np.append(case.kinds, "-")[partner]
    noise, fibrillating = case.noise[frames], case.fibrillating[frames]

    def where(yes, no):
        return np.where(yes, 1, np.where(no, 0, np.nan))

    # A fast wide rhythm may be followed at another phase than its marks. That is no fault.
    missed = np.append(nearest(run.beats, case.marks)[1] > _MATCH_FRAMES, False)
    slipped = (
        missed[nearest(case.marks, frames)[0]]
        & (distance < 2 * _MATCH_FRAMES)
        & (noise < _CLEAN_NOISE)
    )
    # A peak of noise beside a beat is no proof of what a complex looks like, for or against.
    real = where(
        (partner >= 0) & ((distance <= 14) | ~(noise > _CLEAN_NOISE)),
        (distance > _MATCH_FRAMES) & ~slipped,
    )
    wanted = np.column_stack(
        [
            real,
            where(noise < _CLEAN_NOISE, noise > _UNCLEAN_NOISE),
            where(kind == "V", np.isin(kind, list("NBSs"))),
            where(kind == "S", np.isin(kind, list("NB"))),
        ]
    )
    wanted[fibrillating] = np.nan, 1, 1, np.nan
    return wanted.astype(np.float32)


def answers(case):
    """The logs of odds that networks which knew the truth would give, for a peak at each frame."""

    def near(kinds):
        marked = np.zeros(len(case.frames), bool)
        marked[case.marks[np.isin(case.kinds, list(kinds))]] = True
        return maximum_filter1d(marked, _MATCH_FRAMES)

    truths = near("NBSsVFQ"), ~(case.noise > _UNCLEAN_NOISE), near("V"), near("S")
    return np.where(np.column_stack(truths), np.int8(5), np.int8(-5))


def tally(case, run, scored):
    """Counts (kind, label) as EC57 does, with "-" for no partner, and the time called noisy."""
    scored = scored & ~case.fibrillating
    partner, _ = partners(case.marks, run.beats)
    kinds = np.char.upper(np.char.replace(np.append(case.kinds, "-"), "B", "N"))
    labels = np.array(_LABELS)[run.labels]
    counted = scored[np.where(partner >= 0, np.append(case.marks, 0)[partner], run.beats)]
    missed = np.setdiff1d(np.flatnonzero(scored[case.marks]), partner)
    counts = Counter(zip(kinds[partner][counted].tolist(), labels[counted].tolist(), strict=True))
    counts.update((kind, "-") for kind in kinds[missed].tolist())
    counts["time", "noisy"] = np.count_nonzero(scored & (run.states == _NOISY))
    counts["time", "all"] = np.count_nonzero(scored)
    return counts


def _count(counts, kinds, label=None):
    return sum(
        n for (kind, ours), n in counts.items() if kind in tuple(kinds) and label in (None, ours)
    )


def mistakes(counts):
    """Missed and extra beats, missed and false ventricular ones, missed and false early ones."""
    count = partial(_count, counts)
    return (
        *(count("NSVFQ", "-"), count("-")),
        *(count("V") - counts["V", "abnormal"], count("NS-", "abnormal")),
        *(count("S") - counts["S", "early"], count("NVF-", "early")),
    )


def figures(counts):
    count = partial(_count, counts)
    found = count("NSVFQ") - count("NSVFQ", "-")
    shares = {
        "Se": (found, count("NSVFQ")),
        "+P": (found, found + count("-")),
        "V Se": (counts["V", "abnormal"], count("V")),
        "V +P": (counts["V", "abnormal"], count("NSV-", "abnormal")),
        "S Se": (counts["S", "early"], count("S")),
        "S +P": (counts["S", "early"], count("NSVF-", "early")),
        "unknown": (count("NSVFQ", "unknown"), found),
        "noisy": (counts["time", "noisy"], counts["time", "all"]),
    }
    percents = {
        name: f"{100 * part / whole:.2f}" if whole else "" for name, (part, whole) in shares.items()
    }
    return percents | {"false V": str(count("NS-", "abnormal"))}
