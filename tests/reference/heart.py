"""What is measured of a beat, slow and plain, on 180 Hz samples."""

import numpy as np


def cut_shape(samples, time):
    """32 values around the centre of the slope's energy, with a lighter tail and a norm of 1."""
    slope = np.convolve(samples, [1, 1, 0, -1, -1], "same")
    places = np.arange(len(samples))
    centre = time
    for _ in range(10):
        weights = np.maximum(18**2 - (places - centre) ** 2, 0) * slope**2
        centre = np.average(places, weights=weights)
    around = centre + 2 * np.arange(-10, 22)[:, None] + [-1.5, -0.5, 0.5, 1.5]
    wave = np.interp(around, places, samples).mean(axis=1)
    wave = (wave - wave.mean()) * np.interp(range(32), (16, 22), (1, 0.85))
    return wave / np.linalg.norm(wave)


def _cosine(a, b):
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def match_term(samples, time, term):
    """The matched filter: the correlations of slope and bend with a term's, and the logs of their
    sizes, where the bends' product is greatest within ten samples of `time`."""

    def slope_and_bend(wave):
        return wave[2:] - wave[:-2], np.diff(wave, 2)

    def around(centre):
        return np.array([samples[at - 1 : at + 3].sum() for at in centre + 2 * np.arange(-9, 9)])

    slope_taps, bend_taps = slope_and_bend(term[2:20])
    places = [slope_and_bend(around(time + lag)) for lag in range(-10, 11)]
    slope, bend = max(places, key=lambda place: place[1] @ bend_taps)
    sizes = np.log(np.linalg.norm([slope, bend], axis=1))
    return np.array([_cosine(slope, slope_taps), _cosine(bend, bend_taps), *sizes])


def find_period(samples, time):
    """The period, of 36 to 120 samples, after which the roots of the slopes of the half second up
    to 30 samples after `time` best repeat, and how well. None if they do at no period."""
    ends = time + 30 - 3 * np.arange(71)
    slopes = -np.diff([samples[end - 3 : end + 1].sum() for end in ends])
    roots = np.sign(slopes) * np.sqrt(np.abs(slopes))

    def match(blocks):
        recent, earlier = roots[:30], roots[blocks : blocks + 30]
        return 2 * recent @ earlier / (recent @ recent + earlier @ earlier)

    def worth(blocks):
        return match(blocks) - 0.004 * blocks

    best = max(range(12, 41), key=worth)
    return (3 * best, match(best)) if worth(best) > 0 else None


def _levelled(shape):
    return (shape - shape[:4].mean()) / np.sqrt(shape @ shape + 0.004)


def contour(beat, normal, log_amplitude):
    """The fields of elx_contour, from two shapes."""

    def travel(wave):
        return np.abs(np.diff(wave)).sum() + 0.004

    def energy(wave):
        return np.sum(np.diff(wave) ** 2) + 0.004

    def duration(wave):
        return travel(wave[1:21]) ** 2 / energy(wave[1:21])

    beat, normal, gain = _levelled(beat), _levelled(normal), np.exp(log_amplitude / 2)
    change = gain * beat - normal / gain
    shares = np.array([travel(beat[2:8]), travel(beat[13:19])]) / travel(beat[1:21]) + 0.02
    ratios = [
        duration(beat) / duration(normal),
        *shares,
        energy(change[3:9]),
        energy(change[12:18]),
    ]
    opposed = -change[6:16].mean() * change[20:].mean()
    return np.append(np.log(ratios), opposed / np.sqrt(abs(opposed) + 0.004**2))


def outline(shape):
    wave = _levelled(shape)
    parts = np.split(wave, [4, 6, 8, 9, 10, 11, 12, 14, 16, 19, 23, 27])[1:]
    return np.sign(max(wave[6:16], key=abs)) * np.array([part.mean() for part in parts])
