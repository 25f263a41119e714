"""Adds more normal data to a generic model, without the recordings that it came from."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.arrays.frames import Floats
from edgelex.host.bounds import Bounds
from edgelex.host.gauges import WINDOW_CELLS, Plan, Probe
from edgelex.host.parts import Parts
from edgelex_tools.dictionary.learning import learn_dictionary

from ..job import Trained, TrainingJob
from .bounds import widened_bounds
from .calibration import DEFAULT_WINDOWS_APART, USUAL_LEVELS, window_highs
from .parts import widened_parts
from .probes import LearnedProbe, element_bytes
from .readings import cut_folds, read_fold
from .trainer import HOUR_S, joined

# With no budget, the dictionaries may grow to this many times the size that training gave them.
# One extension takes at most this share of the room that is left, unless it was given a budget.
MOST_GROWTH = 2
ROOM_SHARE = 0.5
# The gauges widen until the new data's evidence is under this share of the threshold.
QUIET_EVIDENCE = 0.65
HIGHEST_LEVELS = (USUAL_LEVELS, 2.0, 1.0, 0.5, 0.25)
# A one-off stretch is far from all others. It belongs in the dictionary, and widens no gauge.
HELD_OUT_PERCENTILE = 75


def extend_generic(job: TrainingJob, sections: dict[str, bytes], facts: dict[str, Any]) -> Trained:
    frames, _ = joined(job.stretches)
    old = Plan.from_sections(sections)
    used = _size(old)
    budget = job.budget_bytes or _number(facts, "budget_bytes") or MOST_GROWTH * used
    room = max(budget - used, 0) * (1.0 if job.budget_bytes else ROOM_SHARE)
    plan, additions = _grown(old, frames, int(room))
    job.progress("Calibrating", 0.0)
    changed = _widened(plan, frames, _held_out(old, additions, frames)).sections()
    main = Dictionary.from_bytes(plan.probes[0].dictionary)
    notes = [
        f"The dictionaries keep all that they had, and grow from {used:,} to {_size(plan):,} bytes."
    ]
    before = Dictionary.from_bytes(old.probes[0].dictionary).max_error
    if before is not None and main.max_error and main.max_error > before:
        notes.append(
            f"The error bound rises from {before:.3g} to {main.max_error:.3g}, so that it holds "
            "for the new data too. A larger --budget lowers it."
        )
    news: dict[str, Any] = {
        "elements": len(main.elements),
        "dictionary_bytes": _size(plan),
        "max_error": main.max_error,
        "budget_bytes": int(budget),
        "threshold": None,
    }
    if "BNDS" in sections:
        hour = HOUR_S * job.rate_hz if job.rate_hz else None
        hour = hour or DEFAULT_WINDOWS_APART * WINDOW_CELLS * plan.cell_samples
        known = Bounds.from_bytes(sections["BNDS"])
        bounds = widened_bounds(
            known, frames, hour / (_number(facts, "false_alarms_per_hour") or 1)
        )
        changed["BNDS"], news["modes"] = bounds.to_bytes(), len(bounds.modes)
        wider = sum(bound not in bounds.bounds for bound in known.bounds)
        notes.append(
            f"Bounds widened: {wider} of {len(known.bounds)}. "
            f"Modes added: {len(bounds.modes) - len(known.modes)}."
        )
    if "PART" in sections:
        changed["PART"] = widened_parts(
            Parts.from_bytes(sections["PART"]), job.stretches
        ).to_bytes()
    return Trained(changed, notes, news)


def _number(facts: dict[str, Any], name: str) -> float | None:
    """A model's facts are for people, so nothing has checked them."""
    value = facts.get(name)
    return value if isinstance(value, int | float) and 1e-30 < value < 1e30 else None


def _size(plan: Plan) -> int:
    return sum(len(probe.dictionary) for probe in plan.probes)


