"""What to watch and where to send it. A TOML key is its flag's name, with `_` for `-`."""

# ruff: noqa: RUF009 (_setting returns a dataclasses.field)

from __future__ import annotations

import dataclasses
import difflib
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from edgelex.errors import InputError
from edgelex.profiles import PROFILES
from edgelex.sources.port import can_return, is_path, is_port
from edgelex.system.text_files import read_small_text
from edgelex.text import values

MAX_SOURCES = 128
_MAX_CONFIG_BYTES = 1 << 20
_T = TypeVar("_T")


def _setting(read: Callable[[object], object], default: _T, key: str = "") -> _T:
    return dataclasses.field(default=default, metadata={"read": read, "key": key})


@dataclass(frozen=True)
class SourceSettings:
    """One source. Lengths stay as text until the rate is known."""

    address: str = _setting(values.text, "")
    name: str = _setting(values.text, "")
    model: Path | None = _setting(values.path, None)
    profile: str | None = _setting(values.one_of(*PROFILES), None)
    rate: float | str | None = _setting(values.rate, None)
    column: tuple[str, ...] = _setting(values.texts, ())
    start: str | None = _setting(values.text, None, "from")
    stop: str | None = _setting(values.text, None, "to")
    learn: str | None = _setting(values.text, None)
    baud: int | None = _setting(values.baud, None)
    once: bool = _setting(values.switch, False)
    separator: str | None = _setting(values.text, None)
    decimal: str | None = _setting(values.one_of("point", "comma"), None)
    date_order: str | None = _setting(values.one_of("day-first", "month-first"), None)
    sheet: str | None = _setting(values.text, None)
    trace: Path | None = _setting(values.path, None)
    record: Path | None = _setting(values.path, None)
    unattended: bool = False
    """It was set out in a file, so nobody may be there to see an error."""
    state_name: str = "monitor"
    """Names its files. A lone, unnamed source keeps them when its port's name changes."""

    @property
    def rate_hz(self) -> float | None:
        return self.rate if isinstance(self.rate, float) else None


@dataclass(frozen=True)
class OutputSettings:
    """The sinks that all sources share."""

    store: Path | None = _setting(values.path, None)
    store_size: int = _setting(values.store_size, 256 << 20)
    store_days: float | None = _setting(values.days, None)
    mqtt: str | None = _setting(values.text, None)
    mqtt_device: str | None = _setting(values.text, None)
    mqtt_discovery: str = _setting(values.text, "homeassistant")
    mqtt_password_file: Path | None = _setting(values.path, None)
    mqtt_ca: Path | None = _setting(values.path, None)
    mqtt_cert: Path | None = _setting(values.path, None)
    mqtt_key: Path | None = _setting(values.path, None)
    web: str | None = _setting(values.text, None)
    web_token_file: Path | None = _setting(values.path, None)
    web_host: tuple[str, ...] = _setting(values.texts, ())


@dataclass(frozen=True)
class LifeSettings:
    """What outlives the process, and who may replace its models."""

    state: Path | None = _setting(values.path, None)
    checkpoint_every: float = _setting(values.seconds, 60.0)
    listen: tuple[str, ...] = _setting(values.texts, ())
    key_file: Path | None = _setting(values.path, None)


@dataclass(frozen=True)
class Settings:
    sources: tuple[SourceSettings, ...]
    outputs: OutputSettings = OutputSettings()
    life: LifeSettings = LifeSettings()
    json: bool = False
    names_sources: bool = False


def _fields(*classes: type) -> dict[str, dataclasses.Field[Any]]:
    return {
        f.metadata["key"] or f.name: f for c in classes for f in dataclasses.fields(c) if f.metadata
    }


_SOURCE_FIELDS = _fields(SourceSettings)
_ALL_FIELDS = _fields(SourceSettings, OutputSettings, LifeSettings)


def load_settings(flags: Mapping[str, object], config: Path | None, json: bool) -> Settings:
    """`flags`, by field name, outrank a source's table, which outranks the file's top level."""
    given = {
        field.name: _read(field, flags[field.name], f"--{key.replace('_', '-')}")
        for key, field in _ALL_FIELDS.items()
        if flags.get(field.name) is not None
    }
    shared, tables = _read_config(config) if config else ({}, [])
    if "address" in given and tables:
        raise InputError(f"{config} lists its own sources. Leave SOURCE out, or add it there.")
    sources = [_build(SourceSettings, shared | table | given) for table in tables or [{}]]
    if not all(source.address for source in sources):
        raise InputError(
            f"{config} lacks a source's address. Give each [[source]] an address."
            if config
            else "Name a SOURCE (a port, a recording or -), or give --config. "
            "'edgelex ports' lists the ports."
        )
    settings = Settings(
        tuple(_named(source, bool(tables), unattended=config is not None) for source in sources),
        _build(OutputSettings, shared | given),
        _build(LifeSettings, shared | given),
        json,
        names_sources=bool(tables),
    )
    _check_clashes(settings)
    return settings


