import csv
import dataclasses
import io
import os
import random
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from monitor_rig import bare, parse_events, wait_until

from edgelex import InputError
from edgelex.alarm_board import ShownAlarm
from edgelex.events import AnomalyEvent, BeatEvent
from edgelex.sinks.base import Chunk, FeedStatus
from edgelex.sinks.store import Store
from edgelex.store import journal
from edgelex.store.history import History, span_around
from edgelex.store.reader import Filter, StoreReader

SAMPLES = Path(__file__).parents[2] / "samples"
HOSTILE = "=cmd|'/c calc'!A1,\"<b>\" +/#"


@pytest.fixture(scope="module")
def stored(edgelex, heart, tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "what? #1.db"
    edgelex("monitor", heart.file, *heart.options, "--store", path, f"--name={HOSTILE}")
    return path


def pour(store, feed, chunks, anomaly_every=10):
    """Publishes chunks of 100 beats, as fast as the store takes them."""
    for number in chunks:
        first = 1000 * number
        events = [BeatEvent(first + n, 0.0, 0, False, "normal", 0.1) for n in range(100)]
        if number % anomaly_every == 0:
            events.append(AnomalyEvent(first + 400, 0.0, first + 500, first + 450, 2.0, ("shape",)))
        store.publish(Chunk(feed, first, np.zeros((1000, 1)), events))
        while store.crowded_s() is not None:
            time.sleep(0.001)


def tell(store, feed, id, sample, active=True, first=0, frames=0):
    """Publishes an alarm's event, in a chunk whose samples are their own numbers."""
    alarm = ShownAlarm(
        id, id.rstrip("0123456789"), "high", (), (), sample, 1e9, active, None if active else 2e9
    )
    event = dataclasses.replace(alarm.event(sample, None), active=active)
    samples = np.arange(first, first + frames, dtype=float)[:, None]
    store.publish(Chunk(feed, first, samples, [event], None, [alarm]))


def new_feed():
    return FeedStatus("bed", live=False, channels=("",), units=("",))


def test_the_store_holds_every_event_and_the_waveform_of_each_anomaly(stored, heart):
    with StoreReader(stored) as store:
        assert bare(store.events())[:-1] == heart.events
        for anomaly in store.events(Filter(types=["anomaly"])):
            waveform = store.waveform(anomaly["id"])
            expected = heart.samples[anomaly["sample"] - 720 : anomaly["end"] + 720]
            assert waveform.first_sample == anomaly["sample"] - 720
            assert np.array_equal(waveform.frames[:, 0], expected.astype(np.float32))
        (run,) = store.runs()
        assert (run.source, run.rate_hz, run.profile) == (HOSTILE, 360, "ecg")
        assert store.model_bytes(run.model) == heart.model.to_bytes()
        assert store.terms(run.id)[0].count > 100


def test_events_lists_and_filters(edgelex, stored, heart):
    def listed(*options):
        return bare(parse_events(edgelex("events", stored, "--json", *options).stdout))

    anomalies = [event for event in heart.events if event["type"] == "anomaly"]
    top = max(anomalies, key=lambda event: event["score"])
    assert listed("--type", "anomaly", "--last", 2, "--since", "1h") == anomalies[-2:]
    assert listed("--type", "anomaly", "--min-score", top["score"], f"--source={HOSTILE}") == [top]
    assert listed("--until", "2001-01-01") == []
    assert edgelex("events", stored).stdout.count("  anomaly  ") == len(anomalies)
    assert "is not a time" in edgelex("events", stored, "--since", "then", status=2).stderr


def test_the_csv_exports_keep_names_as_text(edgelex, stored, heart):
    rows = list(csv.DictReader(io.StringIO(edgelex("events", stored, "--csv").stdout)))
    assert [int(row["sample"]) for row in rows[:-1]] == [e["sample"] for e in heart.events]
    assert {row["source"] for row in rows} == {f"'{HOSTILE}"}
    anomaly = next(row for row in rows if row["type"] == "anomaly")
    waveform = edgelex("events", stored, "--waveform", anomaly["id"]).stdout
    table = np.loadtxt(io.StringIO(waveform), delimiter=",", skiprows=1)
    assert np.array_equal(table[:, 1], heart.samples[table[:, 0].astype(int)])


def test_a_store_of_version_1_still_opens_and_grows(tmp_path):
    path = Path(shutil.copy(SAMPLES / "store-v1.db", tmp_path))
    with StoreReader(path) as reader:
        before = list(reader.events())
        assert (
            list(reader.alarms()) == [] and path.read_bytes() == (SAMPLES / path.name).read_bytes()
        )
    store, feed = Store(path, 1 << 20), new_feed()
    pour(store, feed, range(1))
    tell(store, feed, "asystole", 500, first=1000)
    store.close(0)
    with StoreReader(path) as reader:
        assert list(reader.events())[: len(before)] == before
        assert [alarm.condition for alarm in reader.alarms()] == ["asystole"]
        old, new = reader.events(Filter(types=["anomaly"]))
        assert (old["source"], old["run"], new["run"]) == ("bed 1", 1, 2)
        assert reader.waveform(old["id"]).first_sample == old["sample"] - 720
        assert reader.terms(1)[0].normal


def test_a_store_of_version_2_opens(tmp_path):
    with StoreReader(shutil.copy(SAMPLES / "store-v2.db", tmp_path)) as reader:
        low, high = reader.alarms()
        assert (low.condition, low.ending, low.end_sample) == ("below_limit", "cleared", 400)
        assert (high.channels, high.ending, high.acknowledged_from) == (("level",), None, "desk")
        (strip,) = reader.strips(high.id)
        assert strip.frames[high.sample - strip.first_sample, 0] == 9


def test_eviction_spares_an_open_alarm_and_takes_ended_ones_whole(tmp_path):
    store, feed = Store(tmp_path / "e.db", 1 << 20), new_feed()
    tell(store, feed, "asystole", 100, frames=1000)
    for number in range(1, 300):
        pour(store, feed, [number], anomaly_every=1)
        tell(
            store,
            feed,
            f"pause{(number + 1) // 2}",
            1000 * number,
            number % 2 == 1,
            1000 * number + 1000,
        )
    store.close(0)
    with StoreReader(tmp_path / "e.db") as reader:
        lasting, *pauses = reader.alarms()
        assert (lasting.condition, lasting.ending) == ("asystole", None)
        assert 2 < len(pauses) < 100
        assert all(reader.strips(alarm.id) for alarm in (lasting, *pauses))
        actives = [event["active"] for event in reader.events(Filter(types=["alarm"]))]
        assert actives == [True, *[True, False] * (len(pauses) - 1), True]


def test_an_alarm_raised_long_after_it_began_has_a_strip_of_each_moment(tmp_path):
    store, feed = Store(tmp_path / "e.db", 1 << 24), new_feed()
    for first in range(0, 50_000, 5000):
        store.publish(Chunk(feed, first, np.arange(first, first + 5000.0)[:, None], []))
    tell(store, feed, "abnormal", 3000, first=50_000, frames=100)
    store.close(0)
    with StoreReader(tmp_path / "e.db") as reader:
        onset, raising = (strip.frames[:, 0] for strip in reader.strips(1))
    assert onset[0] < 3000 < onset[-1] < raising[0] < 50_000 < raising[-1]


@pytest.mark.parametrize("kind", ["text", "byte", "database", "newer"])
def test_another_file_is_refused_and_left_as_it_was(stored, tmp_path, kind):
    path = tmp_path / "e.db"
    if kind in ("text", "byte"):
        path.write_text("1,2\n" * 500 if kind == "text" else "1")
    else:
        if kind == "newer":
            shutil.copy(stored, path)
        with closing(sqlite3.connect(path)) as database:
            database.executescript("CREATE TABLE mine (a); PRAGMA user_version = 99")
    before = path.read_bytes()
    for opener in (StoreReader, lambda path: Store(path, 1 << 20)):
        with pytest.raises(InputError, match="newer schema" if kind == "newer" else "event store"):
            opener(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_two_monitors_cannot_write_one_store(tmp_path):
    store = Store(tmp_path / "e.db", 1 << 20)
    with pytest.raises(InputError, match="Another monitor"):
        Store(tmp_path / "e.db", 1 << 20)
    store.close(0)


@pytest.mark.parametrize("anomaly_every", [1, 40])
def test_the_cap_holds_and_anomalies_outlive_beats(tmp_path, anomaly_every):
    store, feed, sizes = Store(tmp_path / "e.db", 1 << 20), new_feed(), []
    for first in range(0, 400, 10):
        pour(store, feed, range(first, first + 10), anomaly_every)
        sizes.append(sum(path.stat().st_size for path in tmp_path.iterdir()))
    store.close(0)
    assert 1 << 18 < max(sizes) <= 1 << 20
    with StoreReader(tmp_path / "e.db") as reader:
        beats, anomalies = (list(reader.events(Filter(types=[t]))) for t in ("beat", "anomaly"))
        assert anomalies[0]["sample"] < beats[0]["sample"] < beats[-1]["sample"] == 399_099
        assert all(reader.waveform(anomaly["id"]) for anomaly in anomalies)


def test_old_events_go_when_their_days_are_up(tmp_path, monkeypatch):
    for now in (1e9, 1e9 + 2 * 86400, 1e9 + 4 * 86400):
        monkeypatch.setattr(time, "time", lambda now=now: now)
        store = Store(tmp_path / "e.db", 1 << 20, keep_days=3)
        pour(store, new_feed(), range(1))
        store.close(0)
    with StoreReader(tmp_path / "e.db") as reader:
        assert {event["run"] for event in reader.events()} == {2, 3}
        assert [run.id for run in reader.runs()] == [2, 3]


def test_a_steady_feed_is_written_in_few_commits(tmp_path):
    store, feed = Store(tmp_path / "e.db", 1 << 24), new_feed()
    began, seen = time.monotonic(), set()
    for number in range(100):
        event = AnomalyEvent(number, 0.0, number + 1, number, 2.0, ()) if number == 50 else None
        beat = BeatEvent(number, 0.0, 0, False, "normal", 0.1)
        store.publish(Chunk(feed, number, np.zeros((1, 1)), [event or beat]))
        seen.add(store.stored)
        time.sleep(0.01)
    wait_until(lambda: store.stored > 50)
    assert len(seen) <= time.monotonic() - began + 1
    store.close(0)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_after_100_kills_the_store_is_whole_and_holds_all_reported_as_stored(tmp_path):
    path, chance, reported = tmp_path / "e.db", random.Random(0), set()
    for _ in range(100):
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                store, feed = Store(path, 1 << 30), new_feed()
                for number in range(10**6):
                    pour(store, feed, [number])
                    os.write(writing, f"{store.stored_id}\n".encode())
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as reports:
            for _ in range(chance.randrange(14)):
                reported.add(int(reports.readline()))
            time.sleep(chance.uniform(0, 0.02))
            os.kill(child, signal.SIGKILL)
            assert os.waitpid(child, 0)[1] == signal.SIGKILL
            reported.update(map(int, reports))
        if path.exists():
            with StoreReader(path) as reader:
                assert not max(reported, default=0) or any(
                    reader.events(Filter(after_id=max(reported) - 1))
                )
    assert len(reported) > 10
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        ids = {id for (id,) in database.execute("SELECT id FROM events")}
    assert {id - back for id in reported - {0} for back in range(1000)} <= ids


def test_a_journal_that_overflows_keeps_the_newest_and_counts_the_rest(monkeypatch):
    monkeypatch.setattr(journal, "CAPACITY", 10)
    events = journal.Journal(last_id=100)
    events.append(1, "bed", [BeatEvent(n, 0.0, 0, False, "normal", 0.1) for n in range(25)])
    gone, entries = events.after(0, 99)
    assert (events.overflowed, gone, [entry.id for entry in entries]) == (
        15,
        115,
        [*range(116, 126)],
    )


def test_a_journal_that_overflows_drops_beats_and_spares_alarms(monkeypatch):
    monkeypatch.setattr(journal, "CAPACITY", 10)
    events, beats = journal.Journal(0), [BeatEvent(0, 0.0, 0, False, "normal", 0.1)] * 20
    alarm = ShownAlarm("a", "asystole", "high", (), (), 0, 0.0).event(0, None)
    events.append(1, "bed", [*beats, alarm, *beats])
    gone, entries = events.after(0, 3)
    assert (events.overflowed, gone, [entry.id for entry in entries]) == (30, 20, [21, 32, 33])
    events.release(32)
    assert (len(events), events.after(32, 1)[0]) == (9, 32)


def test_a_waveform_is_right_across_the_ring_and_bounded_for_a_long_anomaly():
    history = History(1)
    for first in range(0, 200_000, 5000):
        history.add(first, np.arange(first, first + 5000.0)[:, None])
    start, end = span_around(AnomalyEvent(150_000, 0.0, 199_000, 195_000, 2.0, ()), 360)
    assert history.cut(start, end).frames[:, 0].tolist() == [*range(195_000 - 4096, 195_000 + 4096)]
    assert history.cut(0, 100).frames[0, 0] == history.start


def test_a_store_is_read_where_no_index_of_its_log_can_be_made(stored, tmp_path):
    """As on a full or a read-only disk."""
    path = Path(shutil.copy(stored, tmp_path / "e.db"))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    Path(f"{path}-shm").symlink_to(tmp_path / "nowhere" / "index")
    with StoreReader(path) as copy, StoreReader(stored) as original:
        assert list(copy.events()) == list(original.events()) != []
