"""Chooses what the monitor does before its profile: conditioning, signal limits and the tree."""

import struct
from collections.abc import Sequence

import numpy as np

from edgelex.errors import InputError
from edgelex.model.stream import Stream
from edgelex.profiles import ECG, GENERIC, PPG, PROFILES
from edgelex_tools.readers import Recording
from edgelex_tools.readers.channels import role_of

from .heart import checked_beats
from .stretches import held_runs

# A value must be held this many times as long as any was in training before it is a fault...
_HELD_MARGIN = 3
# ...and at least this long: two seconds leaves time to report a flat line within four.
_LEAST_FLAT_S = 2.0
_LEAST_FLAT_SAMPLES = 24
_LEAST_CLIPPED_SAMPLES = 12


def default_profile(
    channels: Sequence[str], units: Sequence[str], rate_hz: float | None
) -> tuple[str, str | None]:
    """The profile that the channels' names call for, and a sentence on it if one is due."""
    roles = {role_of(name, unit, channels) for name, unit in zip(channels, units, strict=False)}
    profile = next((known.name for known in (ECG, PPG) if known.name in roles), GENERIC.name)
    if not (beats := PROFILES[profile].beats):
        return profile, None
    low, high = beats.rates_hz
    if low <= (rate_hz or 0) <= high:
        return (
            profile,
            f"Taking the {profile} profile, by the channel's name. --profile sets another.",
        )
    return GENERIC.name, (
        f"Taking the generic profile. For {profile}, give a --rate of {low} to {high:,} Hz."
    )


def heart_stream(profile: str, rate_hz: float | None, channels: int) -> Stream:
    """The stream of a model that finds beats."""
    beats = checked_beats(profile, channels)
    low, high = beats.rates_hz
    if rate_hz is None:
        raise InputError(f"The {profile} profile needs the sampling rate. Give it with --rate.")
    if not low <= rate_hz <= high:
        raise InputError(
            f"The {profile} profile takes {low} to {high:,} Hz, and the rate is {rate_hz:g} Hz. "
            "Check --rate, or use --profile generic."
        )
    return Stream(
        profile,
        channels,
        rate_hz,
        inner_rate_hz=beats.inner_rate_hz,
        baseline_hz=beats.baseline_hz,
        mains=True,
        flat_s=beats.flat_s,
        clipped_s=beats.clipped_s,
    )


def generic_stream(recordings: Sequence[Recording]) -> Stream:
    """The stream of a `generic` model that keeps its baseline."""
    rate_hz = recordings[0].rate_hz or 0.0
    per_second = rate_hz or 1.0
    longest = max(
        int(np.diff(held_runs(column[:, None])).max(initial=1))
        for recording in recordings
        for column in recording.frames.T
    )
    held = _HELD_MARGIN * longest
    if all((np.nanmin(r.frames, axis=0) == np.nanmax(r.frames, axis=0)).all() for r in recordings):
        # A constant is never flat or clipped, however long it lasts. 0 turns those checks off.
        return Stream(GENERIC.name, recordings[0].frames.shape[1], rate_hz, rate_hz, 0, False, 0, 0)
    return Stream(
        GENERIC.name,
        channels=recordings[0].frames.shape[1],
        rate_hz=rate_hz,
        inner_rate_hz=rate_hz,
        baseline_hz=0.0,
        mains=False,
        flat_s=max(max(held, _LEAST_FLAT_SAMPLES) / per_second, _LEAST_FLAT_S),
        clipped_s=max(held, _LEAST_CLIPPED_SAMPLES) / per_second,
    )


def tree_section(profile: str) -> dict[str, bytes]:
    """The tree starts empty: it learns within seconds, and so takes no flash."""
    depth, order = PROFILES[profile].tree
    return {"TREE": struct.pack("<IIf", depth, order, 0.0)}
