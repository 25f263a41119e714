"""Makes the next model of a feed from an alarm that a person has called normal."""

import logging
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

from edgelex.arrays.frames import Frames
from edgelex.errors import InputError
from edgelex.service.toolbox import Toolbox
from edgelex.sinks.base import FeedStatus
from edgelex.sources.base import Description

if TYPE_CHECKING:
    from edgelex.provisioning import Station

log = logging.getLogger(__name__)


class Corrections:
    """It is called on the asker's thread, so the loop goes on while it trains."""

    def __init__(self, status: FeedStatus, station: "Station", toolbox: Toolbox) -> None:
        self._status, self._station, self._toolbox = status, station, toolbox
        self._busy = threading.Lock()

    def __call__(self, stretches: Sequence[Frames], origin: str) -> str:
        """Puts the extended model on trial and returns its id, or raises InputError."""
        status, old = self._status, self._station.model
        if old is None:
            raise InputError("There is no model yet. Wait until one has been learned.")
        if not self._busy.acquire(blocking=False):
            raise InputError("Another alarm is being learned. Try again in a moment.")
        try:
            stream = Description(old.channels, old.units, status.rate_hz)
            new = self._toolbox.extend(old, stretches, stream)
            self._station.offer(new, old)
        finally:
            self._busy.release()
        log.warning(
            f"{status.name}: the {origin} called an alarm normal, so the model {new.id} takes the "
            f"place of {old.id}. 'edgelex rollback' undoes that."
        )
        return new.id
