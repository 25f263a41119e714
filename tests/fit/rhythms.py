"""Rhythms that the databases hold too little of, spliced from their real beats.

Each is a generator of (seconds since the last entry, waveform, kind). A kind of "" is no beat,
and "s" is a supraventricular beat so far into a run that it need not be called early.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, lfilter

from fit.alterations import any_noise, log_uniform
from fit.records import RATE_HZ, made

_OFFSETS = np.arange(-54, 90)  # Frames of a waveform, from its mark.
_WITHOUT_P = np.interp(_OFFSETS, (-21, -11), (0, 1))
_ENDS = np.interp(_OFFSETS, (-54, -50, 78, 89), (0, 1, 1, 0))


def _bell(at_s, deviation_s):
    return np.exp(-0.5 * ((_OFFSETS / RATE_HZ - at_s) / deviation_s) ** 2)


def cut_beats(case, kind):
    """Up to 100 levelled, typical beats clear of the next, over the usual complexes' height."""
    clear = (np.diff(case.marks, append=0) > _OFFSETS[-1] + 12) & (case.marks > -_OFFSETS[0])
    beats = case.frames[case.marks[(case.kinds == kind) & clear][:100, None] + _OFFSETS, 0]
    first = 30 if kind == "V" else 0  # What precedes an ectopic beat is another's T wave.
    ends = beats[:, first : first + 4].mean(1), beats[:, -4:].mean(1)
    beats = beats - np.linspace(*ends, len(_OFFSETS), axis=1)
    taper = np.interp(range(len(_OFFSETS)), (first, first + 5, 135, 143), (0, 1, 1, 0))
    beats = np.nan_to_num(beats * taper / case.height())
    typical = np.median(beats, axis=0) if len(beats) else 0
    return beats[
        np.sum((beats - typical) ** 2, axis=1) < (0.5 if kind == "V" else 0.2) * np.sum(typical**2)
    ]


def draw_beats(rng, width_s, conducted):
    """Beats of bell curves, for the tall waves and wide complexes that few records have."""

    lobes = np.array(
        [_bell(at * width_s, width_s * rng.uniform(0.8, 1.2)) for at in (-2.4, 0, 2.4)]
    )
    qrs = (-rng.uniform(0, 0.3), 1, -rng.uniform(0, 0.9)) @ lobes
    t_height = (
        log_uniform(rng, 0.1, 1.2) * rng.choice([-1, 1]) if conducted else -rng.uniform(0.15, 0.5)
    )
    t_wave = t_height * _bell(rng.uniform(0.2, 0.3) + 1.5 * width_s, rng.uniform(0.04, 0.07))
    p_wave = (
        conducted
        * log_uniform(rng, 0.04, 0.45)
        * _bell(-rng.uniform(0.15, 0.24), rng.uniform(0.02, 0.03))
    )
    beat = rng.choice([-1, 1]) * (qrs / np.ptp(qrs) + t_wave + p_wave) * _ENDS
    return beat * rng.normal(1, 0.05, (20, 1))


@dataclass
class Heart:
    """One record's normal beats, and others' ventricular and blocked ones."""

    rng: np.random.Generator
    normal: np.ndarray
    ventricular: np.ndarray
    blocked: np.ndarray
    rr_s: float

    def sinus(self, count, beats=None):
        for _ in range(count):
            wave = self.rng.choice(self.normal if beats is None else beats)
            yield self.rr_s * self.rng.normal(1, 0.025), wave, "N"

    def conducted(self):
        return self.rng.choice(self.normal) * _WITHOUT_P

    def p_wave(self):
        return np.median(self.normal, axis=0) * (1 - _WITHOUT_P)

    def focus(self, widest=1.3):
        """The ventricular beats at some other width and size."""
        source = _OFFSETS / self.rng.uniform(1, widest)
        beats = np.array([np.interp(source, _OFFSETS, beat) for beat in self.ventricular[:20]])
        beats *= np.interp(_OFFSETS, (70, 89), (1, 0))
        return beats * log_uniform(self.rng, 0.5, 3.5) / np.median(np.ptp(beats, axis=1))


def ectopic_beats(heart):
    """Premature beats, escape beats and those on time."""
    rng, focus = heart.rng, heart.focus()
    coupling = rng.uniform(0.5, 0.85)
    while True:
        yield from heart.sinus(rng.choice([0, 0, 0, 1, 2, 8, 20]))
        before, both = [(coupling, 2), (1.7, 2.7), (1, 2)][rng.choice(3, p=[0.8, 0.1, 0.1])]
        before_s = max(before * heart.rr_s * rng.normal(1, 0.03), 0.3)
        yield before_s, rng.choice(focus), "V"
        yield max(both * heart.rr_s - before_s, 0.35), rng.choice(heart.normal), "N"


