"""Signals that raise alarms, and ways to see what became of them."""

import contextlib
import os
import threading

import numpy as np
from monitor_rig import wait_until

from edgelex.service.config import load_settings
from edgelex.service.loop import Service
from edgelex.store.reader import Filter, StoreReader
from edgelex_tools.commands._toolbox import HostToolbox

TANK_HZ = 10


def tank(seconds, level=0.0):
    """A ripple of 1 around `level`, in whole cycles."""
    return (level + np.sin(np.arange(seconds * TANK_HZ) * np.pi / 5)).round(3)


def stopped_heart(seconds, seed=0):
    """The wander and noise of a lead that is on, with no beat."""
    time = np.arange(seconds * 360) / 360
    noise = np.random.default_rng(seed).normal(0, 0.012, len(time))
    return (0.06 * np.sin(2 * np.pi * 0.21 * time) + noise).round(3)


def changes(events, condition=None):
    """As `+asystole` and `-asystole`."""
    return [
        "-+"[event["active"]] + event["condition"]
        for event in list(events)
        if event["type"] == "alarm" and condition in (None, event["condition"])
    ]


def stored_alarms(path):
    """Having checked that raising and clearing alternate, and that each alarm has its record."""
    with StoreReader(path) as store:
        events, alarms = list(store.events(Filter(types=["alarm"]))), list(store.alarms())
    active = {}
    for event in events:
        key = event["source"], event["condition"]
        assert event["active"] != active.get(key, False), changes(events)
        active[key] = event["active"]
    assert [alarm.id for alarm in alarms] == [event["id"] for event in events if event["active"]]
    assert all(active[a.source, a.condition] for a in alarms if a.ending is None)
    return alarms


def open_fifo(path):
    """For reading too, so that it outlives its readers."""
    if not path.exists():
        os.mkfifo(path)
    return path.open("r+b", buffering=0)


def service_of(**flags):
    return Service(lambda: load_settings(flags, None, True), HostToolbox())


@contextlib.contextmanager
def in_process(**flags):
    """Gives the status of a running monitor's one source, whose board a page would use."""
    service = service_of(**flags)
    thread = threading.Thread(target=service.run)
    thread.start()
    try:
        wait_until(lambda: service._tick_due_s)
        yield service._feeds[0].status
    finally:
        service.stop()
        thread.join()
