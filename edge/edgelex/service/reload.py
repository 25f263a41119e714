"""What a reload has to do to the feeds. It is worked out and checked while they all run on."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.profiles import PROFILES
from edgelex.service.checkpoints import check_free
from edgelex.service.feed import Feed
from edgelex.service.intake import span_of
from edgelex.service.keeper import first_model, given_model
from edgelex.service.learner import lesson_length
from edgelex.service.limits import check_limits
from edgelex.service.opening import open_source, untrained_model
from edgelex.service.settings import LifeSettings, SourceSettings
from edgelex.service.toolbox import Toolbox
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.text.lengths import parse_length


@dataclass
class Plan:
    """A kept feed has its new settings and the model in its file. It loses no sample."""

    closed: list[Feed] = field(default_factory=list)
    kept: list[tuple[Feed, SourceSettings, Model | None]] = field(default_factory=list)
    opened: list[SourceSettings] = field(default_factory=list)

    def same_address(self, source: SourceSettings) -> Feed | None:
        return next((f for f in self.closed if f.settings.address == source.address), None)

    def forerunner(self, source: SourceSettings) -> Feed | None:
        """The live feed whose alarms an opened source goes on with: its namesake, else itself
        under a name that has gone."""
        live = [feed for feed in self.closed if feed.status.live]
        names = {opened.name for opened in self.opened}
        renamed = [f for f in live if f is self.same_address(source) and f.status.name not in names]
        return next(iter([f for f in live if f.status.name == source.name] + renamed), None)


def plan_reload(
    feeds: Sequence[Feed], sources: Sequence[SourceSettings], life: LifeSettings, toolbox: Toolbox
) -> Plan:
    """Raises whatever carrying the plan out is known to. A live feed that has ended starts anew."""
    if life.listen:
        from edgelex.provisioning.listener import check_count

        check_count(len(sources))
    plan, wanted = Plan(), {source.reading: source for source in sources}
    running = [feed for feed in feeds if feed.status.phase != "ended"]
    for feed in feeds:
        failed = feed.status.live and feed not in running
        if failed or (source := wanted.pop(feed.settings.reading, None)) is None:
            plan.closed.append(feed)
        elif feed in running:
            feed.check_reload(source, model := given_model(source))
            plan.kept.append((feed, source, model))
    held = {feed.settings.state_name.casefold() for feed in running}
    for source in wanted.values():
        if life.state and source.state_name.casefold() not in held:
            check_free(life.state, source.state_name)
        earlier = next((feed for feed in running if feed.settings.address == source.address), None)
        _check_new(source, earlier, life, toolbox)
        plan.opened.append(source)
    return plan


def _check_new_limits(
    settings: SourceSettings, model: Model | None, stream: Description | None
) -> None:
    given = given_model(settings)
    check_limits(settings, given)
    if stream and model == given:
        check_limits(settings, model, stream.channels)


def _check_new(
    settings: SourceSettings, earlier: Feed | None, life: LifeSettings, toolbox: Toolbox
) -> None:
    """Goes through a feed's beginning, as far as it can be told with no port opened."""
    model = first_model(settings, life)
    source = open_source(settings, model, toolbox, relay=None)
    try:
        stream = source.foresee(earlier.source if earlier else None)
    finally:
        source.stop_reading()
    if model and stream:
        check_fit(settings.name, stream, model, bool(settings.column))
    _check_new_limits(settings, model, stream)
    rate_hz = (stream.rate_hz if stream else None) or settings.rate_hz
    if model:
        rate_hz = Monitor(model, rate_hz=rate_hz).rate_hz
    if source.live and not rate_hz:  # It may yet be measured, or come from the device.
        for length in filter(None, (settings.start, settings.stop, settings.learn)):
            parse_length(length, rate_hz=1.0)
        return
    if source.live:
        span_of(settings, rate_hz)
    if not model:
        known = dataclasses.replace(stream or Description(("",), ("",)), rate_hz=rate_hz)
        if settings.profile and PROFILES[settings.profile].beats:
            untrained_model(settings.name, settings.profile, known, toolbox)
        elif settings.learn:
            lesson_length(settings.learn, rate_hz)
