"""Gives each of a patient's channels the role that its name calls for."""

from collections.abc import Sequence
from typing import NamedTuple

from edgelex.errors import InputError
from edgelex.profiles import ECG, PPG, PROFILES
from edgelex_tools.readers.channels import role_of


class Lane(NamedTuple):
    """A channel in which beats are found."""

    channel: int
    profile: str


def choose_lanes(profile: str, channels: Sequence[str], units: Sequence[str]) -> list[Lane]:
    """The leads and then the pulse waves, up to two of each. The first is the one that is trained.

    The list is empty where the names say nothing, so that all the channels are one signal's.
    """
    if len(channels) <= 1:
        return []
    units = [*units, *[""] * len(channels)]
    roles = [
        role_of(name, unit, channels, profile) for name, unit in zip(channels, units, strict=False)
    ]
    if not any(roles):
        return []
    if profile not in roles:  # It was asked for, so it is in whatever has no other role.
        roles = [role or profile for role in roles]
    if profile not in roles:
        other = PPG.name if profile == ECG.name else ECG.name
        cure = f"Use --profile {other}" if other in roles else "Choose one with --column"
        raise InputError(f"None of {', '.join(channels)} suits the {profile} profile. {cure}.")
    lanes = []
    for kind in (ECG.name, PPG.name) if profile == ECG.name else (PPG.name,):
        beats = PROFILES[kind].beats
        assert beats
        found = [Lane(index, kind) for index, role in enumerate(roles) if role == kind]
        lanes += found[: beats.most_channels]
    return lanes


def describe_lanes(lanes: Sequence[Lane], channels: Sequence[str]) -> str:
    """A sentence on what each channel is taken for."""
    words = {lane.channel: "lead" if lane.profile == ECG.name else "pulse wave" for lane in lanes}
    parts = [f"{name}: {words.get(index, 'shown only')}" for index, name in enumerate(channels)]
    return f"By their names, {'; '.join(parts)}."
