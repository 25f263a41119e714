"""Which model a feed runs, and what of it outlives the process: pushes and checkpoints."""

from __future__ import annotations

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from edgelex.conditions import CODES
from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.service.checkpoints import Checkpoints, file_stem
from edgelex.service.settings import LifeSettings, SourceSettings
from edgelex.sinks.base import FeedStatus
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.sources.serial_port import Relay

if TYPE_CHECKING:
    from edgelex.provisioning import Station

log = logging.getLogger(__name__)

Switch = Callable[[Model], None]


class ModelKeeper:
    """A pushed model outranks --model, which outranks one that an earlier process learned."""

    def __init__(
        self, settings: SourceSettings, life: LifeSettings, wake: Callable[[], None]
    ) -> None:
        self._settings = settings
        self.model = self._given = given_model(settings)
        self.station: Station | None = None
        self.relay: Relay | None = None
        if life.listen:
            from edgelex import provisioning

            folder = _slots_folder(settings, life)
            if not life.state:
                log.info(
                    f"{settings.name}: a pushed model will be kept in {folder.absolute()}. "
                    "--state names another place."
                )
            self.station = provisioning.Station(settings.name, folder, self._given, wake)
            self.model, self.relay = self.station.model, self.station.relay
        self._checkpoints = None
        if life.state:
            self._checkpoints = Checkpoints(life.state, settings.state_name, life.checkpoint_every)

    @property
    def first_term(self) -> int:
        return self._checkpoints.first_term if self._checkpoints else 0

    @property
    def given(self) -> Model | None:
        return self._given

    def learned_model(self, stream: Description) -> Model | None:
        """The model that an earlier process learned, if it still fits."""
        model = self._checkpoints.learned_model() if self._checkpoints else None
        if model is None or self._settings.profile not in (None, model.profile):
            return None
        try:
            check_fit(self._settings.name, stream, model, bool(self._settings.column))
        except InputError:
            return None
        log.info(f"{self._settings.name}: running the model {model.id}, learned earlier.")
        if self.station:
            self.station.adopt(model)
        return model

    def keep_learned(self, model: Model) -> None:
        if self._checkpoints:
            self._checkpoints.keep_learned(model)
        if self.station:
            self.station.adopt(model)

    def restore(self, monitor: Monitor) -> None:
        if self._checkpoints:
            self._checkpoints.restore(monitor)

    def tend(self, status: FeedStatus, switch: Switch) -> None:
        if self.station:
            active = {alarm.condition for alarm in status.board.shown() if alarm.active}
            alarms = sum(1 << code for code, name in enumerate(CODES) if name in active)
            stream = (status.rate_hz, len(status.channels), status.signal, alarms)
            self.station.monitor = status.monitor
            self.station.poll(switch, status.samples, status.dropped, *stream)
        if self._checkpoints and status.monitor:
            self._checkpoints.tend(status.monitor)

    def fall_back(self, switch: Switch, error: Exception) -> bool:
        """True if the model that raised `error` was on trial, and the old one is back."""
        return bool(self.station and self.station.fall_back(switch, error))

    def is_news(self, given: Model | None) -> bool:
        """Whether a reload that finds `given` in the model file has to switch to it."""
        return given is not None and given != self._given

    def reload(self, settings: SourceSettings, given: Model | None, switch: Switch) -> None:
        if given and self.is_news(given):
            switch(given)
            log.info(f"{settings.name}: running the model {given.id} from {settings.model}.")
            if self.station:
                self.station.adopt(given, is_given=True)
        self._settings, self._given = settings, given

    def close(self, monitor: Monitor | None) -> None:
        if self._checkpoints:
            self._checkpoints.close(monitor)


def first_model(settings: SourceSettings, life: LifeSettings) -> Model | None:
    """The model with which a new keeper would start. It writes nothing."""
    given = given_model(settings)
    if not life.listen:
        return given
    from edgelex.provisioning.store import ModelStore

    slots = ModelStore(_slots_folder(settings, life)).load()
    return given if given and slots.give_way_to(given) else slots.active


def given_model(settings: SourceSettings) -> Model | None:
    """The model in the file that the settings name."""
    if settings.model is None:
        return None
    model = Model.load(settings.model)
    if settings.profile not in (None, model.profile):
        raise InputError(
            f"{settings.model} is for the profile {model.profile}, not {settings.profile}. "
            "Leave --profile out."
        )
    return model


def _slots_folder(settings: SourceSettings, life: LifeSettings) -> Path:
    stem = file_stem(settings.state_name)
    if life.state:
        return life.state / f"{stem}.slots"
    if settings.model:
        own = f".{stem}" if settings.state_name == settings.name else ""
        return settings.model.with_name(f"{settings.model.name}{own}.slots")
    return Path(f"{stem}.slots")
