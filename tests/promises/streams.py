"""A stream with faults for each sample model, and the events that the model finds in it.

The streams use only `random.Random.random` and the four operations, so they have the same bits on
every machine. Changing one makes its file under samples/events/ useless.
"""

import dataclasses
import random
from pathlib import Path

import numpy as np

from edgelex import Model, Monitor

SAMPLES = Path(__file__).parents[1] / "samples"

# A wave is its centre and half-width in seconds, and its height.
_NORMAL_BEAT = [(-0.17, 0.06, 0.15), (0, 0.03, 1.1), (0.035, 0.025, -0.25), (0.26, 0.12, 0.3)]
_VENTRICULAR_BEAT = [(0, 0.09, -1.4), (0.25, 0.15, 0.5)]
_NORMAL_PULSE = [(0, 0.2, 1.0), (0.26, 0.26, 0.4)]
_ODD_PULSE = [(-0.1, 0.08, 1.5), (0.1, 0.08, -1.0), (0.3, 0.08, 1.5)]


def _noise(count, size, seed):
    rng = random.Random(seed)
    return np.array([size * (rng.random() - rng.random()) for _ in range(count)])


def _beats(plan, rate_hz, seed):
    """`plan` has the seconds before each beat, and its waves."""
    rng, at_s, waves = random.Random(seed), 0.0, []
    for interval_s, shape in plan:
        at_s += interval_s * (0.98 + 0.04 * rng.random())
        waves += [(at_s + centre_s, width_s, height) for centre_s, width_s, height in shape]
    time_s = np.arange(int((at_s + 0.5) * rate_hz)) / rate_hz
    samples = _noise(len(time_s), 0.02, seed)
    for centre_s, width_s, height in waves:
        offset = (time_s - centre_s) / width_s
        bump = np.maximum(1 - offset * offset, 0)
        samples += height * bump * bump
    return samples


def _heart(usual, odd, rate_hz, seed):
    rest = [(0.8, usual)] * 12
    faults = [
        [(0.5, odd), (1.1, usual)],
        [(0.55, usual)],  # Early.
        [(2.8, usual)],  # A pause.
        [(0.45, odd)] * 5,
        [(0.5, odd), (1.1, usual)] * 5,
        [(0.4, usual)] * 16,
        [(1.6, usual)] * 11,
        [(6.0, usual)],  # No beat.
    ]
    plan = rest + [beat for fault in faults for beat in rest + fault] + rest * 5
    samples = _beats(plan, rate_hz, seed)
    gap, flat, clipped, noisy = (len(samples) - s * rate_hz for s in (40, 33, 25, 17))
    samples[gap : gap + rate_hz] = np.nan
    samples[flat : flat + 3 * rate_hz] = samples[flat]
    samples[clipped : clipped + rate_hz] = 3.0
    samples[noisy : noisy + 7 * rate_hz] += _noise(7 * rate_hz, 2.0, seed + 1)
    return samples


def _two_leads():
    """The second lead has other shapes, and is missing for a while on its own."""
    second_normal = [(-0.01, 0.02, 0.2), (0.02, 0.035, -0.8), (0.26, 0.12, -0.2)]
    second_ventricular = [(0.02, 0.08, 1.2), (0.25, 0.15, -0.4)]
    first = _heart(_NORMAL_BEAT, _VENTRICULAR_BEAT, 250, seed=8)
    second = _heart(second_normal, second_ventricular, 250, seed=8)
    second[3500:4000] = np.nan
    return np.column_stack([first, second])[: 60 * 250]


def _sine(turns):
    """Bhaskara's approximation, good to 0.002."""
    half = 2 * turns - np.floor(2 * turns)
    arch = half * (1 - half)
    return np.where(turns - np.floor(turns) < 0.5, 1, -1) * 16 * arch / (5 - 4 * arch)


def _machine():
    pace = np.ones(9000)
    pace[5000:5150] = 0.5
    turns = np.cumsum(pace) / 48
    lift = np.abs(2 * (turns - np.floor(turns)) - 1) + _noise(len(turns), 0.02, 5)
    swing = _sine(turns) + _noise(len(turns), 0.02, 6)
    lift[1000:1100] *= 2
    swing[2000:2200] += 1
    lift[3000:3090] = lift[3000]
    swing[4000:4150] += _noise(150, 0.5, 7)
    lift[6000] += 2
    frames = np.column_stack([lift, swing])
    frames[7000:7100] = np.nan
    frames[7600:8200] = frames[7600]
    return frames


STREAMS = {
    "ecg": lambda: _heart(_NORMAL_BEAT, _VENTRICULAR_BEAT, 360, seed=1),
    "leads": _two_leads,
    "ppg": lambda: _heart(_NORMAL_PULSE, _ODD_PULSE, 100, seed=3),
    "generic": _machine,
}
MODELS = {name: SAMPLES / f"models/{name}-v1.elx" for name in STREAMS}


def events_in(name, is_restored=False):
    """With every digit, where `to_dict` rounds."""
    monitor = Monitor(Model.load(MODELS[name]))
    if is_restored:
        monitor.restore(MODELS[name].with_suffix(".checkpoint").read_bytes())
    events = monitor.update(STREAMS[name]()) + monitor.flush()
    return [{"type": event.type, **dataclasses.asdict(event)} for event in events]
