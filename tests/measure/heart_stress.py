"""Scores the ecg profile on MIT-BIH records that have been altered, or spliced into other hearts.

python tests/measure/heart_stress.py [SET ...], with EDGELEX_DATA set. Every set is seeded.
"""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np
from heartbeats import heading, show
from scipy.ndimage import median_filter
from scipy.signal import butter, resample_poly, sosfiltfilt

from edgelex_tools import read_recording
from edgelex_tools.evaluation.beats import choose_leads, score_record
from edgelex_tools.readers import Recording, read_annotations

RATE_HZ = 360
FOLDER = Path(os.environ["EDGELEX_DATA"], "mitdb")
NAMES = sorted(path.stem for path in FOLDER.glob("*.hea") if path.stem != "102")
BEFORE, AFTER = 100, 170  # Samples of a cut beat on each side of its mark.
SPLICED_S = 600
HOSTS = ("101", "112", "115", "122", "220", "230", "114", "209")
BLOCKED = ("109", "118", "124", "207")  # Bundle branch blocks.
DONORS = ("106", "116", "119", "208", "215", "223", "203", "201", "109", "124", "205", "114")


@cache
def record(name):
    """Both leads with lead II first, the marks and their symbols."""
    recording = read_recording(FOLDER / f"{name}.hea", columns="all")
    marks, symbols = read_annotations(FOLDER / f"{name}.hea", "atr")
    keep = np.isin(symbols, list("NLRejAaJSVEFQ[]"))
    leads = recording.samples[:, choose_leads(recording.channels, 2)]
    return leads - np.median(leads, axis=0), np.asarray(marks)[keep], np.array(symbols)[keep]


@cache
def cut_beats(name, kinds="NLR"):
    """Up to 200 beats of the commonest of these kinds, levelled. Ectopic ones have no P wave."""
    leads, marks, symbols = record(name)
    kinds = max(kinds, key=list(symbols).count)
    apart = np.diff(marks, append=0) > AFTER + 20
    chosen = marks[(symbols == kinds) & apart & (marks > BEFORE)][:200]
    beats = leads[chosen[:, None] + np.arange(-BEFORE, AFTER), 0]
    first = BEFORE - 45 if kinds == "V" else 0
    ends = beats[:, first : first + 8].mean(1), beats[:, -8:].mean(1)
    beats = beats - np.linspace(*ends, BEFORE + AFTER, axis=1)
    return beats * np.interp(range(BEFORE + AFTER), (first, first + 10, 255, 270), (0, 1, 1, 0))


@cache
def noise(name, lead=0):
    """Real noise and wander: a record with its complexes bridged and its mean beat taken out."""
    leads, marks, _ = record(name)
    rest = leads[:, lead].copy()
    near = marks[2:-2, None] + np.arange(-BEFORE, AFTER)
    mean = np.median(rest[near], axis=0)
    np.subtract.at(rest, near, np.tile(mean - np.linspace(mean[0], mean[-1], 270), (len(near), 1)))
    outside = np.ones(len(rest), bool)
    outside[near[:, BEFORE - 30 : BEFORE + 40]] = False
    slow = sosfiltfilt(butter(2, 1.5, fs=RATE_HZ, output="sos"), rest)
    return slow + np.resize((rest - slow)[outside], len(rest))


def without_p(beat):
    return beat * np.interp(range(len(beat)), (BEFORE - 36, BEFORE - 24), (0, 1))


def splice(script, rng, noise_size=0.2):
    """Adds up (interval in s, waveform, symbol) over real noise. A T wave shortens with rate."""
    marks = np.cumsum([round(interval * RATE_HZ) for interval, _, _ in script]) + BEFORE
    samples = np.zeros(marks[-1] + 2 * AFTER)
    usual_s, offsets = 0.8, np.arange(-BEFORE, AFTER)
    for mark, (interval_s, beat, _) in zip(marks, script, strict=True):
        usual_s += 0.3 * (min(interval_s, 0.8) - usual_s)
        source = np.where(offsets > 30, 30 + (offsets - 30) * 0.8 / usual_s, offsets)
        samples[mark + offsets] += np.interp(source, offsets, beat)
    added = np.roll(noise(str(rng.choice(["108", "203"]))), rng.integers(600_000))
    samples += noise_size * np.resize(added, len(samples))
    beats = np.array([symbol != "" for _, _, symbol in script])
    return samples, marks[beats], np.array([symbol for _, _, symbol in script])[beats]


