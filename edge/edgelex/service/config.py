"""From the command line and a TOML file to the monitor's settings."""

from __future__ import annotations

import dataclasses
import difflib
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from edgelex.errors import InputError
from edgelex.service.option import Option, options_of
from edgelex.service.settings import (
    OPTIONS,
    SOURCE_OPTIONS,
    LifeSettings,
    OutputSettings,
    Settings,
    SourceSettings,
)
from edgelex.sources.mqtt import is_mqtt, split_address
from edgelex.sources.port import can_return, is_path, is_port
from edgelex.system.text_files import read_small_text
from edgelex.text import values

MAX_SOURCES = 128
_MAX_CONFIG_BYTES = 1 << 20
_T = TypeVar("_T")


def load_settings(flags: Mapping[str, object], config: Path | None, json: bool) -> Settings:
    """`flags`, by field name, outrank a source's table, which outranks the file's top level."""
    given = {
        option.field: option.parse(flags[option.field], option.flag)
        for option in OPTIONS.values()
        if flags.get(option.field) is not None
    }
    shared, tables = _read_config(config) if config else ({}, [])
    if "address" in given and tables:
        raise InputError(f"{config} lists its own sources. Leave SOURCE out, or add it there.")
    sources = [_build(SourceSettings, shared, table, given) for table in tables or [{}]]
    if not all(source.address for source in sources):
        raise InputError(
            f"{config} lacks a source's address. Give each [[source]] an address."
            if config
            else "Name a SOURCE (a port, a recording or -), or give --config. "
            "'edgelex ports' lists the ports."
        )
    outputs = _build(OutputSettings, shared, given)
    sources = [_with_login(source, outputs) for source in sources]
    settings = Settings(
        tuple(_named(source, bool(tables), unattended=config is not None) for source in sources),
        outputs,
        _build(LifeSettings, shared, given),
        json,
        names_sources=bool(tables),
    )
    _check_clashes(settings)
    return settings


def _build(kind: type[_T], *layers: Mapping[str, object]) -> _T:
    picked = [option.pick(layers) for option in options_of(kind).values()]
    return kind(**{field: value for one in picked for field, value in one.items()})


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
    return _read_table(document, OPTIONS, config, ""), [
        _read_table(
            t if isinstance(t, dict) else {"address": t}, SOURCE_OPTIONS, config, f" in source {n}"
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
    options: Mapping[str, Option],
    config: Path,
    where: str,
) -> dict[str, object]:
    """Paths are taken from the file's folder, as a service has no working folder of its own."""
    result: dict[str, object] = {}
    for spelling, raw in table.items():
        if (option := options.get(_key(spelling))) is None:
            raise InputError(f"{config}: {_unknown(spelling, where)}")
        if option.field in result:
            raise InputError(f"{config}: {spelling} is set twice{where}. Keep one.")
        value = option.parse(raw, f"{config}: {spelling}{where}")
        if option.field == "address" and is_path(str(value)):
            value = str(config.parent / str(OPTIONS["model"].parse(raw, f"{config}: address")))
        if option.field == "on_alarm" and isinstance(value, tuple) and _has_folder(value[0]):
            value = (str(config.parent.absolute() / values.path(value[0])), *value[1:])
        result[option.field] = config.parent / value if isinstance(value, Path) else value
    return result


def _has_folder(program: str) -> bool:
    """A bare name is looked for on the PATH."""
    return Path(program).name != program


def _unknown(spelling: str, where: str) -> str:
    if _key(spelling) in OPTIONS:
        return f"{spelling} is for all sources. Move it above the first [[source]]."
    near = difflib.get_close_matches(_key(spelling)[:40], OPTIONS, 1)
    cure = f"Did you mean {near[0]}?" if near else "See 'edgelex monitor --help' for the names."
    return f"there is no setting {spelling!r:.60}{where}. {cure}"


def _with_login(source: SourceSettings, outputs: OutputSettings) -> SourceSettings:
    """An MQTT source shares the sink's files. Beside a sink, it takes those that it can use."""
    if not is_mqtt(source.address):
        return source
    url = split_address(source.address)[0]
    has_user = "@" in url or "EDGELEX_MQTT_USER" in os.environ
    password = outputs.mqtt_password_file if has_user or not outputs.mqtt else None
    tls = (outputs.mqtt_ca, outputs.mqtt_cert, outputs.mqtt_key)
    is_used = url.startswith("mqtts") or not outputs.mqtt
    return dataclasses.replace(source, mqtt_files=(password, *(tls if is_used else ())))


def _named(source: SourceSettings, listed: bool, unattended: bool) -> SourceSettings:
    name = source.name or _default_name(source.address)
    state_name = name if listed or source.name else source.state_name
    return dataclasses.replace(source, name=name, state_name=state_name, unattended=unattended)


def _default_name(address: str) -> str:
    if address == "-":
        return "stdin"
    if is_mqtt(address):
        return split_address(address)[1].rpartition("@")[2] or "mqtt"
    if not can_return(address):
        return address.removeprefix("/dev/").replace("/", "")
    return address.partition("://")[2].partition("?")[0] or Path(address).name or address


def _check_clashes(settings: Settings) -> None:
    names = [source.name.casefold() for source in settings.sources]
    live = [s.address for s in settings.sources if s.address == "-" or is_port(s.address)]
    if twice := _repeated([address for address in live if not is_mqtt(address)]):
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
