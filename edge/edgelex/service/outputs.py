"""The set of sinks: built from the settings, fed together, and closed in the right order."""

from __future__ import annotations

import contextlib
import logging
import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from edgelex.alarm_board import ShownAlarm
from edgelex.arrays.frames import Frames
from edgelex.events import AlarmEvent
from edgelex.service.option import reopening
from edgelex.service.settings import OutputSettings, Settings
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.sinks.csv_files import RecordFile, TraceFile
from edgelex.sinks.terminal import Console, JsonLines, Readable
from edgelex.store.history import Waveform

if TYPE_CHECKING:
    from edgelex.sinks.command import AlarmCommand, Command
    from edgelex.sinks.mqtt.broker import Broker
    from edgelex.sinks.store import Store
    from edgelex.web.access import Access

log = logging.getLogger(__name__)

_RELOAD_PATIENCE_S = 1.0


class Outputs:
    """A sink's module is imported only when it is switched on."""

    def __init__(self, settings: Settings) -> None:
        self.console = Console(status_line=not settings.json)
        self._stdout: Sink = (
            JsonLines(settings.names_sources)
            if settings.json
            else Readable(self.console, settings.names_sources)
        )
        self._files: list[Sink] = []
        self._shared: list[Sink] = []
        self._shared_settings: OutputSettings | None = None
        self._store: Store | None = None
        self._command: AlarmCommand | None = None
        self._lost = 0
        self.sinks: list[Sink] = [self._stdout]
        self.wants_trace = False

    def configure(self, settings: Settings) -> None:
        """Opens the sinks; at a reload, the files and what changed. On failure the old stay."""
        files: list[Sink] = [TraceFile(s.trace, s.name) for s in settings.sources if s.trace]
        files += [RecordFile(s.record, s.name) for s in settings.sources if s.record]
        command, shared = _command_of(settings.outputs), reopening(settings.outputs)
        try:
            if shared != self._shared_settings:
                if self._shared_settings:
                    _check_change(self._shared_settings, shared)
                self._replace_shared(shared, [s.name for s in settings.sources])
            self._retire(self._files, _RELOAD_PATIENCE_S)
            self._files = files
            self._set_command(command)
            if isinstance(self._stdout, Readable):
                self._stdout.findings = settings.outputs.findings
        finally:
            commands = [self._command] if self._command else []
            self.sinks[:] = [self._stdout, *commands, *self._files, *self._shared]
            self.wants_trace = any(sink.wants_trace for sink in self.sinks)

    def recall(self, source: str, remembered: Sequence[ShownAlarm]) -> Sequence[ShownAlarm]:
        """A live source's alarms at its start, from its state file and from any store."""
        return self._store.recall(source, remembered) if self._store else remembered

    def attach(self, feeds: Sequence[FeedStatus]) -> None:
        for sink in self.sinks:
            sink.attach(feeds)

    def amend(self, feed: FeedStatus, alarm: ShownAlarm) -> None:
        for sink in self.sinks:
            sink.amend(feed, alarm)

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        for sink in self.sinks:
            sink.arrive(feed, first_sample, frames)

    def publish(self, chunk: Chunk) -> None:
        for sink in self.sinks:
            sink.publish(chunk)

    def illustrate(self, feed: FeedStatus, raised: AlarmEvent, strip: Waveform) -> None:
        for sink in self.sinks:
            sink.illustrate(feed, raised, strip)

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        for sink in [*self.sinks, self.console]:
            sink.tick(feeds)

    def stuck_s(self) -> float:
        """Infinity if no sink is crowded, else the least time that a crowded one has not moved."""
        return min(
            (s for sink in self.sinks if (s := sink.crowded_s()) is not None), default=math.inf
        )

    @property
    def reader_gone(self) -> bool:
        return self._stdout.finished

    def close(self, patience_s: float) -> bool:
        """Delivers what is queued, and says what was lost. True if nothing was."""
        self.console.clear_status()
        self.console.release()
        try:
            self._retire(self.sinks, patience_s)
        finally:
            self.console.close(min(patience_s, 10.0))
        return not self._lost

    def _retire(self, sinks: list[Sink], patience_s: float) -> None:
        """What they lost counts to the end, though a reload has replaced them."""
        _close(sinks, patience_s)
        for sink in sinks:
            self._lost += sink.lost
            if sink.lost:
                log.warning(f"The {sink.name} output lost {sink.lost:,} lines or events.")

    def _set_command(self, command: Command | None) -> None:
        if command and not self._command:
            from edgelex.sinks.command import AlarmCommand

            self._command = AlarmCommand()
        if self._command:
            self._command.command = command

    def _replace_shared(self, settings: OutputSettings, names: list[str]) -> None:
        self._retire(self._shared, _RELOAD_PATIENCE_S)
        self._store = None
        old, self._shared, self._shared_settings = self._shared_settings, [], None
        try:
            self._shared = self._open_shared(settings, names)
        except Exception:
            if old:
                self._shared, self._shared_settings = self._open_shared(old, names), old
            raise
        self._shared_settings = settings

    def _open_shared(self, settings: OutputSettings, names: list[str]) -> list[Sink]:
        sinks: list[Sink] = []
        with contextlib.ExitStack() as undo:
            undo.callback(_close, sinks, 0.0)
            store = _open_store(settings)
            self.console.footnote = (lambda: f" | {store.stored:,} stored") if store else str
            sinks += [store] if store else []
            if settings.mqtt:
                sinks.append(_open_mqtt(settings, store, names))
            if settings.web:
                sinks += _open_web(settings, store, self.sinks)
            undo.pop_all()
        self._store = store
        return sinks


