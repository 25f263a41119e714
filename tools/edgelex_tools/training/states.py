"""Trains the device's state detector."""

from itertools import pairwise

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex.errors import InputError
from edgelex.events import StateEvent
from edgelex.host.states import StateDetector
from edgelex_tools.series.gaps import Floats, block_means

from ..states.fitting import fit
from ..states.limits import Visits, learn_limits
from ..states.parameters import Parameters
from ..states.segmentation import segment
from ..states.table import MAX_BLOCK, NEVER, Limits, delay_steps, max_steps, pack_table
from .job import Trained, TrainingJob

_STEP = "Learning states"
_MOST_STATES = 12
_FEWEST_SAMPLES = 32
_MOST_FITTED = 1 << 17
_MOST_REPLAYED = 1 << 21
# The rest is new to the states when the limits are learned, as all data will be on the device.
_FITTED_SHARE = 2 / 3
_STEPS_PER_SHORT_LINE = 8


def train_states(job: TrainingJob) -> Trained:
    """Learns the states of the first channel that varies, and the limits that raise alarms."""
    job.progress(_STEP, 0.0)
    channel, stretches = _varying_channel(job)
    block = _block_size(stretches)
    steps = [block_means(stretch, block) for stretch in stretches]
    fitted = min(_MOST_FITTED, round(_FITTED_SHARE * sum(map(len, steps))))
    model = fit(*_joined(steps, fitted), _MOST_STATES).parameters
    job.progress(_STEP, 0.7)
    limits = learn_limits(model, _replay(model, steps))
    job.progress(_STEP, 1.0)
    timed = int(np.sum(limits.longest < NEVER))
    ordered = int(np.sum(limits.alarms.max(axis=1) >= 1))
    note = (
        f"States: {len(model)}, of which {timed} are steady enough to alarm on their duration "
        f"and {ordered} on what follows them."
    )
    facts = {
        "states": [
            {"length": round(length * block, 1), "slope": float(f"{slope / block:.4g}")}
            for length, slope in zip(model.length.tolist(), model.slope.tolist(), strict=True)
        ],
        "state_delay": (delay_steps(model) + 1) * block,
    }
    return Trained({"STAT": pack_table(model, limits, block, channel)}, [note], facts)


def _varying_channel(job: TrainingJob) -> tuple[int, list[Floats]]:
    usable = [stretch for stretch in job.stretches if len(stretch) >= _FEWEST_SAMPLES]
    for channel in range(usable[0].shape[1] if usable else 0):
        if any(np.ptp(stretch[:, channel]) > 0 for stretch in usable):
            return channel, [stretch[:, channel].astype(np.float64) for stretch in usable]
    raise InputError(
        f"States need a signal that varies, in stretches of {_FEWEST_SAMPLES} samples or more. "
        "Give a longer recording, or leave out --states."
    )


def _joined(stretches: list[Floats], most: int) -> tuple[Floats, Indices]:
    """The first `most` samples as one series with a gap after each stretch, and their spans."""
    parts, spans, start = [], [], 0
    for stretch in stretches:
        kept = stretch[:most]
        if len(kept) >= 2:
            parts.append(np.append(kept, np.nan))
            spans.append((start, start + len(kept)))
            start += len(kept) + 1
            most -= len(kept)
    return np.concatenate(parts), np.array(spans)


def _block_size(stretches: list[Floats]) -> int:
    """How many samples the device may average into a step and still see the shorter lines."""
    lengths = segment(*_joined(stretches, 4 * _MOST_FITTED)).lines.length
    block = int(np.quantile(lengths, 0.2) / _STEPS_PER_SHORT_LINE)
    return max(1, min(block, MAX_BLOCK, max(map(len, stretches)) // _FEWEST_SAMPLES))


def _replay(model: Parameters, stretches: list[Floats]) -> Visits:
    """Runs the device's detector. Of each stretch it keeps the lines that the device judges."""
    detector = StateDetector(pack_table(model, Limits.silent(len(model))))
    rows: list[tuple[int, int, float]] = []
    room = _MOST_REPLAYED
    for stretch in stretches:
        lines = [
            event for event in detector.update(stretch[:room]) if isinstance(event, StateEvent)
        ]
        detector.flush()
        room = max(0, room - len(stretch))
        for before, line in pairwise(lines):
            steps = line.end - line.sample
            rows.append((before.state, line.state, steps if steps < max_steps(model) else NEVER))
    previous, states, lengths = np.array(rows).reshape(-1, 3).T
    return Visits(previous.astype(np.int64), states.astype(np.int64), lengths)
