"""What to watch and where to send it: the table of the monitor's options.

One entry makes the flag, its help, the TOML key and the setting.
"""

# ruff: noqa: RUF009 (setting returns a dataclasses.field)

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from edgelex.conditions import CODES
from edgelex.profiles import PROFILES
from edgelex.service.option import Option, options_of, reopening, setting
from edgelex.text import values
from edgelex.text.values import path

# The headings of --help. Every command that reads a recording has the last two.
_SOURCE, _FILES, _MQTT, _WEB = "source", "files", "MQTT", "web and pushes"
ALARMS = "alarms"
READING, TABLES = "reading", "for a table that leaves it open"


@dataclass(frozen=True)
class SourceSettings:
    """One source. Lengths stay as text until the rate is known."""

    address: str = setting(
        "", Option("", "SOURCE", "a serial port, a pyserial URL, mqtt://HOST/TOPIC, a file, or -")
    )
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
    pattern: str | None = setting(
        None,
        Option(TABLES, "REGEX", "for lines that no rule reads: its named groups are the channels"),
    )
    limit: tuple[tuple[str, float], ...] = setting(
        (),
        Option(
            ALARMS,
            "NAME=VALUE",
            "such as fast_bpm=130, sensitivity=2 or CHANNEL.above=8; repeatable",
            values.number,
            read_name=values.text,
            reopens=False,
        ),
    )
    disable: tuple[str, ...] = setting(
        (),
        Option(
            ALARMS,
            "CONDITION",
            "never raise this alarm; repeatable",
            choices=CODES,
            repeated=True,
            reopens=False,
        ),
    )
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
    mqtt_files: tuple[Path | None, ...] = ()
    """For an MQTT source: the password, the certificate to trust, and its own with its key."""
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
        return reopening(self)


@dataclass(frozen=True)
class OutputSettings:
    """The sinks that all sources share."""

    on_alarm: tuple[str, ...] = setting(
        (),
        Option(
            ALARMS,
            "COMMAND",
            "run this, with no shell, for each raising and clearing; it reads the event's JSON",
            values.command,
            reopens=False,
        ),
    )
    on_alarm_timeout: float = setting(
        10.0,
        Option(ALARMS, "TIME", "kill it after this (default: 10s)", values.seconds, reopens=False),
    )
    findings: bool = setting(
        False,
        Option(
            ALARMS, "", "also print each anomaly and change of signal", values.switch, reopens=False
        ),
    )
    store: Path | None = setting(
        None, Option(_FILES, "FILE.db", "keep events and their waveforms in SQLite", path)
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
    mqtt_skip: tuple[str, ...] = setting(
        (),
        Option(
            _MQTT,
            "TYPE",
            "leave out events of this type: beat, segment, state or anomaly; repeatable",
            choices=("beat", "segment", "state", "anomaly"),
            repeated=True,
        ),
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
        None,
        Option(
            _FILES, "FOLDER", "keep alarms, and what was learned and pushed, across restarts", path
        ),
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
