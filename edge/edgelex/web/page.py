"""The live page: a sink that keeps what a browser asks for, and the routes that serve it.

The browser polls, so the loop never writes to one and a stalled browser costs it nothing. The
routes under /page/ serve this page alone, and may change with it.
"""

from collections.abc import Mapping, Sequence

from edgelex.alarm_board import MAX_SILENCE_S
from edgelex.arrays.frames import Frames
from edgelex.errors import InputError
from edgelex.events import AlarmEvent
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.store.history import Waveform
from edgelex.web.assets import SCRIPTS, STYLES, read_asset
from edgelex.web.feed_view import FeedView
from edgelex.web.http import Action, Response, Route, json_response

_GONE = Response(b"No longer held.\n", status=404)
_LIVE_SCRIPTS = ("sources.js", "sound.js", "banner.js", "feed.js", "live.js")


class LivePage(Sink):
    name = "page"
    wants_trace = True

    def __init__(self) -> None:
        self._views: dict[str, FeedView] = {}

    @property
    def routes(self) -> dict[str, Route | Action]:
        return {
            "/": _static(["live.html"], "text/html"),
            "/page/style.css": _static([*STYLES, "live.css"], "text/css"),
            "/page/live.js": _static([*SCRIPTS, *_LIVE_SCRIPTS], "text/javascript"),
            "/page/feeds": self._feeds,
            "/page/wave": self._wave,
            "/page/lists": self._lists,
            "/page/anomaly": self._anomaly,
            "/page/alarm": self._alarm,
            "/page/acknowledge": Action(self._acknowledge),
            "/page/normal": Action(self._call_normal),
            "/page/silence": Action(self._silence),
        }

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        if feed.monitor is None:
            self._view_of(feed).add_samples(first_sample, frames)

    def publish(self, chunk: Chunk) -> None:
        self._view_of(chunk.feed).add_chunk(chunk)

    def illustrate(self, feed: FeedStatus, raised: AlarmEvent, strip: Waveform) -> None:
        self._view_of(feed).add_strip(raised, strip)

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        for feed in feeds:
            self._view_of(feed).refresh_terms()
        if len(self._views) > len(feeds):
            self._views = {feed.name: self._views[feed.name] for feed in feeds}

    def _view_of(self, feed: FeedStatus) -> FeedView:
        view = self._views.get(feed.name)
        if view is None or view.feed is not feed:
            view = FeedView(feed)
            self._views = self._views | {feed.name: view}  # A copy, as browsers may be reading.
        return view

    def _feeds(self, query: Mapping[str, str]) -> Response:
        views = self._views.values()
        return json_response(
            [v.status() | (v.glance() if "glance" in query else {}) for v in views]
        )

    def _wave(self, query: Mapping[str, str]) -> Response:
        return json_response(self._views[query["feed"]].wave(int(query["since"])))

    def _lists(self, query: Mapping[str, str]) -> Response:
        return json_response(self._views[query["feed"]].lists())

    def _anomaly(self, query: Mapping[str, str]) -> Response:
        picture = self._views[query["feed"]].anomaly(int(query["sample"]), int(query["end"]))
        return json_response(picture) if picture else _GONE

    def _alarm(self, query: Mapping[str, str]) -> Response:
        picture = self._views[query["feed"]].alarm(query["condition"], int(query["sample"]))
        return json_response(picture) if picture else _GONE

    def _acknowledge(self, body: Mapping[str, object], address: str) -> Response:
        name, id = body.get("feed"), body.get("id")
        if not isinstance(name, str) or not isinstance(id, str):
            return Response(b'Give the "feed" and the alarm\'s "id", as text.\n', status=400)
        view = self._views.get(name)
        if view and view.feed.board.acknowledge(id, f"page at {address}"):
            return json_response({"acknowledged": id})
        return Response(b"No such alarm is on show.\n", status=404)

    def _call_normal(self, body: Mapping[str, object], address: str) -> Response:
        name, id = body.get("feed"), body.get("id")
        if not isinstance(name, str) or not isinstance(id, str):
            return Response(b'Give the "feed" and the alarm\'s "id", as text.\n', status=400)
        view = self._views.get(name)
        alarm = view.feed.board.active().get("abnormal") if view else None
        if not view or not alarm or alarm.id != id:
            return Response(b"No such abnormal alarm is active.\n", status=404)
        if not view.feed.call_normal:
            return Response(b"That needs a monitor started with --listen.\n", status=409)
        try:
            model = view.feed.call_normal(view.samples_of(alarm), f"page at {address}")
        except InputError as error:
            return Response(f"{error}\n".encode(), status=409)
        view.feed.board.acknowledge(id, f"page at {address}")
        return json_response({"model": model})

    def _silence(self, body: Mapping[str, object], address: str) -> Response:
        seconds = body.get("seconds")
        if isinstance(seconds, bool) or not (
            isinstance(seconds, int | float) and 0 <= seconds <= MAX_SILENCE_S
        ):
            return Response(f'Give "seconds" from 0 to {MAX_SILENCE_S:.0f}.\n'.encode(), status=400)
        views = [view for name, view in self._views.items() if body.get("feed", name) == name]
        if not views:
            return Response(b"No such feed.\n", status=404)
        for view in views:
            view.feed.board.silence(seconds, f"page at {address}")
        return json_response({"silenced_s": seconds})


def _static(names: Sequence[str], content_type: str) -> Route:
    def serve(query: Mapping[str, str]) -> Response:
        body = "\n".join(map(read_asset, names)).encode()
        return Response(body, f"{content_type}; charset=utf-8")

    return serve