def interpolated_beats(heart):
    """Between two normal beats. Unlike a tall T wave, they seldom follow every one."""
    rng, focus = heart.rng, heart.focus()
    heart.rr_s, coupling = rng.uniform(0.7, 1.3), rng.uniform(0.44, 0.58)
    yield from heart.sinus(8)
    while True:
        yield from heart.sinus(rng.choice([0, 1, 1, 2, 4, 8, 16]))
        before_s = coupling * heart.rr_s * rng.normal(1, 0.03)
        yield before_s, rng.choice(focus), "V"
        yield rng.uniform(0.98, 1.1) * heart.rr_s - before_s, rng.choice(heart.normal), "N"


def subtle_ectopic_beats(heart):
    """Ventricular beats that look partly like the normal ones, as they do in some leads."""
    rng, focus = heart.rng, heart.focus(1.1)
    focus /= np.median(np.ptp(focus, axis=1))
    share, size, coupling = rng.uniform(0.4, 1), log_uniform(rng, 0.6, 1.8), rng.uniform(0.5, 0.85)
    while True:
        yield from heart.sinus(rng.choice([0, 0, 1, 2, 8, 20]))
        before_s = max(coupling * heart.rr_s * rng.normal(1, 0.03), 0.3)
        yield before_s, size * (share * rng.choice(focus) + (1 - share) * heart.conducted()), "V"
        yield 2 * heart.rr_s * rng.normal(1, 0.015) - before_s, rng.choice(heart.normal), "N"


def ventricular_tachycardia(heart):
    """Runs of 4 to 300 beats at 100 to 260 a minute, some of which wax and wane."""
    rng = heart.rng
    while True:
        yield from heart.sinus(rng.integers(20, 60))
        focus, rr_s = heart.focus(1.5), log_uniform(rng, 0.23, 0.6)
        swing, jitter = rng.choice([0, 0.1, 0.5]), rng.choice([0.01, 0.03, 0.08])
        focus = focus[: rng.choice([1, 3, 20])]
        for index in range(int(log_uniform(rng, 4, 300))):
            wave = rng.choice(focus) * (1 + swing * np.sin(index / 1.7))
            yield (
                (rr_s if index else max(rr_s, 0.6 * heart.rr_s)) * rng.normal(1, jitter),
                wave,
                "V",
            )
        yield rng.uniform(1, 1.6) * heart.rr_s, rng.choice(heart.normal), "N"


def ventricular_rhythm(heart):
    """An escape or an accelerated rhythm: up to 40 beats at 35 to 100 a minute."""
    rng = heart.rng
    while True:
        yield from heart.sinus(rng.integers(25, 60))
        focus, rr_s = heart.focus()[:3], log_uniform(rng, 0.6, 1.7)
        for _ in range(int(log_uniform(rng, 3, 40))):
            yield rr_s * rng.normal(1, 0.02), rng.choice(focus), "V"


def wide_complexes(heart):
    """The usual beat is wide from the start, at up to 160 a minute."""
    heart.rr_s, beats = (
        log_uniform(heart.rng, 0.37, 1.6),
        heart.focus(1.5)[: heart.rng.choice([1, 3])],
    )
    yield from heart.sinus(1000, beats + heart.rng.choice([0, 1]) * heart.p_wave())


def atrial_beats(heart):
    """Premature beats of the normal complex, after another P wave: lone, in bigeminy or in runs."""
    rng, coupling = heart.rng, heart.rng.uniform(0.5, 0.86)
    p_wave, jitter = rng.uniform(-1, 1) * heart.p_wave(), rng.choice([0.02, 0.06, 0.12])
    between = ([0, 0, 0, 0, 1], [0, 0, 1, 2, 8, 20], [1, 2, 3], [8, 20])[rng.integers(4)]
    while True:
        yield from heart.sinus(rng.choice(between))
        for _ in range(rng.choice([1, 1, 1, 1, 1, 1, 2, 4])):
            share = min(coupling * rng.normal(1, jitter), 0.9)
            wave = heart.conducted() * rng.normal(1, 0.08) + p_wave
            yield max(share * heart.rr_s, 0.3), wave, "S"
        yield rng.uniform(1, 1.3) * heart.rr_s, rng.choice(heart.normal), "N"


def sinus_arrhythmia(heart):
    """The interval swings with the breath, by up to a fifth."""
    rng, phase = heart.rng, 0
    depth, step = rng.uniform(0.04, 0.22), 2 * np.pi / rng.uniform(3.5, 9)
    while True:
        phase += step * rng.normal(1, 0.25)
        yield heart.rr_s * rng.lognormal(depth * np.sin(phase), 0.02), rng.choice(heart.normal), "N"


def atrial_tachycardia(heart):
    """Runs at 130 to 220 a minute, some ending in a long pause."""
    rng = heart.rng
    while True:
        yield from heart.sinus(rng.integers(10, 60))
        rr_s = min(rng.uniform(0.27, 0.46), 0.7 * heart.rr_s)
        for index in range(int(log_uniform(rng, 1, 100))):
            yield rr_s * rng.normal(1, 0.03), heart.conducted(), "S" if index < 5 else "s"
        yield rng.choice([1.2 * heart.rr_s, rng.uniform(1.5, 5)]), rng.choice(heart.normal), "N"


