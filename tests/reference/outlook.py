"""The monitor's forecaster, from whole arrays and with hindsight that the core does not have."""

import numpy as np

MARKS = 10


def blended(shares, said):
    """`said` has columns for the terms, their misfit, the tree and the drift."""
    terms = said[:, :2] @ shares[:2]
    return terms + shares[2] * (said[:, 2] - terms) + shares[3] * said[:, 3]


def best_shares(said, truths):
    """Least squares over all the trials at once: the terms first, then what the others add."""
    first = np.linalg.lstsq(said[:, :2], truths, rcond=None)[0]
    terms = said[:, :2] @ first
    others = np.c_[said[:, 2] - terms, said[:, 3]]
    return np.clip([*first, *np.linalg.lstsq(others, truths - terms, rcond=None)[0]], 0, 1)


def what_followed(past, beats, kinds, count):
    """The mean of what followed each earlier beat that had the last two beats' kinds."""
    age = len(past) - beats[-1]
    courses = [
        past[beats[i] + age : beats[i] + age + count]
        for i in range(1, len(beats) - 1)
        if kinds[i - 1 : i + 1] == kinds[-2:] and beats[i] + age + count <= len(past)
    ]
    return np.mean(courses, axis=0)


def first_warning(values, usual, limit):
    """The first sample, past half of the way, at which the speed is heading for the limit.

    The time that a mark takes is 1 / speed, and the speed is drawn on as a line in the way.
    """
    way = (np.maximum.accumulate(values) - usual) / (limit - usual) * MARKS
    passed = [int(np.argmax(way >= mark)) for mark in range(min(int(way[-1]), MARKS - 1) + 1)]
    for mark in range(MARKS // 2, len(passed)):
        times = np.diff(passed[mark - 4 : mark + 1 : 2])
        if times.min() >= 3:
            line = np.polyfit([mark - 3, mark - 1], 1 / times, 1)
            if np.polyval(line, MARKS) > 0:
                return passed[mark]
    return None
