"""The ECG beat detector and the cut of a beat's shape, slow and plain, on 180 Hz samples.

It leaves out what only a fault or a very fast rhythm brings into play: finding the level anew,
trains of like peaks, and everything that judges the signal's quality.
"""

from itertools import combinations, pairwise

import numpy as np
from scipy.signal import butter, lfilter

RATE_HZ = 180
DELAY, HOLD, LOOK_AHEAD = 14, 25, 270  # Samples.


def ramp(value, zero_at, one_at):
    return np.clip((value - zero_at) / (one_at - zero_at), 0, 1)


def hump(values):
    share = 1 / (1 + 0.02 * RATE_HZ)
    return lfilter([1, 0] * 7, 1, lfilter([share], [1, share - 1], np.abs(values)))


def floor(envelope, now):
    """The mean of what lies below the mean, over the second that ends at `now`."""
    blocks = envelope[5 : now + 1 : 6][-30:]
    return blocks[blocks <= blocks.mean()].mean() if len(blocks) else 0.0


def find_peaks(samples):
    """The envelope, and its maxima that nothing higher follows within HOLD."""
    band = lfilter(*butter(2, 10, "high", fs=RATE_HZ), samples)
    band = lfilter(*butter(2, 25, fs=RATE_HZ), band)
    envelope, change = hump(band), hump(np.diff(band, prepend=0))
    peaks, best = [], None
    for now in range(1, len(envelope)):
        if envelope[now] > envelope[now - 1] and (best is None or envelope[now] > envelope[best]):
            best = now
        elif best is not None and now - best >= HOLD:
            sharpness = change[best] / envelope[best] * RATE_HZ / (2 * np.pi)
            peak = {"time": best - DELAY, "height": envelope[best], "sharpness": sharpness}
            peaks.append(peak | {"floor": floor(envelope, now), "known": now})
            best = None
    return envelope, peaks


def blunt_cost(peak):
    return 0.5 * ramp(peak["sharpness"], 12, 8.4)


def smallness(peak, level):
    return ramp(peak["height"] / level, 0.6, 0.3)


def evidence(peak, level, sharpness):
    odds = np.log(peak["height"] / (0.19 * level + 1.4 * peak["floor"]))
    odds -= blunt_cost(peak) * smallness(peak, level)
    familiar = ramp(abs(peak["height"] / level - 1.2), 0.55, 0.3)
    familiar *= ramp(abs(peak["sharpness"] / sharpness - 1), 0.2, 0.08) if sharpness else 0
    return min(odds, 1.2) + 0.3 * familiar


def lateness(samples, usual_s):
    return 0.65 * max(samples / RATE_HZ / usual_s - 1.2, 0)


def step_cost(first, second, level, usual_s):
    cost = lateness(second["time"] - first["time"], usual_s)
    if "height" not in first:  # The start of the signal.
        return cost
    interval_s = (second["time"] - first["time"]) / RATE_HZ
    if interval_s < 0.2:
        return np.inf
    cost += max(1 - interval_s / usual_s, 0) ** 2 * (0.15 + 2.5 * second["floor"] / level)
    if interval_s < 0.46:
        blunter = ramp(second["sharpness"] / first["sharpness"], 0.5, 0.375)
        t_wave = (interval_s < 0.39 * np.sqrt(usual_s)) + 3 * blunter
        cost += blunt_cost(second) * (1 - smallness(second, level)) * t_wave
    steepness = second["height"] * second["sharpness"] / (first["height"] * first["sharpness"])
    echo = ramp(interval_s, 0.46, 0.28) * ramp(steepness, 0.6, 0.3)
    return cost + 1.5 * ramp(interval_s, 0.3, 0.2) + echo


def shadow_cost(before, peak, level):
    if peak["time"] - before["time"] >= 0.28 * RATE_HZ:
        return 0
    rival = ramp(before["height"] / peak["height"], 0.4, 0.7)
    return blunt_cost(peak) * rival * ramp(before["height"] / level, 1, 1.5)


def best_path(last, waiting, horizon, level, usual_s, sharpness):
    """Tries every subset of the waiting peaks."""

    shadows = {peak["time"]: shadow_cost(before, peak, level) for before, peak in pairwise(waiting)}

    def worth(path):
        steps = sum(step_cost(*pair, level, usual_s) for pair in pairwise((last, *path)))
        steps += sum(shadows.get(peak["time"], 0) for peak in path)
        silence = lateness(horizon - (last, *path)[-1]["time"], usual_s)
        return sum(evidence(peak, level, sharpness) for peak in path) - steps - silence

    able = [peak for peak in waiting if evidence(peak, level, sharpness) >= -1.2 * 0.65]
    return max((p for size in range(len(able) + 1) for p in combinations(able, size)), key=worth)


def find_beats(samples):
    """Where the envelope's peak of each beat lies. The last LOOK_AHEAD samples stay undecided."""
    envelope, peaks = find_peaks(samples)
    beats, sharpness = [], 0.0
    for index, peak in enumerate(peaks):
        now = peak["time"] + LOOK_AHEAD
        if now >= len(samples):
            break
        waiting = [other for other in peaks[index : index + 12] if other["known"] <= now]
        heights = sorted(beat["height"] for beat in beats[-8:])
        level = heights[int(0.3 * len(heights))] if beats else max(p["height"] for p in waiting)
        intervals = np.sort(np.diff([beat["time"] for beat in beats[-9:]])) / RATE_HZ
        usual_s = min(intervals[int(0.49 * len(intervals))], 1.5) if len(intervals) else 0.8
        peak["floor"] = (peak["floor"] + floor(envelope, peak["time"] + RATE_HZ)) / 2
        last = beats[-1] if beats else {"time": 0}
        if peak in best_path(last, waiting, now - HOLD - DELAY, level, usual_s, sharpness):
            sharpness += (0.2 if beats else 1) * (peak["sharpness"] - sharpness)
            beats.append(peak)
    return np.array([beat["time"] for beat in beats])


def cut_shape(samples, time):
    """32 values around the centre of the slope's energy, with a lighter tail and a norm of 1."""
    slope = np.convolve(samples, [1, 1, 0, -1, -1], "same")
    places = np.arange(len(samples))
    centre = time
    for _ in range(3):
        weights = np.maximum(18**2 - (places - centre) ** 2, 0) * slope**2
        centre = np.average(places, weights=weights)
    around = centre + 2 * np.arange(-10, 22)[:, None] + [-1.5, -0.5, 0.5, 1.5]
    wave = np.interp(around, places, samples).mean(axis=1)
    wave = (wave - wave.mean()) * (1 - 0.15 * ramp(np.arange(32), 16, 22))
    return wave / np.linalg.norm(wave)