def atrial_fibrillation(heart):
    """At 55 to 180 a minute, with up to one ventricular beat in eight."""
    rng, focus = heart.rng, heart.focus()
    yield from heart.sinus(rng.choice([0, 60]))
    rr_s, spread = log_uniform(rng, 0.33, 1.1), rng.uniform(0.12, 0.28)
    ectopic, wave_size = rng.choice([0, 0.04, 0.15]), log_uniform(rng, 0.005, 0.05)
    while True:
        if rng.random() < ectopic:
            yield rng.uniform(0.35, 0.5), rng.choice(focus), "V"
            yield rr_s * rng.uniform(1.2, 1.8), heart.conducted(), "N"
        waves = wave_size * np.sin(_OFFSETS / rng.uniform(4, 5.5) + rng.uniform(0, 7))
        wave = heart.conducted() * rng.normal(1, 0.1) + waves * np.hanning(len(waves))
        yield max(0.25, rr_s * rng.lognormal(0, spread)), wave, "N"


def bundle_block(heart):
    """It comes and goes, after the same P wave."""
    blocked = heart.blocked * _WITHOUT_P + heart.p_wave()
    while True:
        yield from heart.sinus(heart.rng.integers(5, 100))
        yield from heart.sinus(heart.rng.integers(5, 100), blocked)


def standstill(heart):
    """P waves, some of them tall, go on alone or are conducted one time in two."""
    rng, p_wave = heart.rng, heart.p_wave()
    p_wave *= min(rng.uniform(1, 2), 0.3 / np.ptp(p_wave))
    normal = heart.normal * _WITHOUT_P + p_wave
    while True:
        yield from heart.sinus(rng.integers(15, 50), normal)
        yield from [(heart.rr_s, p_wave, "")] * int(log_uniform(rng, 1, 40))
        for beat in heart.sinus(rng.choice([0, 10]), normal):
            yield from (beat, (heart.rr_s, p_wave, ""))


def tall_waves(heart):
    """A P wave of up to 0.6 of the complex's height, or a T wave of up to 1.8 of it."""
    rng = heart.rng
    is_p = rng.random() < 0.35
    at_s = (
        -rng.uniform(0.15, 0.26)
        if is_p
        else rng.uniform(0.22, 0.28) + 0.25 * max(heart.rr_s - 0.7, 0) * rng.uniform(0.3, 1)
    )
    deviation_s, height = (
        rng.uniform((0.015, 0.25), (0.03, 0.6)) if is_p else rng.uniform((0.038, 0.6), (0.07, 1.8))
    )
    wave = rng.choice([-1, 1]) * height * _bell(at_s, deviation_s) * _ENDS
    yield from heart.sinus(1000, heart.normal * (_WITHOUT_P if is_p else 1) + wave)


def pacing(heart):
    """A spike, which may ring, starts each wide beat. Now and then it fails to."""
    rng = heart.rng
    spike = np.zeros(len(_OFFSETS))
    spike[54 - rng.integers(6, 14) :][:2] = 1, rng.uniform(-1, 0.5)
    spike = lfilter(*butter(rng.choice([2, 6]), rng.uniform(35, 70), fs=RATE_HZ), spike)
    spike *= rng.choice([-1, 1]) * log_uniform(rng, 0.3, 3) / np.ptp(spike)
    paced = heart.ventricular[:3] / np.ptp(heart.ventricular[:3], axis=1, keepdims=True) + spike
    while True:
        yield from heart.sinus(rng.integers(25, 80), paced)
        yield from [(heart.rr_s, spike, "")] * int(log_uniform(rng, 1, 20))


RHYTHMS = (
    ectopic_beats,
    interpolated_beats,
    subtle_ectopic_beats,
    ventricular_tachycardia,
    ventricular_rhythm,
    wide_complexes,
    atrial_beats,
    sinus_arrhythmia,
    atrial_tachycardia,
    atrial_fibrillation,
    bundle_block,
    standstill,
    tall_waves,
    pacing,
)


def splice(rhythm, heart, name, fold, length_s):
    """Adds up the waveforms over a little muscle noise. A T wave shortens with the rate."""
    samples = np.zeros(length_s * RATE_HZ)
    at, usual_s, marks, kinds = -_OFFSETS[0], 0.8, [], []
    for interval_s, wave, kind in rhythm(heart):
        at += round(interval_s * RATE_HZ)
        if at + _OFFSETS[-1] >= len(samples):
            break
        usual_s += 0.3 * (min(interval_s, 0.8) - usual_s)
        source = np.where(_OFFSETS > 15, 15 + (_OFFSETS - 15) * 0.8 / usual_s, _OFFSETS)
        samples[at + _OFFSETS] += np.interp(source, _OFFSETS, wave)
        if kind:
            marks.append(at)
            kinds.append(kind)
    samples = lfilter(*butter(1, 0.5, "high", fs=RATE_HZ), samples)
    samples += log_uniform(heart.rng, 0.002, 0.03) * any_noise(heart.rng, "ma", len(samples))
    return made(name, fold, samples, marks, kinds)
