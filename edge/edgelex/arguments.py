"""Checks of the numbers that a caller passes, with errors that name the argument."""

import numbers

import numpy as np

from edgelex.errors import InputError

_LARGEST = float(np.finfo(np.float32).max)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, or an error that names the argument and its range."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a whole number from {low:,} to {high:,}.")
    return int(value)


def non_negative(name: str, value: object) -> float:
    """`value` as a float, or an error that names the argument."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= _LARGEST:
        raise InputError(f"{name} is {value!r}. Give a finite number, 0 or more.")
    return float(value)
