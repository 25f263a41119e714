"""A source's --limit and --disable, fitted to whichever model runs on it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

from edgelex.errors import InputError
from edgelex.events import channel_names
from edgelex.model import Model, limits_of
from edgelex.model.limits import read_limits
from edgelex.profiles import ECG
from edgelex.service.settings import SourceSettings
from edgelex.sources.fit import name_in_use


def alarm_channels(stream: Sequence[str], model: Model) -> tuple[str, ...]:
    """What alarms call the channels."""
    return channel_names(
        [name_in_use(*names) for names in zip(stream, model.channels, strict=True)]
    )


def check_limits(settings: SourceSettings, model: Model | None, stream: Sequence[str] = ()) -> None:
    """Raises InputError for a limit that is wrong, as far as the model and channels are known."""
    limits = dict(settings.limit)
    if model and len(stream) == len(model.channels):
        _for_model(limits, model, stream)
        return
    general = {name: value for name, value in limits.items() if not _is_of_channel(name)}
    if model:
        read_limits(general, (), model.profile, model.channels, limits_of(model))
    else:  # No profile has a limit that ecg lacks.
        known = limits if stream else general
        read_limits(known, (), settings.profile or ECG.name, stream or ["CHANNEL"])


def usable_limits(
    settings: SourceSettings, model: Model, stream: Sequence[str]
) -> tuple[dict[str, float], list[str]]:
    """The limits that `model` can take, as its monitor names them, and the names of the others."""
    taken: dict[str, float] = {}
    for name, value in settings.limit * 2:  # One may fit only once its partner has moved.
        with contextlib.suppress(InputError):
            _for_model(taken | {name: value}, model, stream)
            taken[name] = value
    return _for_model(taken, model, stream), [n for n, _ in settings.limit if n not in taken]


def _for_model(
    limits: Mapping[str, float], model: Model, stream: Sequence[str]
) -> dict[str, float]:
    own = channel_names(model.channels)
    renamed = {}
    for name, value in limits.items():
        if _is_of_channel(name):
            index = _channel_of(name, value, model, stream)
            channel = own[index] if own.count(own[index]) == 1 else index
            renamed[f"{channel}.{name.rpartition('.')[2]}"] = value
        else:
            renamed[name] = value
    read_limits(renamed, (), model.profile, model.channels, limits_of(model))
    return renamed


def _channel_of(name: str, value: float, model: Model, stream: Sequence[str]) -> int:
    """By the source's name for it, or by the model's."""
    refusals = []
    for names in (alarm_channels(stream, model), stream, model.channels):
        try:
            return read_limits({name: value}, (), model.profile, names)[0].subject
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _is_of_channel(name: str) -> bool:
    return name.rpartition(".")[2] in ("above", "below")
