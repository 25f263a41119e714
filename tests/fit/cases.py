"""The sets of cases that the networks are fitted to, and those that only judge them."""

from dataclasses import dataclass, replace

import numpy as np

from fit import alterations as alter
from fit.records import DATABASES, FOLDS, RATE_HZ, database, made, recorded_noise
from fit.rhythms import RHYTHMS, Heart, cut_beats, draw_beats, splice

# How many cases a rhythm has, and of how many seconds, where that is not the usual.
_SPLICED = {
    "ventricular_tachycardia": (160, 150),
    "wide_complexes": (240, 40),
    "ventricular_rhythm": (40, 120),
    "pacing": (160, 90),
    "ectopic_beats": (240, 70),
    "subtle_ectopic_beats": (160, 70),
    "interpolated_beats": (240, 60),
    "atrial_beats": (280, 90),
    "sinus_arrhythmia": (280, 90),
    "atrial_fibrillation": (480, 100),
    "tall_waves": (400, 40),
}


@dataclass
class CaseSet:
    name: str
    weight: float  # Of its rows in the fit; 0 if it only judges.
    cases: list
    scored_from_s: int = 20


def _holters():
    return database("mitdb") + database("svdb")


def _recorded():
    for name in DATABASES:
        first = [alter.lead(case, 0) for case in database(name)]
        # cudb's beats were marked less carefully than the others'.
        yield CaseSet(
            name, 0.5 if name == "cudb" else 1, first, 300 if name in DATABASES[:2] else 20
        )
    for name in DATABASES[:3]:
        second = [alter.lead(case, 1) for case in database(name)]
        yield CaseSet(f"{name}, second lead", 0.4, second, 300 if name in DATABASES[:2] else 20)


def _altered(rng):
    def parts(count, length_s):
        return [alter.any_part(rng, case, length_s) for case in _holters() for _ in range(count)]

    def one_spoilt(case):
        channel, lasting = (
            rng.integers(2),
            alter.any_noise(rng, rng.choice(["em", "white"]), len(case.frames)),
        )
        noisy = (
            alter.with_noise(case, lasting, channel)
            if rng.random() < 0.4
            else alter.with_bursts(rng, case, channel)
        )
        return replace(noisy, noise=np.where(noisy.noise == 0, 0, np.nan).astype(np.float16))

    def at_any_speed(case):
        return alter.played_at(alter.any_lead(rng, case), alter.log_uniform(rng, 0.7, 1.35))

    everyone = [case for name in DATABASES for case in database(name)]
    starts = [alter.any_part(rng, case, 12) for case in everyone for _ in range(8)]
    starts = [alter.any_lead(rng, case) for case in starts if not case.fibrillating.any()]
    yield CaseSet("the first seconds", 1, starts, 0)
    yield CaseSet("two leads", 0.4, parts(1, 240))
    yield CaseSet("two leads, one noisy", 0.3, [one_spoilt(case) for case in parts(2, 90)])
    yield CaseSet("other leads and speeds", 0.5, [at_any_speed(case) for case in parts(4, 240)])
    yield CaseSet(
        "gain and axis jump", 0.3, [alter.with_postures(rng, case) for case in parts(1, 240)]
    )
    yield CaseSet(
        "jolts", 0.3, [alter.with_jolts(rng, alter.lead(case, 0)) for case in parts(1, 120)]
    )
    yield CaseSet(
        "hum", 0.3, [alter.with_hum(rng, alter.lead(case, 0)) for case in parts(1, 30)], 0
    )
    spiked = [alter.with_spikes(rng, alter.lead(case, 0)) for case in parts(1, 120)]
    yield CaseSet("spikes", 0.3, spiked)
    noisy = [alter.with_bursts(rng, alter.any_lead(rng, case)) for case in parts(6, 300)]
    yield CaseSet("bursts of noise", 0.3, noisy)
    moving = [alter.with_motion(rng, alter.lead(case, 0)) for case in parts(3, 240)]
    yield CaseSet("lasting motion", 0.3, moving, 60)


def _spliced(rng):
    """A case takes all its beats from the records of one fold."""
    leads = [alter.lead(case, index) for case in _holters() for index in (0, 0, 1)]
    cut = {kind: [(case, cut_beats(case, kind)) for case in leads] for kind in "NVB"}

    def draw(kinds, fold):
        able = [
            pair
            for kind in kinds
            for pair in cut[kind]
            if pair[0].fold == fold and len(pair[1]) >= 10
        ]
        return able[rng.integers(len(able))] if able else draw("N", fold)

    def any_heart(fold):
        if rng.random() < 0.3:
            width_s = alter.log_uniform(rng, 0.008, 0.022)
            normal = draw_beats(rng, width_s, True)
            ventricular = draw_beats(rng, width_s + rng.uniform(0.012, 0.025), False)
            name, blocked = f"drawn{rng.integers(1000)}", draw_beats(rng, 0.02, True)
        else:
            (host, normal), (donor, ventricular), (_, blocked) = (
                draw(kinds, fold) for kinds in ("NB", "V", "B")
            )
            name = f"{host.name}+{donor.name}"
        return name, Heart(rng, normal, ventricular, blocked, rng.uniform(0.55, 1.3))

    for rhythm in RHYTHMS:
        count, length_s = _SPLICED.get(rhythm.__name__, (80, 120))
        cases = []
        for index in range(count):
            name, heart = any_heart(index % FOLDS)
            case = splice(rhythm, heart, name, index % FOLDS, length_s)
            cases.append(alter.with_bursts(rng, case) if index % 7 == 0 else case)
        yield CaseSet(rhythm.__name__.replace("_", " "), 0.5, cases, 0 if length_s < 60 else 20)


def _heartless(name, fold, samples):
    case = made(name, fold, samples)
    case.noise[:] = 1
    return case


def _noise_alone(rng):
    kinds = ["em"] * 8 + ["ma", "ma", "bw", "white", "drifting", "spiky", "spiky", "spiky"]
    cases = [
        _heartless(kind, fold, alter.any_noise(rng, kind, 240 * RATE_HZ))
        for kind in kinds
        for fold in range(FOLDS)
    ]
    yield CaseSet("noise alone", 0.5, cases, 0)


def _judging():
    """Noise that nothing was fitted to, from the fifth minute on for two minutes in four."""
    motion = recorded_noise("em", judging=True).T
    alone = [_heartless("em", fold, channel) for channel in motion for fold in range(FOLDS)]
    yield CaseSet("unseen motion alone", 0, alone, 0)
    for kind, decibels in ("em", 6), ("em", 12), ("ma", 6):
        cases = []
        for case in database("mitdb"):
            time = np.arange(len(case.frames)) / RATE_HZ
            on = (time >= 300) & ((time - 300) % 240 < 120)
            noise = alter.unit_noise(recorded_noise(kind, judging=True)[:, 0])
            size = np.sqrt(1 / 8 / 10 ** (decibels / 10))  # As WFDB's nst reckons it.
            cases.append(
                alter.with_noise(alter.lead(case, 0), size * np.resize(noise, len(on)) * on)
            )
        yield CaseSet(f"mitdb in unseen {kind}, {decibels} dB", 0, cases, 300)


def case_sets():
    rng = np.random.default_rng(0)
    return [*_recorded(), *_altered(rng), *_spliced(rng), *_noise_alone(rng), *_judging()]