def _close(sinks: list[Sink], patience_s: float) -> None:
    """Last first: the store outlives those that read it, and is safe before stdout is awaited."""
    for sink in reversed(sinks):
        sink.close(patience_s)


def _command_of(settings: OutputSettings) -> Command | None:
    if not settings.on_alarm:
        return None
    from edgelex.sinks.command import Command

    command = Command(settings.on_alarm, settings.on_alarm_timeout)
    command.check()
    return command


def _check_change(old: OutputSettings, new: OutputSettings) -> None:
    """Raises what opening the new sinks would, as far as that shows while the old are open."""
    if new.mqtt:
        _broker(new).client("check")
    if new.web:
        from edgelex.web.http import WebServer

        access = _access(new)
        if not old.web or access.port != _port_of(old.web):
            WebServer(access).server_close()
    held = old.store and new.store and os.path.realpath(old.store) == os.path.realpath(new.store)
    if not held and (store := _open_store(new)):
        store.close(_RELOAD_PATIENCE_S)


def _port_of(address: str) -> int:
    return int(address.rpartition(":")[2])


def _open_store(settings: OutputSettings) -> Store | None:
    if not settings.store:
        return None
    from edgelex.sinks.store import Store

    return Store(settings.store, settings.store_size, settings.store_days)


def _broker(settings: OutputSettings) -> Broker:
    from edgelex.sinks.mqtt.broker import Broker, BrokerSettings

    files = (settings.mqtt_password_file, settings.mqtt_ca, settings.mqtt_cert, settings.mqtt_key)
    return Broker(BrokerSettings(settings.mqtt or "", settings.mqtt_device, *files))


def _open_mqtt(settings: OutputSettings, store: Store | None, names: list[str]) -> Sink:
    from edgelex.sinks.mqtt.sink import Mqtt
    from edgelex.sinks.mqtt.topics import level

    broker = _broker(settings)
    prefix = "/".join(map(level, settings.mqtt_discovery.split("/")))
    log.info(f"Publishing under {broker.base}/ at {broker.address}.")
    return Mqtt(broker, store, None if prefix == "off" else prefix, names, settings.mqtt_skip)


def _access(settings: OutputSettings) -> Access:
    from edgelex.system.secret import read_secret
    from edgelex.web.access import TOKEN_VARIABLE, Access

    token = read_secret(settings.web_token_file, TOKEN_VARIABLE)
    return Access(settings.web or "", token, settings.web_host)


def _open_web(settings: OutputSettings, store: Store | None, sinks: Sequence[Sink]) -> list[Sink]:
    from edgelex.web.http import WebServer
    from edgelex.web.metrics import Metrics
    from edgelex.web.page import LivePage

    server = WebServer(_access(settings))
    page = LivePage()
    server.routes |= page.routes
    web_sinks: list[Sink] = [Metrics(server, sinks, store), page]
    server.start()
    log.info(f"Serving on {server.url}" + (" (it needs ?token=...)" if server.access.token else ""))
    return web_sinks
