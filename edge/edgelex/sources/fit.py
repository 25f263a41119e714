"""Whether a stream is the kind that a model was trained on."""

from __future__ import annotations

import re

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.sources.base import Description
from edgelex.text.wording import counted

# Names that say nothing of which sensor or lead it is.
_PLACEHOLDER = re.compile(
    r"(?:|values?|val|signal|data|samples?|sensor|raw|adc|reading|amplitude|voltage|e[ck]g|ppg"
    r"|[mu]v|volts?|[axy]|ch|channel|col|column)\d*"
)
# What files and sketches put around a name: "ECG lead II" and "II_mV" are both MLII.
_TRIMMINGS = re.compile(r"^(?:e[ck]g)?\W*(?:lead)?\W*(?:ml\W*)?(?=(?:i+|v\d|av[rlf])\b)| [mu]v$|\W")
_NO_UNIT = ("", "nu", "au", "a.u.", "n/a", "-")


def check_fit(source: str, stream: Description, model: Model, columns_chosen: bool) -> None:
    """Raises InputError unless the channels agree in number, unit and (if not chosen) name."""
    if len(stream.channels) != len(model.channels):
        raise InputError(
            f"{source} has {_listed(stream.channels)}, but the model needs "
            f"{_listed(model.channels)}. Choose them with --column, or use another model."
        )
    for name, wanted in zip(stream.channels, model.channels, strict=True):
        if not columns_chosen and _names_differ(name, wanted):
            raise InputError(
                f"{source} has the channel {name}, but the model was trained on {wanted}. "
                f"Train on this signal, or insist with --column {name}."
            )
    for unit, wanted in zip(stream.units, model.units, strict=True):
        if _unit(unit) and _unit(wanted) and _unit(unit) != _unit(wanted):
            raise InputError(
                f"{source} is in {unit}, but the model was trained in {wanted}. "
                f"Convert the signal, or train on a recording in {unit}."
            )


def name_in_use(source: str, model: str) -> str:
    """A channel's name: the model's, unless the source's says more or means another channel."""
    if source in ("", "value"):  # What a recording's one column is called if it has no name.
        return model
    return (
        source
        if _PLACEHOLDER.fullmatch(model.casefold()) or _names_differ(source, model)
        else model
    )


def _listed(names: tuple[str, ...]) -> str:
    return counted(len(names), "channel") + (f" ({', '.join(names)})" if all(names) else "")


def _names_differ(*names: str) -> bool:
    first, second = (_TRIMMINGS.sub("", name.casefold().replace("_", " ")) for name in names)
    return first != second and not (_PLACEHOLDER.fullmatch(first) or _PLACEHOLDER.fullmatch(second))


def _unit(unit: str) -> str:
    plain = unit.strip().casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "" if plain in _NO_UNIT else plain
