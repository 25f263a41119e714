"""From a source's settings to the source."""

from __future__ import annotations

import stat
from pathlib import Path

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.profiles import PROFILES
from edgelex.service.settings import SourceSettings
from edgelex.service.toolbox import Toolbox
from edgelex.sources.base import Description, Source
from edgelex.sources.choice import Wanted
from edgelex.sources.live import LineOptions
from edgelex.sources.mqtt import MqttSource, is_mqtt, split_address
from edgelex.sources.pipe import PipeSource
from edgelex.sources.port import is_path, is_port
from edgelex.sources.serial_port import PortSource, Relay
from edgelex.text.table.labels import pattern_reader
from edgelex.text.table.terms import Hints

_STDIN = ("-", "/dev/stdin")


def open_source(
    settings: SourceSettings, model: Model | None, toolbox: Toolbox, relay: Relay | None
) -> Source:
    """The source is not started. With --baud, a name that does not exist is a port to wait for."""
    address, channels = settings.address, model.channels if model else ()
    if settings.pattern:
        pattern_reader(settings.pattern)  # A faulty one is refused before any line comes.
    path = Path(address)
    pipe = address in _STDIN or (
        is_path(address) and path.exists() and stat.S_ISFIFO(path.stat().st_mode)
    )
    port = not pipe and (is_port(address) or bool(settings.baud and not path.exists()))
    if not pipe and not port:
        if settings.rate == "auto":
            raise InputError(
                f"{address} is a file, whose rate no clock can measure. Give --rate HZ."
            )
        return toolbox.open_recording(settings, model)
    options = LineOptions(
        Wanted(settings.column, channels),
        Hints(
            settings.rate_hz,
            settings.separator,
            settings.decimal,
            settings.date_order,
            None,
            settings.pattern,
        ),
        measure_rate=settings.rate == "auto" or (port and not settings.rate and not model),
        follow_times=not settings.rate,
        has_beats=bool(settings.profile and PROFILES[settings.profile].beats),
        expected_rate_hz=settings.rate_hz or (model.rate_hz if model else None),
    )
    if is_mqtt(address):
        return _open_mqtt(settings, options)
    if pipe:
        return PipeSource(settings.name, None if address in _STDIN else path, options)
    return PortSource(
        settings.name,
        address,
        options,
        baud=settings.baud,
        once=settings.once,
        unattended=settings.unattended,
        relay=relay,
    )


def _open_mqtt(settings: SourceSettings, options: LineOptions) -> Source:
    from edgelex.sinks.mqtt.broker import Broker, BrokerSettings

    url, topic = split_address(settings.address)
    broker = Broker(BrokerSettings(url, None, *settings.mqtt_files), is_source=True)
    return MqttSource(settings.name, broker, topic, options, unattended=settings.unattended)


def untrained_model(source: str, profile: str, stream: Description, toolbox: Toolbox) -> Model:
    """The model of a source that was given none, for a profile that needs no training."""
    if not stream.rate_hz:
        raise InputError(f"{source} has no rate, which {profile} needs. Give --rate.")
    return toolbox.untrained_model(profile, stream)
