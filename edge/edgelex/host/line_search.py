"""The laptop's loops of the pattern HMM: bottom-up merging and the extended Viterbi search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex._core._cffi import ffi, lib
from edgelex.arrays.frames import Indices

Doubles = NDArray[np.float64]


@dataclass(frozen=True)
class LineScores:
    """The log probabilities that the search adds up; `internal/lines.h` gives their meaning."""

    states: Doubles  # One row a state: the fields of `elx_line_state`.
    log_start: Doubles
    log_transition: Doubles
    max_error: float
    fit_weight: float
    cut_length: float


@dataclass(frozen=True)
class LinePath:
    """The best lines and states. It has no lines if none keep to the error limit."""

    ends: Indices
    states: Indices
    log_probability: float
    evaluations: int
    entries: Doubles  # [bound, state]: the best log probability of starting that state there.


def _doubles(values: ArrayLike, kind: str = "double[]") -> Any:
    return ffi.from_buffer(kind, np.ascontiguousarray(values, np.float64))


def _scratch(size: int) -> Any:
    return _doubles(np.empty(size // 8 + 1))


def merge_costs(samples: Doubles, max_error: float) -> Doubles:
    """For the boundary before each pair of samples, the cost at which merging removes it."""
    costs = np.empty(len(samples) // 2)
    scratch = _scratch(lib.elx_lines_merge_size(len(samples)))
    lib.elx_lines_merge(_doubles(samples), len(samples), max_error, scratch, _doubles(costs))
    return costs


def search_lines(
    samples: Doubles, bounds: Indices, scores: LineScores, max_span: int, prune: bool = True
) -> LinePath:
    """The most probable lines between `bounds`, which rise from 0 to `len(samples)`."""
    if bounds[0] != 0 or bounds[-1] != len(samples) or np.any(np.diff(bounds) <= 0):
        raise ValueError("The bounds must rise from 0 to the number of samples.")
    count = len(scores.states)
    inputs = {
        "samples": _doubles(samples),
        "bounds": ffi.from_buffer("uint32_t[]", bounds.astype(np.uint32)),
        "bound_count": len(bounds),
        "max_span": max_span,
        "state_count": count,
        "states": _doubles(scores.states.reshape(count, 6), "elx_line_state[]"),
        "log_start": _doubles(scores.log_start.reshape(count)),
        "log_transition": _doubles(scores.log_transition.reshape(count, count)),
        "max_error": scores.max_error,
        "fit_weight": scores.fit_weight,
        "cut_length": scores.cut_length,
        "prune": prune,
    }
    entries = np.empty((len(bounds), count))
    ends, states = np.empty((2, len(bounds)), np.uint32)
    outputs = [_doubles(entries), *(ffi.from_buffer("uint32_t[]", row) for row in (ends, states))]
    path = ffi.new("elx_line_path *", outputs)
    scratch = _scratch(lib.elx_lines_search_size(len(bounds), count))
    lib.elx_lines_search(ffi.new("elx_line_search *", inputs), scratch, path)
    found = slice(path.line_count)
    return LinePath(
        ends[found].astype(np.int64),
        states[found].astype(np.int64),
        path.log_probability,
        path.evaluations,
        entries,
    )
