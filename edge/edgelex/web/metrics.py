"""`/metrics` for Prometheus and `/health` for anything else."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from edgelex.conditions import CONDITIONS
from edgelex.events import SIGNAL_STATES
from edgelex.sinks.base import FeedStatus, Sink
from edgelex.sinks.store import Store
from edgelex.web.http import Response, WebServer, json_response

_STUCK_S = 10.0
_NO_DATA = ("disconnected", "gap")
_EVENT_TYPES = ("alarm", "anomaly", "beat", "segment", "signal")
_FEED_METRICS = {
    "samples": ("samples_total", "Samples received."),
    "missing": ("missing_samples_total", "Samples received with no value."),
    "dropped": ("dropped_samples_total", "Samples lost on the way here."),
    "bad_lines": ("bad_lines_total", "Lines with no number, and damaged frames."),
    "anomalies": ("anomalies_total", "Anomalies found."),
    "alarms": ("alarms_total", "Alarms raised."),
    "rate_bpm": ("heart_rate_bpm", "The heart rate, while it can be trusted."),
    "rate_hz": ("rate_hertz", "The rate at which the samples are taken to come."),
    "measured_rate_hz": ("measured_rate_hertz", "The rate at which they do come."),
    "last_sample_age_s": ("last_sample_age_seconds", "Time since the latest sample."),
}

_Series = Iterable[tuple[dict[str, str], float | None]]


class Metrics(Sink):
    """Reads only plain counters, which a client's thread may do at any time."""

    name = "metrics"

    def __init__(self, server: WebServer, sinks: Sequence[Sink], store: Store | None) -> None:
        self._server, self._sinks, self._store = server, sinks, store
        self._feeds: Sequence[FeedStatus] = ()
        self._started_s = self._ticked_s = time.monotonic()
        server.routes["/metrics"] = self._metrics
        server.routes["/health"] = self._health

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        self._feeds, self._ticked_s = feeds, time.monotonic()

    def close(self, patience_s: float) -> None:
        self._server.close()

    def _problems(self) -> list[str]:
        problems = [f"{f.name}: {f.signal}" for f in self._feeds if f.signal in _NO_DATA]
        problems += [
            f"{f.name}: no signal"
            for f in self._feeds
            if f.signal not in _NO_DATA and "no_signal" in f.board.active()
        ]
        problems += [f"{f.name}: ended" for f in self._feeds if f.live and f.phase == "ended"]
        problems += [problem for sink in self._sinks if (problem := sink.problem)]
        if time.monotonic() - self._ticked_s > _STUCK_S:
            problems.append("The monitor loop is stuck")
        return problems

    def _health(self, _: Mapping[str, str]) -> Response:
        problems = self._problems()
        health = {
            "status": "degraded" if problems else "ok",
            "problems": problems,
            "uptime_s": round(time.monotonic() - self._started_s, 1),
            "sources": [_describe(feed) for feed in self._feeds],
            "sinks": [{"name": n, "waiting": w, "lost": lost} for n, w, lost in self._queues()],
            "stored": self._store.stored if self._store else None,
            "stored_id": self._store.stored_id if self._store else None,
        }
        return json_response(health, 503 if problems else 200)

    def _queues(self) -> list[tuple[str, int, int]]:
        """Sinks of one kind, such as several sources' traces, are added up."""
        names = dict.fromkeys(sink.name for sink in self._sinks if sink is not self)
        groups = [[sink for sink in self._sinks if sink.name == name] for name in names]
        return [(g[0].name, sum(s.waiting for s in g), sum(s.lost for s in g)) for g in groups]

    def _metrics(self, _: Mapping[str, str]) -> Response:
        lines = [line for family in self._families() for line in _family(*family)]
        body = "".join(lines).encode(errors="replace")
        return Response(body, "text/plain; version=0.0.4; charset=utf-8")

    def _families(self) -> Iterator[tuple[str, str, _Series]]:
        feeds = [({"source": feed.name}, _describe(feed)) for feed in self._feeds]
        for key, (name, meaning) in _FEED_METRICS.items():
            yield name, meaning, [(labels, feed[key]) for labels, feed in feeds]
        events = [
            (labels | {"type": kind}, count)
            for labels, feed in feeds
            for kind, count in feed["events"].items()
        ]
        yield "events_total", "Events, by type.", events
        states = [
            (labels | {"state": state}, int(feed["signal"] == state))
            for labels, feed in feeds
            for state in SIGNAL_STATES
        ]
        yield "signal_state", "1 for the signal's present state.", states
        alarms = [
            (
                labels | {"condition": c.name, "priority": c.priority},
                int(c.name in feed["active_alarms"]),
            )
            for labels, feed in feeds
            for c in CONDITIONS.values()
        ]
        yield "alarm_active", "1 while the alarm is active.", alarms
        models = [(labels | {"model": f["model"]}, 1) for labels, f in feeds if f["model"]]
        yield "model_info", "The model that is running.", models
        queues = self._queues()
        yield "sink_waiting", "Lines or events queued.", [({"sink": n}, w) for n, w, _ in queues]
        yield "sink_lost_total", "Lines or events lost.", [({"sink": n}, x) for n, _, x in queues]
        if self._store:
            yield "stored_events_total", "Events safely on disk.", [({}, self._store.stored)]
        yield "healthy", "1 while /health says ok.", [({}, int(not self._problems()))]
        yield "cpu_seconds_total", "Processor time used.", [({}, time.process_time())]


def _describe(feed: FeedStatus) -> dict[str, Any]:
    age_s = None if feed.last_sample_s is None else round(time.monotonic() - feed.last_sample_s, 3)
    model = feed.model
    return {
        "name": feed.name,
        "phase": feed.phase,
        "signal": feed.signal,
        "active_alarms": list(feed.board.active()),
        "model": model.id if model else None,
        "last_sample_age_s": age_s,
        **{key: getattr(feed, key) for key in _FEED_METRICS if key != "last_sample_age_s"},
        "events": dict.fromkeys(_EVENT_TYPES, 0) | feed.events,
    }


def _family(name: str, meaning: str, series: _Series) -> Iterator[str]:
    yield f"# HELP edgelex_{name} {meaning}\n"
    yield f"# TYPE edgelex_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for labels, value in series:
        if value is not None:
            pairs = ",".join(f'{key}="{_escape(text)}"' for key, text in labels.items())
            yield f"edgelex_{name}{f'{{{pairs}}}' if pairs else ''} {value}\n"


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