def spliced(hosts, noise_size=0.2):
    """Makes a set from a generator of beats, with each host beside a donor of ventricular ones."""

    def make(story):
        def cases():
            for index, donor in enumerate(DONORS):
                host, rng = hosts[index % len(hosts)], np.random.default_rng(index)
                script, length_s = [], 0
                for beat in story(rng, cut_beats(host), cut_beats(donor, "V")):
                    script.append(beat)
                    if (length_s := length_s + beat[0]) > SPLICED_S:
                        break
                yield f"{host}+{donor}", *splice(script, rng, noise_size)

        SETS[story.__name__] = cases
        return story

    return make


def altered(change):
    """Makes a set from a change to each record."""

    def cases():
        for index, name in enumerate(NAMES):
            yield name, *change(np.random.default_rng(index), *record(name))

    SETS[change.__name__] = cases
    return change


SETS = {}


@altered
def faster(rng, leads, marks, symbols):
    return resample_poly(leads[:, 0], 4, 5), marks * 4 // 5, symbols


@altered
def slower(rng, leads, marks, symbols):
    return resample_poly(leads[:, 0], 5, 4), marks * 5 // 4, symbols


@altered
def late_start(rng, leads, marks, symbols):
    start = rng.integers(3, 15) * 60 * RATE_HZ
    return leads[start:, 0], marks[marks > start] - start, symbols[marks > start]


@altered
def lead_sum(rng, leads, marks, symbols):
    return leads @ (1, 0.5), marks, symbols


@altered
def lead_difference(rng, leads, marks, symbols):
    return leads @ (1, -0.7), marks, symbols


@altered
def real_noise(rng, leads, marks, symbols):
    added = np.roll(noise(str(rng.choice(["108", "203"]))), rng.integers(600_000))
    return leads[:, 0] + 2.5 * leads[:, 0].std() * added, marks, symbols


@altered
def posture(rng, leads, marks, symbols):
    """The gain and the axis jump about once a minute."""
    part = np.cumsum(rng.random(len(leads)) < 1 / (60 * RATE_HZ))
    gains = rng.uniform((0.35, -0.6), (1.3, 0.6), (part[-1] + 1, 2))
    baseline = np.repeat(median_filter(leads[::20], (15, 1)), 20, axis=0)
    return np.sum((leads - baseline) * gains[part], axis=1), marks, symbols


@altered
def spikes(rng, leads, marks, symbols):
    """Bursts of tall, sharp artefacts."""
    samples, height = leads[:, 0].copy(), np.median(np.abs(leads[marks, 0]))
    for burst in rng.integers(len(samples) - 4000, size=25):
        for at in burst + rng.integers(3600, size=6):
            wave = np.hanning(rng.integers(5, 16))
            samples[at : at + len(wave)] += rng.choice([-1, 1]) * rng.uniform(1, 3) * height * wave
    return samples, marks, symbols


def sinus(rng, normal, interval_s, count):
    return [(interval_s * rng.normal(1, 0.025), rng.choice(normal), "N") for _ in range(count)]


def ectopic(rng, normal, beat, interval_s, coupling, symbol="V"):
    early = coupling * rng.normal(1, 0.03)
    return [(early * interval_s, beat, symbol), ((2 - early) * interval_s, rng.choice(normal), "N")]


@spliced(HOSTS + BLOCKED)
def transplanted(rng, normal, ventricular):
    interval_s = rng.uniform(0.6, 1.1)
    while True:
        yield from sinus(rng, normal, interval_s, rng.choice([0, 0, 0, 1, 2, 8, 20]))
        yield from ectopic(rng, normal, rng.choice(ventricular), interval_s, 0.65)


@spliced(HOSTS + BLOCKED)
def fibrillation(rng, normal, ventricular):
    """Atrial fibrillation at up to 150 a minute sets in, with ventricular beats."""
    yield from sinus(rng, normal, 0.9, rng.choice([0, 350]))
    usual_s = rng.uniform(0.4, 0.8)
    while True:
        if rng.random() < 0.08:
            yield rng.uniform(0.4, 0.5), rng.choice(ventricular), "V"
            yield usual_s * rng.uniform(1, 1.6), without_p(rng.choice(normal)), "N"
        waves = 0.04 * np.sin(np.arange(BEFORE + AFTER) / rng.uniform(8, 11) + rng.uniform(0, 7))
        beat = without_p(rng.choice(normal)) + waves * np.hanning(BEFORE + AFTER)
        yield max(0.3, usual_s * rng.lognormal(0, 0.25)), beat, "N"


