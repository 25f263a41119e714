"""How long work tells its caller where it stands."""

from collections.abc import Callable

# Called with the step's name and the fraction of it that is done.
Progress = Callable[[str, float], None]


def no_progress(step: str, fraction: float) -> None:
    """Shows nothing."""