def _grown(plan: Plan, frames: Floats, room: int) -> tuple[Plan, list[LearnedProbe | None]]:
    """Every old element stays, so the bound on the old data's error still holds."""
    probes, additions = [], []
    for index, probe in enumerate(plan.probes):
        points = frames[:, probe.channel]
        if index:
            points = plan.channels[probe.channel].thin(points, probe.stride)
        known = Dictionary.from_bytes(probe.dictionary)
        share = room * len(probe.dictionary) // _size(plan)
        addition = _addition(probe, known, points, share)
        elements = known.elements + (addition.dictionary.elements if addition else [])
        both = Dictionary(elements, known.window, known.noise_floor)
        error = known.max_error
        if error is not None:
            error = float(np.nanmax(DictionaryScorer(both).update(points), initial=error))
        packed = Dictionary(elements, known.window, known.noise_floor, error).to_bytes()
        probes.append(replace(probe, dictionary=packed))
        additions.append(addition)
    return replace(plan, probes=tuple(probes)), additions


def _addition(probe: Probe, known: Dictionary, points: Floats, room: int) -> LearnedProbe | None:
    """Elements for the windows that the dictionary describes worse than any of its own data."""
    is_far = DictionaryScorer(known).update(points) > (known.max_error or 0.0)
    if not is_far.any() or room < element_bytes(known.window):
        return None
    ends = np.cumsum(np.r_[0, is_far, np.zeros(known.window - 1)])
    is_wanted = ends[known.window :] > ends[: len(points)]
    learned = learn_dictionary(
        np.where(is_wanted, points, np.nan),
        known.window,
        budget_bytes=room,
        noise_floor=known.noise_floor,
    )
    return LearnedProbe(probe.channel, probe.stride, learned, ())


def _held_out(old: Plan, additions: list[LearnedProbe | None], frames: Floats) -> Floats:
    """The readings of each fold, with dictionaries that took nothing from it."""
    rows = [np.empty((0, len(old.gauges)), np.float32)]
    for fold in cut_folds(len(frames) // old.cell_samples):
        probes = []
        for probe, addition in zip(old.probes, additions, strict=True):
            span = fold.start * old.cell_samples, fold.stop * old.cell_samples
            if rest := addition and addition.without(*span):
                known, added = map(Dictionary.from_bytes, (probe.dictionary, rest.dictionary))
                both = Dictionary(known.elements + added.elements, known.window, known.noise_floor)
                probes.append(replace(probe, dictionary=both.to_bytes()))
            else:
                probes.append(probe)
        rows.append(read_fold(replace(old, probes=tuple(probes)), frames, fold, 5 * WINDOW_CELLS))
    return np.concatenate(rows)


def _widened(plan: Plan, frames: Floats, held_out: Floats) -> Plan:
    """No gauge's level rises for any reading, so what was quiet stays quiet."""
    fixed = replace(plan, drift_limit=0.0)
    # The same thing will come again at another phase of each thinning.
    shifted = {0, *(probe.stride // 2 for probe in plan.probes)}
    readings = np.concatenate([plan.read(frames[first:]) for first in sorted(shifted)])
    if not len(held_out):
        return plan
    highs = [np.r_[window_highs(levels), 0] for levels in fixed.weigh(held_out)[0].T]
    usual = np.array([max(np.median(high), 0) for high in highs])
    highest = np.maximum(
        np.nanmax(fixed.weigh(readings)[0], axis=0, initial=0),
        [np.percentile(high, HELD_OUT_PERCENTILE) for high in highs],
    )
    for level in HIGHEST_LEVELS:
        shifts = np.where(highest > level, usual, 0).tolist()
        scales = np.maximum((highest - shifts) / level, 1).tolist()
        gauges = tuple(
            replace(gauge, origin=gauge.origin + shift / gauge.gain, gain=gauge.gain / scale)
            for gauge, shift, scale in zip(plan.gauges, shifts, scales, strict=True)
        )
        evidence = replace(fixed, gauges=gauges).weigh(readings)[1]
        if np.nanmax(evidence, initial=0) < QUIET_EVIDENCE:
            break
    return replace(plan, gauges=gauges)
