"""One option, as a flag and as a TOML key: how it is declared, offered and read."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from edgelex.errors import InputError
from edgelex.text import values

Reader = Callable[[object], object]
_T = TypeVar("_T")


@dataclass(frozen=True)
class Option:
    group: str
    """Its heading in --help. An option with none is a positional argument."""
    metavar: str
    """An option with none, and no `choices`, is a switch."""
    help: str
    read: Reader = values.text
    """Of one value, also where there may be several."""
    choices: tuple[str, ...] = ()
    repeated: bool = False
    """`--x A --x B`, or `x = ["A", "B"]`. The setting is a tuple."""
    read_name: Reader | None = None
    """Makes it `--x A=1 --x B=2`, or `x = {A = 1, B = 2}`. The setting is a tuple of pairs."""
    key: str = ""
    """In TOML and, with `-` for `_`, as a flag. By default it is the field's name."""
    secret: bool = False
    """No message repeats its value."""
    reopens: bool = True
    """Whether a reload that changes it has to close its source, or the shared outputs."""
    field: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.key.replace('_', '-')}"

    def parse(self, raw: object, place: str) -> object:
        """The setting, from what argparse or TOML gave. A refusal begins with `place`."""
        read = values.one_of(*self.choices) if self.choices else self.read
        several = raw if isinstance(raw, list) else [raw]
        if self.read_name:
            pairs = _flat(raw) if isinstance(raw, dict) else [_pair(p, place) for p in several]
            named = {self._one(self.read_name, n, f"{place}: a name"): v for n, v in pairs}
            return tuple((n, self._one(read, v, f"{place}: {n}")) for n, v in named.items())
        if self.repeated:
            return tuple(self._one(read, one, place) for one in several)
        return self._one(read, raw, place)

    def pick(self, layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        """Its field, if any layer has it. The last outranks the others; pairs, name by name."""
        found = [layer[self.field] for layer in layers if self.field in layer]
        if found and self.read_name:
            merged = {name: value for pairs in found for name, value in pairs}
            return {self.field: tuple(sorted(merged.items()))}
        return {self.field: found[-1]} if found else {}

    def _one(self, read: Reader, raw: object, place: str) -> object:
        try:
            return read(raw)
        except ValueError as expected:
            shown = "" if self.secret else f", not {raw!r:.60}"
            raise InputError(f"{place} must be {expected}{shown}.") from None


def _flat(table: Mapping[str, object], outer: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the key `a.b` as a table within a table."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{outer}{name}.")
        else:
            yield outer + name, value


def _pair(raw: object, place: str) -> tuple[str, str]:
    if not isinstance(raw, str) or "=" not in raw:
        raise InputError(f"{place} must be NAME=VALUE, not {raw!r:.60}.")
    name, _, value = raw.rpartition("=")
    return name.strip(), value.strip()


def setting(default: _T, option: Option) -> _T:
    """A field of a dataclass of settings, which `option` sets."""
    return dataclasses.field(default=default, metadata={"option": option})


def options_of(*classes: type) -> dict[str, Option]:
    """The options of dataclasses of settings, by key."""
    fields = [field for kind in classes for field in dataclasses.fields(kind) if field.metadata]
    declared = [(field.name, field.metadata["option"]) for field in fields]
    return {
        option.key or name: dataclasses.replace(option, key=option.key or name, field=name)
        for name, option in declared
    }


def reopening(settings: _T) -> _T:
    """A dataclass of settings, with only those that cannot change while what it sets is open."""
    options = options_of(type(settings)).values()
    defaults = {o.field: getattr(type(settings), o.field) for o in options if not o.reopens}
    return dataclasses.replace(settings, **defaults)  # type: ignore[type-var]


def add_flags(parser: argparse.ArgumentParser, options: Iterable[Option]) -> dict[str, Any]:
    """Each stores what was typed, or None, under its field's name. Returns the groups by title."""
    groups: dict[str, Any] = {}
    for option in options:
        if not option.group:
            parser.add_argument(option.field, nargs="?", metavar=option.metavar, help=option.help)
            continue
        if option.group not in groups:
            groups[option.group] = parser.add_argument_group(option.group)
        form: dict[str, Any] = {"action": "store_const", "const": True}
        if option.metavar or option.choices:
            form = {
                "action": "append" if option.repeated or option.read_name else "store",
                "metavar": option.metavar or None,
                "choices": option.choices or None,
            }
        groups[option.group].add_argument(option.flag, dest=option.field, help=option.help, **form)
    return groups
