"""What to watch and where to send it: the table of the monitor's options.

One entry makes the flag, its help, the TOML key and the setting.
"""

# ruff: noqa: RUF009 (setting returns a dataclasses.field)

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from edgelex.profiles import PROFILES
from edgelex.service.option import Option, options_of, setting
from edgelex.text import values
from edgelex.text.values import path

# The headings of --help. Every command that reads a recording has the last two.
_SOURCE, _FILES, _MQTT, _WEB = "source", "files", "MQTT", "web and pushes"
READING, TABLES = "reading", "for a table that leaves it open"


@dataclass(frozen=True)
class SourceSettings:
    """One source. Lengths stay as text until the rate is known."""

    address: str = setting("", Option("", "SOURCE", "a serial port, a pyserial URL, a file, or -"))
    model: Path | None = setting(
        None,
        Option(
            _SOURCE,
            "FILE",
            "a model from 'edgelex train'; with none, it learns from the start",
            path,
            reopens=False,
        ),
    )
    name: str = setting(
        "", Option(_SOURCE, "NAME", "what to call the source in messages, the store and topics")
    )
    rate: float | str | None = setting(
        None,
        Option(_SOURCE, "HZ|auto", "samples a second; auto measures a live feed's", values.rate),
    )
    baud: int | None = setting(
        None,
        Option(
            _SOURCE,
            "N",
            "of a serial port (default: 115200, then the other usual rates)",
            values.baud,
        ),
    )
    learn: str | None = setting(
        None,
        Option(
            _SOURCE, "LENGTH", "how much to learn a generic model from (default: about a minute)"
        ),
    )
    once: bool = setting(
        False, Option(_SOURCE, "", "end when the port closes, and not wait", values.switch)
    )
    profile: str | None = setting(
        None, Option(READING, "", "the kind of signal", choices=tuple(PROFILES))
    )
    column: tuple[str, ...] = setting(
        (),
        Option(
            READING,
            "NAME|INDEX",
            "the column to read, counted from 0; repeat it for several, or give 'all'",
            repeated=True,
        ),
    )
    start: str | None = setting(
        None, Option(READING, "POSITION", "where to start: samples, or 0.8s, 5min", key="from")
    )
    stop: str | None = setting(None, Option(READING, "POSITION", "where to stop", key="to"))
    separator: str | None = setting(
        None, Option(TABLES, "MARK", "comma, semicolon, tab, space or none")
    )
    decimal: str | None = setting(
        None, Option(TABLES, "", "the decimal mark", choices=("point", "comma"))
    )
    date_order: str | None = setting(
        None, Option(TABLES, "", "as in 1/2/2025", choices=("day-first", "month-first"))
    )
    sheet: str | None = setting(None, Option(TABLES, "NAME", "the sheet of a workbook"))
    trace: Path | None = setting(
        None,
        Option(
            _FILES,
            "FILE.csv",
            "add sample,value,score,forecast for every sample",
            path,
            reopens=False,
        ),
    )
    record: Path | None = setting(
        None,
        Option(_FILES, "FILE.csv", "add the raw samples, for later training", path, reopens=False),
    )
    unattended: bool = False
    """It was set out in a file, so nobody may be there to see an error."""
    state_name: str = "monitor"
    """Names its files. A lone, unnamed source keeps them when its port's name changes."""

    @property
    def rate_hz(self) -> float | None:
        return self.rate if isinstance(self.rate, float) else None

    @property
    def reading(self) -> SourceSettings:
        """Only the settings that cannot change while the source is open."""
        options = options_of(type(self)).values()
        defaults = {o.field: getattr(type(self), o.field) for o in options if not o.reopens}
        return dataclasses.replace(self, **defaults)


@dataclass(frozen=True)
class OutputSettings:
    """The sinks that all sources share."""

    store: Path | None = setting(
        None, Option(_FILES, "FILE.db", "keep events and anomalies' waveforms in SQLite", path)
    )
    store_size: int = setting(
        256 << 20,
        Option(
            _FILES,
            "SIZE",
            "the oldest events make room beyond this (default: 256MiB)",
            values.store_size,
        ),
    )
    store_days: float | None = setting(
        None, Option(_FILES, "DAYS", "also delete events older than this", values.days)
    )
    mqtt: str | None = setting(
        None,
        Option(
            _MQTT, "URL", "publish events to mqtt[s]://[USER@]HOST[:PORT][/PREFIX]", secret=True
        ),
    )
    mqtt_device: str | None = setting(
        None, Option(_MQTT, "NAME", "this monitor's topic level (default: the host's name)")
    )
    mqtt_discovery: str = setting(
        "homeassistant", Option(_MQTT, "PREFIX|off", "for Home Assistant (default: homeassistant)")
    )
    mqtt_password_file: Path | None = setting(
        None, Option(_MQTT, "FILE", "or set EDGELEX_MQTT_PASSWORD", path)
    )
    mqtt_ca: Path | None = setting(
        None, Option(_MQTT, "FILE", "the certificate to trust, in place of the system's", path)
    )
    mqtt_cert: Path | None = setting(None, Option(_MQTT, "FILE", "a client certificate", path))
    mqtt_key: Path | None = setting(None, Option(_MQTT, "FILE", "its private key", path))
    web: str | None = setting(
        None, Option(_WEB, "[HOST:]PORT", "serve the live page, /metrics and /health")
    )
    web_token_file: Path | None = setting(
        None, Option(_WEB, "FILE", "or set EDGELEX_WEB_TOKEN; needed beyond loopback", path)
    )
    web_host: tuple[str, ...] = setting(
        (),
        Option(_WEB, "NAME", "another name by which browsers reach it; repeatable", repeated=True),
    )


@dataclass(frozen=True)
class LifeSettings:
    """What outlives the process, and who may replace its models."""

    state: Path | None = setting(
        None, Option(_FILES, "FOLDER", "keep what was learned and pushed across restarts", path)
    )
    checkpoint_every: float = setting(
        60.0, Option(_FILES, "TIME", "how often to save it (default: 60s)", values.seconds)
    )
    listen: tuple[str, ...] = setting(
        (),
        Option(
            _WEB,
            "[HOST:]PORT",
            "accept pushes here, or on a serial port; repeatable",
            repeated=True,
        ),
    )
    key_file: Path | None = setting(
        None, Option(_WEB, "FILE", "the key that a push must prove; needed beyond loopback", path)
    )


@dataclass(frozen=True)
class Settings:
    sources: tuple[SourceSettings, ...]
    outputs: OutputSettings = OutputSettings()
    life: LifeSettings = LifeSettings()
    json: bool = False
    names_sources: bool = False


SOURCE_OPTIONS = options_of(SourceSettings)
OPTIONS = options_of(SourceSettings, OutputSettings, LifeSettings)