@spliced(BLOCKED + HOSTS[:2])
def sick_sinus(rng, normal, ventricular):
    """Runs of fast atrial beats, between pauses of up to 6 s."""
    usual_s = rng.uniform(0.4, 0.75)
    while True:
        for _ in range(rng.choice([1, 1, 2])):
            yield rng.choice([1.8, 1.8, 2, 2.5, rng.uniform(3, 6)]), rng.choice(normal), "N"
        for _ in range(rng.integers(2, 20)):
            yield usual_s * rng.normal(1, 0.04), without_p(rng.choice(normal)), "A"


@spliced(HOSTS)
def bundle_block(rng, normal, ventricular):
    """A bundle branch block that comes with the faster rate, after the same P wave."""
    blocked = cut_beats(str(rng.choice(BLOCKED)))
    p_wave = np.median(normal, axis=0) - without_p(np.median(normal, axis=0))
    blocked = np.array([without_p(beat) + p_wave for beat in blocked])
    interval_s = rng.uniform(0.65, 1.0)
    while True:
        yield from sinus(rng, normal, interval_s, rng.integers(5, 150))
        yield from sinus(rng, blocked, 0.92 * interval_s, rng.integers(5, 150))


@spliced(HOSTS)
def two_to_one(rng, normal, ventricular):
    """A bundle branch block gives way to a 2:1 block, whose slow beats are narrow."""
    blocked = cut_beats(str(rng.choice(BLOCKED)))
    p_wave = np.median(normal, axis=0) - without_p(np.median(normal, axis=0))
    blocked = np.array([without_p(beat) + p_wave for beat in blocked])
    while True:
        yield from sinus(rng, blocked, 0.88, rng.integers(20, 150))
        for beat in sinus(rng, normal, 0.85, rng.integers(5, 50)):
            yield from [(beat[0], p_wave, ""), beat]


@spliced(HOSTS)
def late_and_fused(rng, normal, ventricular):
    """At 110 a minute, late ventricular beats that are partly or mostly the normal one."""
    while True:
        yield from sinus(rng, normal, 0.55, rng.choice([0, 1, 2, 8, 20]))
        share = rng.uniform(0.2, 1)
        beat = share * rng.choice(ventricular) + (1 - share) * rng.choice(normal)
        yield from ectopic(rng, normal, beat, 0.55, 1 - 0.12 * share, "V" if share > 0.6 else "F")


@spliced(HOSTS + BLOCKED, noise_size=1)
def multiform(rng, normal, ventricular):
    """Three foci, alone and in short tachycardias, in muscle noise."""
    foci = [ventricular, *(cut_beats(str(donor), "V") for donor in rng.choice(DONORS, 2))]
    while True:
        yield from sinus(rng, normal, 0.68, rng.choice([0, 0, 1, 2, 8, 20]))
        focus, run_s = foci[rng.integers(3)], rng.uniform(0.33, 0.48)
        for index in range(rng.choice([1] * 12 + [2, 2, 3, 7])):
            yield (run_s if index else 0.45) * rng.normal(1, 0.04), rng.choice(focus), "V"
        yield 0.9, rng.choice(normal), "N"


@spliced(HOSTS + BLOCKED)
def small_and_huge(rng, normal, ventricular):
    """Complexes of 0.5 mV, with ventricular beats of five times that, often in bigeminy."""
    normal = normal * 0.5 / np.median(np.ptp(normal, axis=1))
    ventricular = ventricular * 2.5 / np.median(np.ptp(ventricular, axis=1))
    while True:
        yield from sinus(rng, normal, 0.85, rng.choice([0, 0, 0, 0, 1, 2, 8, 20]))
        yield from ectopic(rng, normal, rng.choice(ventricular), 0.85, 0.62)


def score(name, samples, marks, symbols):
    recording = Recording(samples, rate_hz=RATE_HZ, name=name)
    return score_record(recording, (marks, symbols), start_s=60)


if __name__ == "__main__":
    heading()
    for title in sys.argv[1:] or SETS:
        show(title, [score(*case) for case in SETS[title]()])
