"""The live page: a sink that keeps what a browser asks for, and the routes that serve it.

The browser polls, so the loop never writes to one and a stalled browser costs it nothing. The
routes under /page/ serve this page alone, and may change with it.
"""

from collections.abc import Mapping, Sequence

from edgelex.arrays.frames import Frames
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.web.assets import SCRIPTS, STYLES, read_asset
from edgelex.web.feed_view import FeedView
from edgelex.web.http import Response, Route, json_response

_GONE = Response(b"No longer held.\n", status=404)


class LivePage(Sink):
    name = "page"
    wants_trace = True

    def __init__(self) -> None:
        self._views: dict[str, FeedView] = {}

    @property
    def routes(self) -> dict[str, Route]:
        return {
            "/": _static(["live.html"], "text/html"),
            "/page/style.css": _static(STYLES, "text/css"),
            "/page/live.js": _static([*SCRIPTS, "live.js"], "text/javascript"),
            "/page/feeds": self._feeds,
            "/page/wave": self._wave,
            "/page/lists": self._lists,
            "/page/anomaly": self._anomaly,
        }

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        if feed.monitor is None:
            self._view_of(feed).add_samples(first_sample, frames)

    def publish(self, chunk: Chunk) -> None:
        self._view_of(chunk.feed).add_chunk(chunk)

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
        return json_response([view.status() for view in self._views.values()])

    def _wave(self, query: Mapping[str, str]) -> Response:
        return json_response(self._views[query["feed"]].wave(int(query["since"])))

    def _lists(self, query: Mapping[str, str]) -> Response:
        return json_response(self._views[query["feed"]].lists())

    def _anomaly(self, query: Mapping[str, str]) -> Response:
        picture = self._views[query["feed"]].anomaly(int(query["sample"]), int(query["end"]))
        return json_response(picture) if picture else _GONE


def _static(names: Sequence[str], content_type: str) -> Route:
    def serve(query: Mapping[str, str]) -> Response:
        body = "\n".join(map(read_asset, names)).encode()
        return Response(body, f"{content_type}; charset=utf-8")

    return serve
