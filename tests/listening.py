"""Feeds a monitor as a live source would, and makes patients with several signals."""

from dataclasses import dataclass

import numpy as np

from edgelex import Monitor
from edgelex_tools import untrained_model
from reference.heart_signals import render

RATE_HZ = 250


@dataclass
class Heard:
    """An alarm in seconds: when its events came out, and what they said."""

    condition: str
    raised: float
    began: float
    channels: tuple
    reasons: tuple
    cleared: float = np.inf
    ended: float = np.inf


def listen(samples, monitor=None, step_s=0.1):
    """Every event, and the alarms. The default monitor is an untrained one-lead ECG's."""
    monitor = monitor or Monitor(untrained_model("ecg", RATE_HZ))
    rate_hz = monitor.rate_hz or 1
    step = max(round(step_s * rate_hz), 1)
    events, heard = [], []
    for at in range(0, len(samples), step):
        for event in monitor.update(samples[at : at + step]):
            events.append(event)
            now = monitor.next_sample / rate_hz
            if event.type == "alarm" and event.active:
                heard.append(Heard(event.condition, now, event.time, event.channels, event.reasons))
            elif event.type == "alarm":
                for alarm in [alarm for alarm in heard if alarm.condition == event.condition][-1:]:
                    alarm.cleared, alarm.ended = now, event.time
    return events, heard


def conditions(heard):
    return [alarm.condition for alarm in heard]


def one(heard, condition):
    (alarm,) = (alarm for alarm in heard if alarm.condition == condition)
    return alarm


def patient(script):
    """Leads II and V, a pulse wave 0.25 s behind them, and a respiration; and the beats' times."""
    lead, times = render(script)
    pulse = np.roll(render([(interval, "pulse") for interval, _ in script])[0], RATE_HZ // 4)
    other = -0.7 * lead + np.random.default_rng(1).normal(0, 0.005, len(lead))
    breath = np.sin(np.arange(len(lead)) / RATE_HZ * 1.5)
    return np.column_stack([lead, other, pulse, breath]), times


def patient_monitor(**options):
    return Monitor(untrained_model("ecg", RATE_HZ, ("II", "V", "PLETH", "RESP")), **options)


def quiet(seconds, seed=0):
    """What a lead shows of a heart that has stopped."""
    return np.random.default_rng(seed).normal(0, 0.01, round(seconds * RATE_HZ))


def flutter(seconds, hz=4.5, wobble=0.02, size=0.7):
    rng = np.random.default_rng(2)
    knots = np.linspace(0, 4 * seconds, seconds * RATE_HZ)
    rate, height = (
        np.interp(knots, range(4 * seconds + 1), rng.normal(1, share, 4 * seconds + 1))
        for share in (wobble, 3 * wobble)
    )
    return size * height * np.sin(2 * np.pi * np.cumsum(hz * rate) / RATE_HZ) + quiet(seconds)


def restless(seed, seconds=240):
    """One lead that goes at random from rhythm to rhythm and from fault to fault."""
    rng = np.random.default_rng(seed)

    def rhythm(interval_s, shape="N"):
        return lambda length_s: render([(interval_s, shape)] * int(length_s / interval_s + 1))[0]

    def held(value):
        return lambda length_s: np.full(length_s * RATE_HZ, value)

    makers = [
        *(rhythm(interval_s) for interval_s in (0.8, 0.8, 0.8, 0.8, 1.3, 1.9, 0.46, 0.35)),
        *(rhythm(0.36, "V"), quiet, flutter, held(np.nan), held(0.0)),
        lambda length_s: 50 * quiet(length_s),
    ]
    parts = [rhythm(0.8)(15)]
    while sum(map(len, parts)) < seconds * RATE_HZ:
        parts.append(makers[rng.integers(len(makers))](int(rng.choice([1, 3, 8, 25]))))
    return np.concatenate(parts)
