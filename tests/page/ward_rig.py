"""The page's own server over feeds whose state a test sets, with no service behind them."""

import itertools
import time

import numpy as np

from edgelex import Monitor
from edgelex.alarm_board import ShownAlarm
from edgelex.conditions import CONDITIONS
from edgelex.sinks.base import MAX_CHUNK_FRAMES, Chunk, FeedStatus
from edgelex.web.access import Access
from edgelex.web.http import WebServer
from edgelex.web.page import LivePage
from edgelex_tools import untrained_model
from edgelex_tools.series.simulation import simulate_ecg

RATE_HZ = 125


class Ward:
    """Each feed has had some seconds of a healthy heart, and never falls silent by itself."""

    def __init__(self, names, token=None, channels=("II",)):
        self.page, self.server = LivePage(), WebServer(Access("0", token))
        self.server.routes |= self.page.routes
        self._ids = itertools.count()
        model = untrained_model("ecg", RATE_HZ, channels)
        self.feeds = {}
        for name in names:
            feed = self.feeds[name] = FeedStatus(name, True, "monitoring", channels=channels)
            feed.units, feed.rate_hz, feed.rate_bpm = ("",) * len(channels), RATE_HZ, 75.0
            feed.model, feed.monitor = model, Monitor(model)
            feed.last_sample_s = time.monotonic() + 3600
            self.play(name, np.tile(simulate_ecg(12, RATE_HZ).samples[:, None], len(channels)))
        self.server.start()
        self.url = self.server.url

    def play(self, name, frames):
        feed = self.feeds[name]
        for at in range(0, len(frames), MAX_CHUNK_FRAMES):
            first, part = feed.next_sample, frames[at : at + MAX_CHUNK_FRAMES]
            feed.next_sample = feed.samples = first + len(part)
            self.page.publish(Chunk(feed, first, part, feed.monitor.update(part)))

    def begin(self, name, condition):
        cause = CONDITIONS[condition].priority, self.feeds[name].channels[:1], ()
        alarm = ShownAlarm(str(next(self._ids)), condition, *cause, 0, time.time() - 7)
        return self.feeds[name].board.begin(alarm)

    def end(self, name, condition):
        self.feeds[name].board.end(condition, time.time(), 7.0)

    def acknowledged(self):
        return [alarm for feed in self.feeds.values() for alarm in feed.board.take_acknowledged()]

    def close(self):
        self.server.close()
