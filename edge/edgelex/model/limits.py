"""Limits on alarms: from the names that users give them to the core's records, and back."""

import math
import numbers
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from edgelex.conditions import CODES
from edgelex.errors import InputError
from edgelex.events import channel_names
from edgelex.profiles import PROFILES

_RECORD = struct.Struct("<HHf")
_DISABLE = 0
_SIDES = {"above": 1, "below": 2}
_LARGEST_BOUND = 1e15


class Limit(NamedTuple):
    """The fields of the C `elx_limit`."""

    kind: int
    subject: int
    value: float


class _Setting(NamedTuple):
    kind: int
    low: float
    high: float
    needs_beats: bool = True


_SETTINGS = {
    "fast_bpm": _Setting(3, 30, 350),
    "slow_bpm": _Setting(4, 15, 200),
    "pause_s": _Setting(5, 1, 60),
    "sensitivity": _Setting(6, 0.01, 100, needs_beats=False),
}
_DEFAULTS = {"fast_bpm": 120.0, "slow_bpm": 50.0}


def read_limits(
    limits: Mapping[str, float] | None,
    disable: Iterable[str],
    profile: str,
    channels: Sequence[str],
    beneath: Sequence[Limit] = (),
) -> list[Limit]:
    """Checks what a user set, alone and together with the limits `beneath` that it outranks."""
    if not isinstance(limits, Mapping | None):
        raise InputError(f"limits is {limits!r:.40}. Give a dict such as {{'fast_bpm': 150}}.")
    names = channel_names(channels)
    found = [_limit(name, value, profile, names) for name, value in (limits or {}).items()]
    for condition in [disable] if isinstance(disable, str) else disable:
        if condition not in CODES:
            raise InputError(
                f"There is no condition {condition!r:.40} to disable. "
                f"Choose from {', '.join(CODES)}."
            )
        found.append(Limit(_DISABLE, CODES.index(condition), 1.0))
    if found:
        _check_order(_DEFAULTS | named_limits([*beneath, *found], channels), names)
    return found


def _limit(name: object, value: object, profile: str, channels: Sequence[str]) -> Limit:
    try:
        number = float(value) if isinstance(value, numbers.Real) else math.nan
    except OverflowError:
        number = math.nan
    if isinstance(value, bool) or math.isnan(number):
        raise InputError(f"The limit {name!r:.40} is {value!r:.40}. Give a number.")
    channel, _, side = str(name).rpartition(".")
    if side in _SIDES:
        if _LARGEST_BOUND < abs(number) < math.inf:
            raise InputError(f"The limit {name} is {number:g}. Give one within ±1e15, or inf.")
        return Limit(_SIDES[side], _channel_number(channel, str(name), channels), number)
    usable = [
        key for key, known in _SETTINGS.items() if PROFILES[profile].beats or not known.needs_beats
    ]
    if name not in usable:
        raise InputError(
            f"The {profile} profile has no limit {name!r:.40}. Choose from {', '.join(usable)}, "
            f"{channels[0]}.above and {channels[0]}.below."
        )
    setting = _SETTINGS[str(name)]
    if not setting.low <= number <= setting.high:
        raise InputError(
            f"The limit {name} is {number:g}. Give one from {setting.low:g} to {setting.high:g}."
        )
    return Limit(setting.kind, 0, number)


def _channel_number(text: str, limit: str, channels: Sequence[str]) -> int:
    """By its name in any case, or by its place. A lone one needs none, or is the `value`."""
    for key in (str, str.casefold):
        matches = [index for index, name in enumerate(channels) if key(name) == key(text)]
        if len(matches) == 1:
            return matches[0]
    if text in map(str, range(len(channels))):
        return int(text)
    if len(channels) == 1 and text in ("", "value"):
        return 0
    raise InputError(
        f"The limit {limit!r:.60} names no one channel. Put one of {', '.join(channels)}, or its "
        "number from 0, before the dot."
    )


def _check_order(named: Mapping[str, float], channels: Sequence[str]) -> None:
    pairs = [("slow_bpm", "fast_bpm"), *((f"{c}.below", f"{c}.above") for c in channels)]
    for low, high in pairs:
        if low in named and high in named and named[low] >= named[high]:
            raise InputError(
                f"The limit {low} is {named[low]:g} and {high} is {named[high]:g}, so every value "
                f"would be beyond one. Set {low} under {high}."
            )


def named_limits(limits: Iterable[Limit], channels: Sequence[str]) -> dict[str, float]:
    """The limits by the names that set them. Of two for one thing, the later counts."""
    names = channel_names(channels)
    sides = {kind: side for side, kind in _SIDES.items()}
    settings = {setting.kind: name for name, setting in _SETTINGS.items()}
    named = {
        settings.get(kind) or f"{names[subject]}.{sides[kind]}": float(f"{value:.7g}")
        for kind, subject, value in limits
        if kind != _DISABLE
    }
    return {name: value for name, value in named.items() if math.isfinite(value)}


def disabled_conditions(limits: Iterable[Limit]) -> list[str]:
    switches = {CODES[subject]: value for kind, subject, value in limits if kind == _DISABLE}
    return [condition for condition, value in switches.items() if value == 1]


def pack_limits(limits: Iterable[Limit]) -> bytes:
    """The section `LIMS`."""
    return b"".join(_RECORD.pack(*limit) for limit in limits)


def unpack_limits(section: bytes) -> Iterator[Limit]:
    return map(Limit._make, _RECORD.iter_unpack(section))
