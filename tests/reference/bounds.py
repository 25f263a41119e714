"""The statistics, spectra and habit behind a sensor's alarm, on whole arrays in float64."""

import numpy as np


def baseline(values, series):
    level, count, far, found = 0.0, 0, 0, []
    for value in values:
        far = 0 if series.low <= value - level <= series.high else far + 1
        count = 1 if far == 64 else count + 1
        if series.reach:
            pull = series.follow * np.clip(value - level, series.low, series.high)
            level = np.clip(level + pull, -series.reach, series.reach)
        elif not far or count == 1:
            level, far = level + max(series.follow, 1 / count) * (value - level), 0
        found.append(level)
    return np.array(found)


def _mean(values, span):
    """Of the last whole four quarters; for the long spans, no more than the last quarter's."""
    found, quarter = np.full(len(values), np.nan), span // 4
    for end in range(span, len(values) + 1, quarter):
        latest = values[end - quarter : end].mean() if span > 8 else np.inf
        found[end - 1 :] = min(values[end - span : end].mean(), latest)
    return found


def _spells(values, series):
    is_on, start, usual, rows = values[0] > series.on, 0, [series.usual_off, series.usual_on], []
    for at, value in enumerate(values):
        if value < series.off if is_on else value > series.on:
            if start:
                longest = 3 * (series.usual_on if is_on else series.usual_off)
                usual[int(is_on)] += (min(at - start, longest) - usual[int(is_on)]) / 4
            is_on, start = not is_on, at
        length = at - start + 1
        rows.append(
            [length * is_on, length * (not is_on), usual[1], -usual[1], usual[0], -usual[0]]
        )
    return np.array(rows).T


def statistics(values, series):
    """A column for each, in the order of their numbers. `values` has no gap."""
    own = values - baseline(values, series)
    change = abs(np.diff(values, prepend=values[0]))
    tame, tame_change = own.clip(series.low, series.high), change.clip(0, series.high - series.low)
    means = [_mean(s * x, n) for x, n in ((own, 8), (tame, 32), (tame, 128)) for s in (1, -1)]
    changes = change, _mean(change, 8), _mean(tame_change, 32), _mean(-tame_change, 128)
    return np.array([own, -own, *means, *changes, *_spells(values, series)]).T


def spectra(values):
    """A row of 8 log2 band powers for each 1,024 samples."""
    windows = np.diff(values, prepend=values[0])[: len(values) // 1024 * 1024].reshape(-1, 32, 32)
    powers = abs(np.fft.rfft(windows * np.hanning(33)[:32])[..., 1:]) ** 2
    return np.log2(powers.reshape(-1, 32, 8, 2).sum(axis=(1, 3)) / 1024 + 1e-6)


def mode_distances(rows, modes):
    """Each row's, or that of the row before if it is less."""
    modes = np.array(modes)
    apart = np.sqrt((((rows[:, None] - modes[:, ::2]) * modes[:, 1::2]) ** 2).mean(axis=2)).min(1)
    return np.minimum(apart, np.r_[np.nan, apart[:-1]])


def habit(peaks, kept):
    """What becomes of brief faults with these peaks: None, "new" or "recurring".

    From each to the next, a bar and the count of returns keep the share `kept` of their rise.
    """
    bar, returns, fates = 1.0, 0.0, []
    for peak in peaks:
        bar, returns = 1 + (bar - 1) * kept, returns * kept
        returns += max(1, 0.85 * bar) <= peak < bar
        if peak >= bar or returns >= 3.5:
            fates.append("recurring" if peak < bar or bar > 2.5 else "new")
            bar, returns = min(max(1.1 * peak, bar), 3.5), 0.0
        else:
            fates.append(None)
    return fates


def drift_is_taken(values, charged):
    """When a series on trial is taken to drift, if it holds an alarm from sample `charged`."""
    quick, recent, leap, served = 0.0, 0.0, 0.0, 0
    for at, value in enumerate(values):
        quick, recent = quick + (value - quick) / 16, recent + (value - recent) / 128
        leap = max(abs(quick - recent), leap * (1 if at > charged else 127 / 128))
        served = served + 1 if at > charged and abs(recent) > 2.5 * leap else 0
        if served == 127:
            return at
    return None
