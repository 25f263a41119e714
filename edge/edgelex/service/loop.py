"""The monitor loop: source -> core -> sinks, for every feed, until they end or it is stopped."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from edgelex.errors import EdgelexError, InputError
from edgelex.service.alarm_file import Memory
from edgelex.service.feed import Feed
from edgelex.service.outputs import Outputs
from edgelex.service.reload import Plan, plan_reload
from edgelex.service.settings import Settings, SourceSettings
from edgelex.service.supervision import Signals, Systemd
from edgelex.service.toolbox import Toolbox
from edgelex.sinks.base import FeedStatus
from edgelex.sinks.terminal import status_line
from edgelex.text.wording import printable

if TYPE_CHECKING:
    from edgelex.provisioning import Listener, Station

log = logging.getLogger(__name__)

_TICK_S = 0.2
_HELD_BACK_S = 0.002
# Many live feeds are served in rounds, as waking for each would cost more than its samples.
_ROUND_S = 0.01
_MANY_FEEDS = 4
# Feeds that start together have their checks and checkpoints due together. A tick spends this much
# processor time on them, and leaves the rest to the next, so that no event waits for them all.
_CHORES_S = 0.005
_STOP_PATIENCE_S = 3.0


class Service:
    """`load` gives the settings, at the start and again at each reload."""

    def __init__(self, load: Callable[[], Settings], toolbox: Toolbox) -> None:
        self._load, self._toolbox = load, toolbox
        self._settings = load()
        self._wake = threading.Event()
        self._signals, self._systemd = Signals(), Systemd()
        self._feeds: list[Feed] = []
        self._listener: Listener | None = None
        self._tick_due_s = 0.0
        self._refused = False

    def run(self) -> int:
        """Returns the exit status: 2 if a source was refused, 1 if a sink lost anything."""
        self._sinks = Outputs(self._settings)
        patience_s = _STOP_PATIENCE_S
        try:
            with self._signals:
                self._open()
                self._watch()
                self._stop()
            if not self._signals.stop:
                patience_s = math.inf
        except InputError:
            self._sinks.console.release(keep=False)
            raise
        finally:
            self._close_feeds()
            complete = self._sinks.close(patience_s)
        return 2 if self._refused else 0 if complete else 1

    def stop(self) -> None:
        """Asks `run` to return, from any thread."""
        self._signals.stop = True
        self._wake.set()

    def _watch(self) -> None:
        while (feeds := self._running()) and not self._signals.stop and not self._sinks.reader_gone:
            self._wake.clear()
            began_s, moved, held_back = time.monotonic(), False, False
            for feed in feeds:
                if self._sinks.stuck_s() < feed.patience_s():
                    held_back = True
                else:
                    moved |= self._advance(feed)
            if time.monotonic() >= self._tick_due_s:
                self._tick()
            if held_back and not moved:
                time.sleep(_HELD_BACK_S)
            elif not any(feed.behind for feed in feeds):
                if len(feeds) > _MANY_FEEDS:
                    time.sleep(max(began_s + _ROUND_S - time.monotonic(), 0.0))
                self._wake.wait(_TICK_S)

    def _advance(self, feed: Feed) -> bool:
        """One source's refusal does not stop the others."""
        try:
            moved = feed.step()
            if feed.exhausted:
                feed.check_outcome()
                feed.finish()
        except (InputError, OSError) as error:
            self._give_up(feed, error)
            return True
        return moved

    def _give_up(self, feed: Feed, error: Exception) -> None:
        if len(self._feeds) == 1:
            raise error
        others = any(other is not feed for other in self._running())
        log.warning(_sentence(error) + (" The other sources go on." if others else ""))
        self._refused = True
        feed.close()

    def _tick(self) -> None:
        self._tick_due_s = time.monotonic() + _TICK_S
        if self._signals.reload:
            self._signals.reload = False
            self._sinks.console.release()
            self._reload()
        enough_s = time.thread_time() + _CHORES_S
        for feed in sorted(self._running(), key=lambda feed: feed.ticked_s):
            feed.tick()
            if feed.under_way:
                self._sinks.console.release()
            if time.thread_time() > enough_s:
                break
        for feed in self._feeds:
            feed.alarms.tend()
        statuses = self._statuses()
        self._sinks.tick(statuses)
        if self._systemd.watchdog_due():
            self._systemd.notify("WATCHDOG=1", f"STATUS={printable(status_line(statuses))}")

    def _statuses(self) -> list[FeedStatus]:
        return [feed.status for feed in self._feeds]

    def _running(self) -> list[Feed]:
        return [feed for feed in self._feeds if feed.status.phase != "ended"]

    def _open(self) -> None:
        """Whatever can be refused is, before any port is touched."""
        for source in self._settings.sources:
            self._feeds.append(self._new_feed(source))
        self._listen()
        self._sinks.configure(self._settings)
        for feed in self._feeds:
            feed.alarms.recall()
        self._sinks.attach(self._statuses())
        self._sinks.tick(self._statuses())
        if len(self._feeds) == 1 and not self._feeds[0].is_port:
            self._sinks.console.hold()
        for feed in self._feeds:
            feed.start()
        self._systemd.notify("READY=1")

    def _new_feed(self, source: SourceSettings) -> Feed:
        return Feed(source, self._settings.life, self._toolbox, self._sinks, self._wake.set)

    def _listen(self) -> None:
        life = self._settings.life
        if life.listen:
            from edgelex.provisioning import Listener, read_key

            self._listener = Listener(
                life.listen, self._stations(), key=read_key(life.key_file), say=log.info
            )
            log.info(f"Listening for pushes on {', '.join(self._listener.addresses)}.")

    def _stations(self) -> list[Station]:
        return [station for feed in self._feeds if (station := feed.keeper.station)]

    def _stop(self) -> None:
        self._systemd.notify("STOPPING=1")
        for feed in self._running():
            feed.stop_reading()
        for feed in self._running():
            try:
                feed.finish()
            except InputError as error:
                self._give_up(feed, error)
        self._sinks.tick(self._statuses())

    def _close_feeds(self) -> None:
        if self._listener:
            self._listener.close()
        for feed in self._feeds:
            feed.close()
            feed.alarms.close()

    def _reload(self) -> None:
        """Whatever can be refused is, before anything is closed."""
        self._systemd.notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            settings = self._load()
            plan = plan_reload(self._feeds, settings.sources, self._settings.life, self._toolbox)
            try:
                self._sinks.configure(settings)
            finally:  # A failure too can leave new sinks, in place of those that it closed.
                self._sinks.attach(self._statuses())
        except (EdgelexError, OSError) as error:
            log.warning(f"Not reloaded: {_sentence(error)} Monitoring goes on as it was.")
        else:
            if settings.life != self._settings.life:
                log.warning("state, checkpoint_every, listen and key_file change at a restart.")
            log.info("Reloaded." if self._carry_out(plan) else "Reloaded only in part.")
        self._systemd.notify("READY=1")

    def _carry_out(self, plan: Plan) -> bool:
        """False if a step failed, as when a file changes just after its check."""
        done = []
        memories = {}
        for feed in plan.closed:
            self._feeds.remove(feed)
            heir = next((s for s in plan.opened if plan.forerunner(s) is feed), None)
            if feed.status.phase != "ended":
                if any(plan.same_address(source) is feed for source in plan.opened):
                    feed.source.leave_open()
                done.append(self._attempt(feed.settings, feed.drain))
            memories[feed] = feed.leave(keeps_name=bool(heir and heir.name == feed.status.name))
        for feed, source, model in plan.kept:
            done.append(self._attempt(source, partial(feed.reload, source, model)))
        for source in plan.opened:
            done.append(self._attempt(source, partial(self._add_feed, source, plan, memories)))
        for feed in plan.closed:
            feed.source.let_go()
            if feed in memories:
                feed.alarms.retire()
        self._sinks.attach(self._statuses())
        if self._listener and (plan.closed or plan.opened):
            self._listener.serve(self._stations())
        return all(done)

    def _add_feed(self, source: SourceSettings, plan: Plan, memories: dict[Feed, Memory]) -> None:
        """Takes the memory that it goes on with out of `memories`."""
        self._feeds.append(feed := self._new_feed(source))
        if earlier := plan.same_address(source):
            feed.source.take_over(earlier.source)
        if feed.status.live and (earlier := plan.forerunner(source)):
            feed.alarms.take_over(memories.pop(earlier), renamed=earlier.status.name != source.name)
        else:
            feed.alarms.recall()
        feed.start()

    def _attempt(self, source: SourceSettings, step: Callable[[], None]) -> bool:
        try:
            step()
        except (EdgelexError, OSError) as error:
            log.warning(f"{source.name} was not reloaded: {_sentence(error)}")
            self._refused = True
            return False
        return True


def _sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return f"{str(error).rstrip('.')}."
