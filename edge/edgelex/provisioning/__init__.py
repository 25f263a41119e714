"""The monitor's end of a push: the model store, the listener and the relay to a board."""

from edgelex.provisioning.keys import read_key
from edgelex.provisioning.listener import Listener
from edgelex.provisioning.station import Station

__all__ = ["Listener", "Station", "read_key"]
