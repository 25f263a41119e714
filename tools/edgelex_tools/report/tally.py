"""Sums up a stream's events, in memory that does not depend on their number."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from .alarm_log import AlarmLog
from .rhythm import Rhythm
from .timeline import Timeline

TOP_ANOMALIES = 8
_TERM_LANES = 10
_MOST_TERMS_KEPT = 400
_LONGEST_BEAT_S = 2.0
_OTHERS = ("term", None)
_JUDGED = ("ok", "no_beat")
_UNWATCHED = "off"


class Tally:
    """Takes events in the form that `monitor --json` prints."""

    def __init__(self, first_sample: int, rate_hz: float | None, has_beats: bool = False) -> None:
        self._timeline = Timeline(first_sample)
        self.alarms = AlarmLog(self._timeline)
        self._rhythm = Rhythm(first_sample, rate_hz) if has_beats and rate_hz else None
        self._longest_beat = round(_LONGEST_BEAT_S * (rate_hz or 1))
        self._counts: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        self._labels: Counter[str] = Counter()
        self._terms: set[int] = set()
        self._beat: Mapping[str, Any] | None = None
        self._signal = ("ok", first_sample)

    def add(self, event: Mapping[str, Any]) -> None:
        kind, sample = event["type"], event["sample"]
        self._counts[kind] += 1
        if self._rhythm:
            self._rhythm.add(event)
        if kind == "segment":
            self._cover_term(event["term"], sample, event["end"])
        elif kind == "beat":
            self._end_beat(sample)
            self._beat = event
            self._labels[event["label"]] += 1
        elif kind == "anomaly":
            self._timeline.cover("anomaly", sample, event["end"])
            self._reasons.update(event["reasons"])
        elif kind == "signal":
            self._change_signal(event["state"], sample)
        elif kind == "alarm":
            self.alarms.add(event)

    def interrupt(self, start: int, end: int, *, restarted: bool) -> None:
        """No sample came during [start, end). A monitor that has restarted begins as `ok`."""
        state = self._signal[0]
        self._end_beat(start)
        if self._rhythm:
            self._rhythm.interrupt()
        if restarted:
            self.alarms.interrupt(start, end)
            if self._rhythm:
                self._rhythm.add({"type": "signal", "sample": end, "state": "ok"})
        self._change_signal(_UNWATCHED if restarted else "gap" if state == "ok" else state, start)
        self._change_signal("ok" if restarted else state, end)

    def finish(self, end_sample: int) -> dict[str, Any]:
        """The totals, and the timeline's lanes up to `end_sample`."""
        self._end_beat(end_sample)
        self._change_signal("ok", end_sample)
        self._keep_commonest_terms(_TERM_LANES)
        alarms = self.alarms.finish(end_sample)
        timeline = self._timeline
        length = max(end_sample - timeline.first_sample, 1)
        lanes: dict[str, list[dict[str, Any]]] = {"term": [], "signal": []}
        for lane, total in sorted(timeline.totals().items(), key=lambda item: -item[1]):
            if isinstance(lane, tuple) and lane[0] in lanes and total:
                bins = timeline.shares(lane, end_sample)
                lanes[lane[0]].append({"of": lane[1], "share": total / length, "bins": bins})
        return {
            "first": timeline.first_sample,
            "end": end_sample,
            "alarms": alarms,
            "rhythm": self._rhythm and self._rhythm.finish(end_sample),
            "unjudged": sum(x["share"] for x in lanes["signal"] if x["of"] not in _JUDGED),
            "counts": self._counts,
            "reasons": self._reasons.most_common(),
            "labels": self._labels,
            "term_lanes": sorted(lanes["term"], key=lambda lane: lane["of"] is None),
            "signal_lanes": lanes["signal"],
            "anomaly_bins": timeline.shares("anomaly", end_sample),
            "step": timeline.bin_samples,
        }

    def _end_beat(self, sample: int) -> None:
        if self._beat and self._beat["term"] is not None:
            start = self._beat["sample"]
            self._cover_term(self._beat["term"], start, min(sample, start + self._longest_beat))
        self._beat = None

    def _change_signal(self, state: str, sample: int) -> None:
        sample = max(sample, self._signal[1])
        self._timeline.cover(("signal", self._signal[0]), self._signal[1], sample)
        self._signal = (state, sample)

    def _cover_term(self, term: int | None, start: int, end: int) -> None:
        self._timeline.cover(("term", term), start, end)
        if term is not None:
            self._terms.add(term)
        if len(self._terms) > _MOST_TERMS_KEPT:
            self._keep_commonest_terms(_MOST_TERMS_KEPT // 2)

    def _keep_commonest_terms(self, count: int) -> None:
        totals = self._timeline.totals()
        for term in sorted(self._terms, key=lambda term: (-totals["term", term], term))[count:]:
            self._timeline.merge(("term", term), _OTHERS)
            self._terms.remove(term)