def _build(kind: type[_T], known: Mapping[str, Any]) -> _T:
    return kind(**{f.name: known[f.name] for f in _fields(kind).values() if f.name in known})


def _read(field: dataclasses.Field[Any], value: object, place: str) -> object:
    try:
        return field.metadata["read"](value)
    except ValueError as expected:
        shown = "" if field.name == "mqtt" else f", not {value!r:.60}"
        raise InputError(f"{place} must be {expected}{shown}.") from None


def _read_config(config: Path) -> tuple[dict[str, object], list[dict[str, object]]]:
    text = read_small_text(config, _MAX_CONFIG_BYTES)
    try:
        document = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\0"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{config} is not TOML: {error}. {_toml_cure(text)}") from None
    tables = [document.pop(key) for key in list(document) if _key(key) in ("source", "sources")]
    tables = [t for entry in tables for t in (entry if isinstance(entry, list) else [entry])]
    if len(tables) > MAX_SOURCES:
        raise InputError(f"{config} has over {MAX_SOURCES} sources. Share them among monitors.")
    return _read_table(document, _ALL_FIELDS, config, ""), [
        _read_table(
            t if isinstance(t, dict) else {"address": t}, _SOURCE_FIELDS, config, f" in source {n}"
        )
        for n, t in enumerate(tables, 1)
    ]


def _toml_cure(text: str) -> str:
    if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
        return "Use straight quotes, not curly ones."
    if "\\" in text:
        return "Put a path with backslashes in 'single quotes'."
    return 'Write each setting as name = "value".'


def _key(spelling: str) -> str:
    return spelling.strip().lower().replace("-", "_")


def _read_table(
    table: Mapping[str, object],
    fields: Mapping[str, dataclasses.Field[Any]],
    config: Path,
    where: str,
) -> dict[str, object]:
    """Paths are taken from the file's folder, as a service has no working folder of its own."""
    result: dict[str, object] = {}
    for spelling, raw in table.items():
        if (field := fields.get(_key(spelling))) is None:
            raise InputError(f"{config}: {_unknown(spelling, where)}")
        if field.name in result:
            raise InputError(f"{config}: {spelling} is set twice{where}. Keep one.")
        value = _read(field, raw, f"{config}: {spelling}{where}")
        if field.name == "address" and is_path(str(value)):
            value = str(config.parent / str(_read(_ALL_FIELDS["model"], raw, f"{config}: address")))
        result[field.name] = config.parent / value if isinstance(value, Path) else value
    return result


def _unknown(spelling: str, where: str) -> str:
    if _key(spelling) in _ALL_FIELDS:
        return f"{spelling} is for all sources. Move it above the first [[source]]."
    near = difflib.get_close_matches(_key(spelling)[:40], _ALL_FIELDS, 1)
    cure = f"Did you mean {near[0]}?" if near else "See 'edgelex monitor --help' for the names."
    return f"there is no setting {spelling!r:.60}{where}. {cure}"


def _named(source: SourceSettings, listed: bool, unattended: bool) -> SourceSettings:
    name = source.name or _default_name(source.address)
    state_name = name if listed or source.name else source.state_name
    return dataclasses.replace(source, name=name, state_name=state_name, unattended=unattended)


def _default_name(address: str) -> str:
    if address == "-":
        return "stdin"
    if not can_return(address):
        return address.removeprefix("/dev/").replace("/", "")
    return address.partition("://")[2].partition("?")[0] or Path(address).name or address


def _check_clashes(settings: Settings) -> None:
    names = [source.name.casefold() for source in settings.sources]
    live = [s.address for s in settings.sources if s.address == "-" or is_port(s.address)]
    if twice := _repeated(live):
        raise InputError(f"Two sources read {twice}. Keep one.")
    if twice := _repeated(names):
        raise InputError(f"Two sources are called {twice}. Give each its own name.")
    files = [settings.outputs.store, *(f for s in settings.sources for f in (s.trace, s.record))]
    written = [os.path.realpath(file) for file in files if file]
    read = {os.path.realpath(f) for s in settings.sources for f in (s.address, s.model) if f}
    if twice := _repeated([*read, *written]):
        raise InputError(f"{twice} is named for two uses. Give each output a file of its own.")


def _repeated(items: list[str]) -> str | None:
    return next((item for item in items if items.count(item) > 1), None)
