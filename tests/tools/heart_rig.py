"""Runs an ecg or ppg monitor over samples, and sorts what it reports."""

from dataclasses import dataclass

import numpy as np

from edgelex import Monitor
from edgelex_tools.evaluation.beats import match_beats
from edgelex_tools.training.model import untrained_model

RATE_HZ = 250


@dataclass
class Watched:
    monitor: Monitor
    events: list

    def of(self, kind):
        return [event for event in self.events if event.type == kind]

    @property
    def labels(self):
        return [beat.label for beat in self.of("beat")]

    @property
    def states(self):
        return [change.state for change in self.of("signal")]

    def alarms(self, reason):
        return [anomaly for anomaly in self.of("anomaly") if reason in anomaly.reasons]

    def errors(self, times, within_s=0.05):
        """(missed, extra) against the true beats."""
        beats = [beat.time for beat in self.of("beat")]
        found = int(np.sum(match_beats(times, beats, within_s) >= 0))
        return len(times) - found, len(beats) - found


def watch(samples, profile="ecg", rate_hz=RATE_HZ, model=None):
    model = model or untrained_model(profile, rate_hz, 1 if samples.ndim == 1 else 2)
    monitor = Monitor(model, rate_hz=rate_hz)
    events = monitor.update(samples) + monitor.flush()
    assert monitor.peak_work <= monitor.max_work
    return Watched(monitor, events)
