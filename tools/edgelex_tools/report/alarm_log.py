"""A stream's alarms: the totals of each kind, and a bounded list of its longest ones."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from edgelex.alarm_board import SOURCE_ENDED
from edgelex.conditions import urgency
from edgelex.web.pictures import title_of

from .timeline import Timeline

MOST_LISTED = 25
"""Of each kind."""


@dataclass
class Episode:
    """One alarm. `lasted` leaves out the samples in which nothing was monitored.

    `id` is the raising event's, in a store. It is `cleared` only if a monitor saw it end.
    """

    condition: str
    priority: str
    channels: list[str]
    reasons: list[str]
    sample: int
    id: int | None
    end: int
    lasted: int = 0
    cleared: bool = False


class AlarmLog:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._open: dict[str, Episode] = {}
        self._longest: dict[str, list[Episode]] = {}
        self._counts: Counter[str] = Counter()
        self._lasted: Counter[str] = Counter()
        self._firsts: dict[str, int] = {}
        self._resumed = timeline.first_sample

    def add(self, event: Mapping[str, Any]) -> None:
        condition, sample = event["condition"], event["sample"]
        if episode := self._open.pop(condition, None):
            # One that is raised twice was cut off with its monitor, when that last ran.
            if not event["active"]:
                self._extend(episode, sample)
                episode.cleared = SOURCE_ENDED not in event["reasons"]
            self._file(episode)
        if event["active"]:
            self._firsts.setdefault(condition, sample)
            cause = event["priority"], event["channels"], event["reasons"]
            self._open[condition] = Episode(condition, *cause, sample, event.get("id"), sample)

    def interrupt(self, start: int, end: int) -> None:
        """Nothing was monitored during [start, end)."""
        for episode in self._open.values():
            self._extend(episode, start)
        self._resumed = end

    def needs_strip(self, condition: str, sample: int) -> bool:
        """Whether that alarm is the longest of its kind, or may yet be."""
        rivals = [self._open.get(condition), *self._longest.get(condition, [])[:1]]
        return any(episode and episode.sample == sample for episode in rivals)

    def finish(self, end_sample: int) -> list[dict[str, Any]]:
        """Each kind, the most urgent first, with its `episodes`, the longest first."""
        self.interrupt(end_sample, end_sample)
        while self._open:
            self._file(self._open.popitem()[1])
        return [
            {
                "condition": condition,
                "title": title_of(condition),
                "priority": episodes[0].priority,
                "count": self._counts[condition],
                "first": self._firsts[condition],
                "lasted": self._lasted[condition],
                "bins": self._timeline.shares(("alarm", condition), end_sample),
                "episodes": [asdict(episode) for episode in episodes],
            }
            for condition, episodes in sorted(self._longest.items(), key=lambda x: urgency(x[0]))
        ]

    def _extend(self, episode: Episode, end: int) -> None:
        start = max(episode.end, self._resumed)
        if end > start:
            self._timeline.cover(("alarm", episode.condition), start, end)
            episode.lasted += end - start
            episode.end = end

    def _file(self, episode: Episode) -> None:
        if not episode.lasted:  # It must show on the timeline all the same.
            self._timeline.cover(("alarm", episode.condition), episode.sample, episode.sample + 1)
        self._counts[episode.condition] += 1
        self._lasted[episode.condition] += episode.lasted
        longest = self._longest.setdefault(episode.condition, [])
        longest.append(episode)
        longest.sort(key=lambda one: -one.lasted)
        del longest[MOST_LISTED:]
