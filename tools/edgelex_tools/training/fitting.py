"""Trains a model that keeps within what a device reports."""

from collections.abc import Callable, Sequence
from typing import Any

from edgelex.errors import InputError
from edgelex.model import Model, facts_of, sections_of
from edgelex.monitor import Monitor
from edgelex_tools.devices.targets import DeviceLimits
from edgelex_tools.readers import Recording

from .model import train

_ROUNDS = 12
# Part of each need is fixed, so a budget is cut by a little more than the excess.
_EXTRA_CUT = 0.85
_DEEPEST_CUT = 0.25


def train_to_fit(
    recordings: Sequence[Recording],
    limits: DeviceLimits,
    notify: Callable[[str], None],
    /,
    **options: Any,
) -> Model:
    """Trains as asked, and then on ever smaller budgets until the model fits."""
    excess = None
    for _ in range(_ROUNDS):
        notes: list[str] = []
        try:
            model = train(recordings, notify=notes.append, **options)
        except InputError:
            if excess is None:
                raise
            break  # The budget has become too small for one element.
        _check_kind(model, limits)
        share, excess = _worst_excess(model, limits)
        if share <= 1:
            for note in notes:
                notify(note)
            return model
        used = facts_of(model).get("dictionary_bytes", len(sections_of(model)["DICT"]))
        budget = min(options.get("budget_bytes") or used, used)
        budget = max(int(budget * max(_EXTRA_CUT / share, _DEEPEST_CUT)), 1)
        notify(f"That needs {excess}. Trying --budget {budget}.")
        options |= {"budget_bytes": budget, "space_saving": None, "max_error": None}
    raise InputError(
        f"Even the smallest model needs {excess}. Try a shorter --window, fewer channels or no "
        "--states, or give the firmware more room."
    )


def _check_kind(model: Model, limits: DeviceLimits) -> None:
    if model.profile not in limits.features:
        raise InputError(
            f"The device runs {', '.join(limits.features)}, not {model.profile}. "
            "Choose one of those with --profile."
        )
    if "STAT" in sections_of(model) and "states" not in limits.features:
        raise InputError("The device cannot follow states. Leave out --states.")
    if limits.channels and limits.channels != len(model.channels):
        raise InputError(
            f"The device has {limits.channels} channels, and the recording {len(model.channels)}. "
            "Choose as many with --column."
        )


def _worst_excess(model: Model, limits: DeviceLimits) -> tuple[float, str]:
    """The need that is largest against its limit: as a share of it, and in words."""
    monitor = Monitor(model, rate_hz=limits.rate_hz)
    needs = (
        (model.flash_bytes, limits.flash_bytes, "bytes of flash"),
        (monitor.memory_bytes, limits.ram_bytes, "bytes of RAM"),
        (monitor.max_work, limits.max_work, "steps of work a sample"),
    )
    return max(
        (need / limit, f"{need:,} {what}, and the device has {limit:,}")
        for need, limit, what in needs
        if limit
    )
