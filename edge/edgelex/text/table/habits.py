"""Knows loggers' tables whose rows are not one sample after another, and so must be read whole."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .layout import Column
from .terms import Floats
from .timing import Timing

_TELLING_ROWS = 50


def habit_of(timing: Timing, time: Column, signal: Column, blocks: Iterable[Floats]) -> str:
    """In words, or empty for a plain table. `blocks` are as in `has_copies`, and seldom read."""
    if timing.backward > 0.9 * (timing.rows - timing.repeats - 1) > 0:
        return "its newest row first"
    if timing.backward or not timing.period:
        return ""
    if is_on_change(timing, time, signal):
        return "rows only on a change"
    if len(timing.lasting_paces) > 1:
        return "a rate that changes"
    return "rows that come twice" if timing.repeats and has_copies(blocks) else ""


def is_on_change(timing: Timing, time: Column, signal: Column) -> bool:
    """Its heading says so, or rows are lacking and coarse values never come twice in a row."""
    if "changed" in time.channel.name.lower():
        return True
    values = signal.values[np.abs(signal.values) < 1e300]
    steps = np.diff(values)
    if len(steps) < _TELLING_ROWS or 10 * len(timing.hole_rows) < timing.rows:
        return False
    if not steps.all() or not steps.min() < 0 < steps.max():
        return False
    return bool(np.mean(np.abs(steps) < 1.5 * np.diff(np.unique(values)).min()) > 0.3)


def has_copies(blocks: Iterable[Floats]) -> bool:
    """Whether rows with the same time, in column 0, have the same values beyond chance."""
    copies = moved = unchanged = 0
    for rows in blocks:
        before, after = rows[:-1], rows[1:]
        same = (before == after) | (np.isnan(before) & np.isnan(after))
        at_once, alike = before[:, 0] == after[:, 0], same[:, 1:].all(axis=1)
        if (at_once & ~alike).any():
            return False
        copies, moved = copies + int(at_once.sum()), moved + int((~at_once).sum())
        unchanged += int((alike & ~at_once).sum())
    return bool(((unchanged + 1) / (moved + 1)) ** copies < 0.05)
