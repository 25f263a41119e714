"""The kinds of signal that a model can be for. One record describes each."""

from dataclasses import dataclass

from edgelex._core import profiles as core
from edgelex.errors import InputError


@dataclass(frozen=True)
class Beats:
    """How a profile that finds heartbeats wants its input, and what its beats are like."""

    is_pulse: bool
    """A beat is a rise of pressure or volume, not a spike that may point either way."""
    inner_rate_hz: float
    baseline_hz: float
    """Slower change than this is removed."""
    clipped_s: float
    """How long a value may rest at its extreme."""
    pause_s: float
    least_peakiness: float
    """Beats are brief events. The slope of mains hum or of noise is spread more evenly."""
    flat_s: float = 1.25
    rates_hz: tuple[int, int] = (25, 2000)
    """The lowest and the highest rate of the input."""
    most_channels: int = core.MAX_LEADS


@dataclass(frozen=True)
class Profile:
    name: str
    code: int
    """What a model file stores, and the core's `elx_profile_id`."""
    tree: tuple[int, int]
    """The pattern tree's depth and order."""
    beats: Beats | None = None
    """A profile with beats works untrained. One without learns all it knows from a recording."""


# On MIT-BIH it has three quarters of the generic tree's gain, in an eighth of the memory.
_SMALL_TREE = (3, 4)

ECG = Profile(
    "ecg",
    core.ECG_CODE,
    _SMALL_TREE,
    Beats(
        is_pulse=False,
        inner_rate_hz=core.ECG_RATE_HZ,
        baseline_hz=0.5,
        clipped_s=0.1,
        pause_s=2.0,
        least_peakiness=5.0,
    ),
)
PPG = Profile(
    "ppg",
    core.PPG_CODE,
    _SMALL_TREE,
    Beats(
        is_pulse=True,
        inner_rate_hz=core.PULSE_RATE_HZ,
        baseline_hz=0.25,
        clipped_s=0.4,
        pause_s=2.5,  # A premature beat may make no pulse at all.
        least_peakiness=2.0,
    ),
)
GENERIC = Profile("generic", core.GENERIC_CODE, tree=(5, 8))

PROFILES = {profile.name: profile for profile in (ECG, PPG, GENERIC)}


def profile_named(name: str) -> Profile:
    """The profile that a user asked for."""
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"The profile is {name!r}. Choose one of {', '.join(PROFILES)}.")
    return PROFILES[name]


def profile_coded(code: int) -> Profile:
    """The profile of a model that the core has accepted."""
    return next(profile for profile in PROFILES.values() if profile.code == code)
