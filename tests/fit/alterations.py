"""What wearing a sensor does to a case: noise, another lead, another rate."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, lfilter

from fit.records import RATE_HZ, recorded_noise


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def lead(case, index):
    return case.with_frames(case.frames[:, index])


def any_lead(rng, case):
    """A mix of the leads, nearer to the first."""
    angle = rng.normal(0, 0.6)
    return case.with_frames(
        case.frames @ np.array([np.cos(angle), np.sin(angle)])[: case.frames.shape[1]]
    )


def any_part(rng, case, length_s):
    start = rng.integers(max(len(case.frames) - length_s * RATE_HZ, 1))
    return case.part(start, start + length_s * RATE_HZ)


def _resampled(samples, speed):
    """By cubic interpolation, which keeps a complex's sharpness."""
    at = np.arange(1, len(samples) - 3, speed)
    whole, part = at.astype(int), at % 1
    a, b, c, d = (samples[whole + offset] for offset in (-1, 0, 1, 2))
    return b + part / 2 * (
        c - a + part * (2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a))
    )


def played_at(case, speed):
    samples = _resampled(case.frames[:, 0], speed)
    source = (np.arange(len(samples)) * speed).astype(int)
    marks = np.minimum(np.rint(case.marks / speed).astype(int), len(samples) - 1)
    changed = {"fibrillating": case.fibrillating[source], "noise": case.noise[source]}
    return replace(case, marks=marks, **changed).with_frames(samples)


def with_postures(rng, case):
    """The gain and the axis jump about once a minute."""
    part = np.cumsum(rng.random(len(case.frames)) < 1 / (60 * RATE_HZ))
    gains = rng.uniform((0.3, -0.6), (1.3, 0.6), (part[-1] + 1, 2))
    return case.with_frames(np.sum(case.frames * uniform_filter1d(gains[part], 90, axis=0), axis=1))


def with_spikes(rng, case):
    """Lone tall, sharp artefacts."""
    samples, height = case.frames[:, 0].copy(), case.height()
    for at in rng.integers(len(samples) - 9, size=len(samples) // (10 * RATE_HZ)):
        wave = np.hanning(rng.integers(4, 9))
        samples[at : at + len(wave)] += (
            rng.choice([-1, 1]) * log_uniform(rng, 0.4, 3) * height * wave
        )
    return case.with_frames(samples)


def with_jolts(rng, case):
    """The gain changes by up to 30 times, and now and then an electrode is knocked."""
    part = np.cumsum(rng.random(len(case.frames)) < 1 / (40 * RATE_HZ))
    gains = np.exp(rng.uniform(-1.7, 1.7, part[-1] + 1))[part]
    knocks = np.zeros(len(part))
    knocks[rng.integers(len(part), size=2)] = rng.choice([-1, 1]) * log_uniform(rng, 1, 300)
    knocks = lfilter([1], [1, -rng.choice([0, 0.9, 0.99])], knocks)
    case = with_noise(case, lfilter(*butter(2, (0.5, 60), "band", fs=RATE_HZ), knocks))
    return case.with_frames(case.frames[:, 0] * gains)


def with_hum(rng, case):
    """As it comes out of a slow converter, where no notch can find it."""
    turns = rng.uniform(25, 48) * np.arange(len(case.frames)) / RATE_HZ
    hum = log_uniform(rng, 0.03, 0.4) * case.height() * np.sin(2 * np.pi * turns)
    return case.with_frames(case.frames[:, 0] + hum)


def unit_noise(samples):
    """Scaled so that its median second has a deviation of 1."""
    seconds = samples[: len(samples) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ)
    return samples / np.median(seconds.std(axis=1))


def any_noise(rng, kind, length):
    """Ten minutes of recorded noise go further when mixed, reversed and played at other speeds."""
    if kind in ("em", "ma", "bw"):
        angle = rng.uniform(0, 2 * np.pi)
        mixed = recorded_noise(kind)[:: rng.choice([1, 1, -1])] @ (np.cos(angle), np.sin(angle))
        samples = _resampled(mixed, log_uniform(rng, 0.8, 1.35))
        return np.resize(np.roll(unit_noise(samples), rng.integers(len(samples))), length)
    white = rng.normal(size=length)
    samples = {"white": white, "drifting": white.cumsum(), "spiky": white**3}[kind]
    band = butter(2, (0.5, rng.uniform(25, 70)), "band", fs=RATE_HZ)
    return unit_noise(lfilter(*band, samples))


def with_noise(case, added, channel=0):
    """Adds noise that is given as a share of the complexes' height."""
    frames = case.frames.copy()
    frames[:, channel] += lead(case, channel).height() * added
    brisk = lfilter(*butter(2, 1.5, "high", fs=RATE_HZ), added)  # Wander alone does no harm.
    size = np.sqrt(np.abs(uniform_filter1d(brisk**2, RATE_HZ)))
    return replace(case, frames=frames, noise=(case.noise + size).astype(np.float16))


def with_bursts(rng, case, channel=0):
    """Noise of one kind, in bursts of a second to two minutes, each of its own size."""
    kind = rng.choice(["em", "ma", "bw", "white"], p=[0.65, 0.22, 0.08, 0.05])
    gain, at = np.zeros(len(case.frames)), int(rng.choice([0, 20, 40, 60]) * RATE_HZ)
    while at < len(gain):
        length = int(log_uniform(rng, 1.5, 150) * RATE_HZ)
        gain[at : at + length] = log_uniform(rng, 0.05, 0.3) * rng.choice([1, 1, 1, 1, 1, 4])
        at += length + int(log_uniform(rng, 3, 40) * RATE_HZ)
    added = uniform_filter1d(gain, 30) * any_noise(rng, kind, len(gain))
    return with_noise(case, added, channel)


def with_motion(rng, case):
    """Electrode motion that begins once the heart is known, and goes on."""
    on = np.arange(len(case.frames)) > 60 * RATE_HZ
    return with_noise(case, rng.uniform(0.1, 0.22) * on * any_noise(rng, "em", len(on)))
