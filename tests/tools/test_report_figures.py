"""The report's figures, from made-up events whose truth is known."""

import json
import sqlite3
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from edgelex.store.format import upgrade
from edgelex_tools.report.alarm_log import MOST_LISTED
from edgelex_tools.report.of_file import report_store
from edgelex_tools.report.tally import Tally
from edgelex_tools.report.timeline import Trend
from measure.holter import labelled, reported
from reference.holter import variability_ms

RATE_HZ = 100
DAY = 1_700_000_000


def beat(sample, label="normal", rate_bpm=75.0):
    fields = {"term": 0, "label": label, "score": 0.1, "rate_bpm": rate_bpm}
    return {"type": "beat", "sample": int(sample), **fields}


def alarm(sample, condition, active):
    fields = {"active": active, "priority": "medium", "channels": ["II"], "reasons": []}
    return {"type": "alarm", "sample": int(sample), "condition": condition, **fields}


def signal(sample, state):
    return {"type": "signal", "sample": int(sample), "state": state}


def beats(start, end):
    return [beat(sample) for sample in range(start, end, 80)]


def summed(events, end):
    tally = Tally(0, RATE_HZ, has_beats=True)
    for event in events:
        tally.add(event)
    return tally.finish(end)


@pytest.mark.parametrize("seed", range(5))
def test_variability_is_that_of_the_naive_reference(seed):
    """Faults and fibrillation are told up to half a minute before or after the beats in them."""
    rng = np.random.default_rng(seed)
    samples = np.cumsum(rng.integers(71, 92, 2000) * rng.choice([1, 2], 2000, p=[0.99, 0.01]))
    labels = rng.choice(["normal", "early", "abnormal", "unknown"], 2000, p=[0.85, *[0.05] * 3])
    told = [(sample, beat(sample, label)) for sample, label in zip(samples, labels, strict=True)]
    breaks = [(at, at + rng.integers(1, 2000)) for at in range(9000, samples[-1] - 9000, 9001)]
    for index, span in enumerate(breaks):
        delay = rng.integers(-3000, 3000)
        for at, state in zip(span, ("gap", "ok"), strict=True):
            fibrillation = alarm(at, "atrial_fibrillation", state != "ok")
            told.append((at + delay, signal(at, state) if index % 2 else fibrillation))
    events = [event for _, event in sorted(told, key=lambda pair: pair[0])]
    rhythm = summed(events, int(samples[-1]))["rhythm"]
    expected = variability_ms(samples, labels == "normal", breaks, tolerance=0.2)
    assert [rhythm["sdnn_ms"], rhythm["rmssd_ms"]] == pytest.approx(np.divide(expected, RATE_HZ))


@pytest.mark.parametrize("record", ["106", "119", "230"])
def test_the_figures_agree_with_the_cardiologists_labels(data_dir, record):
    header = data_dir / f"mitdb/{record}.hea"
    assert reported(header) == pytest.approx(labelled(header), rel=0.1, abs=0.5)


@pytest.mark.parametrize(
    ("between", "longest"),
    [
        ([alarm(4000, "pause", True), alarm(4300, "pause", False)], (300, 4000)),
        ([{"type": "anomaly", "sample": 4030, "end": 4270, "reasons": ["pause"]}], (300, 4000)),
        ([], (80, 80)),
        ([alarm(4000, "pause", True), signal(4100, "lead_off"), signal(4200, "ok")], (80, 80)),
        ([alarm(4000, "pause", True), beat(4150, "unknown")], (80, 80)),
    ],
    ids=["alarm", "anomaly", "missed beats", "lead off", "untrusted beat"],
)
def test_a_long_interval_is_a_pause_only_if_the_heart_was_seen_to_rest(between, longest):
    totals = summed([*beats(0, 4001), *between, *beats(4300, 8000)], 8000)
    assert totals["rhythm"]["longest_interval"] == longest
    assert totals["rhythm"]["sdnn_ms"] == 0


def test_the_extremes_have_their_times_and_a_few_beats_give_no_variability():
    events = [*beats(0, 800), beat(800, "abnormal", 131.0), beat(880, "abnormal", None)]
    rhythm = summed([*events, beat(960, rate_bpm=48.0)], 1000)["rhythm"]
    assert (rhythm["lowest_bpm"], rhythm["highest_bpm"]) == ((48, 960), (131, 800))
    assert (rhythm["mean_bpm"], rhythm["longest_run"], rhythm["sdnn_ms"]) == (75, (2, 800), None)


def test_a_stopped_heart_was_judged_and_a_noisy_one_was_not():
    events = [signal(100, "no_beat"), signal(500, "noisy"), signal(750, "ok")]
    assert summed(events, 1000)["unjudged"] == 0.25


def test_memory_does_not_grow_and_the_totals_stay_whole():
    tally, held = Tally(0, RATE_HZ, has_beats=True), []
    tracemalloc.start()
    for minute in range(2400):
        at = 6000 * minute
        faults = [alarm(at, "pause", True), alarm(at + 1 + minute, "pause", False)]
        for event in (*faults, signal(at, "gap"), signal(at + 9, "ok"), *beats(at, at + 400)):
            tally.add(event)
        if minute in (1199, 2399):
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < held[0] + 20_000
    [kind] = tally.finish(6000 * 2400)["alarms"]
    assert (kind["count"], kind["lasted"], kind["first"]) == (2400, 2400 * 2401 // 2, 0)
    assert [one["lasted"] for one in kind["episodes"]] == [2400 - i for i in range(MOST_LISTED)]


def test_a_trend_is_the_same_however_the_samples_come():
    values = np.random.default_rng(0).normal(size=4096)
    values[1000:1016] = np.nan
    trend = Trend(50)
    for at in range(0, 4096, 333):
        trend.add(50 + at, values[at : at + 333])
    found = trend.finish(50 + 4096)
    for key, summary in (("low", np.min), ("mean", np.mean), ("high", np.max)):
        expected = summary(values.reshape(-1, found["step"]), axis=1)
        np.testing.assert_allclose(np.array(found[key], float), expected, atol=1e-3)


def test_the_timeline_loses_no_sample_among_thousands_of_terms():
    tally = Tally(1000, None)
    for i in range(3000):
        start = 1000 + 50 * i
        tally.add(
            {"type": "segment", "sample": start, "end": start + 50, "term": i if i % 2 else 0}
        )
    lanes = tally.finish(151_000)["term_lanes"]
    assert (lanes[0]["of"], lanes[0]["share"], lanes[-1]["of"]) == (0, 0.5, None)
    assert len(lanes) == 11 and sum(lane["share"] for lane in lanes) == pytest.approx(1)


def stored(path, runs):
    """The one part of a store's report. A run is its start and its events, each with its `at`."""
    database = sqlite3.connect(path, isolation_level=None)
    upgrade(database, 0)
    with database:
        database.execute("BEGIN")
        for run, (started, events) in enumerate(runs):
            row = run, "bed", started, RATE_HZ, '["II"]', '["mV"]', "0", "ecg"
            if not any(event["type"] == "beat" for _, event in events):
                row = run, "bed", started, None, "[]", "[]", None, None
            database.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
            rows = [(run, at, e["type"], e["sample"], json.dumps(e)) for at, e in events]
            database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", rows)
    database.close()
    [part] = report_store(str(path), None)[1]
    return part


def live(start_s, events, slowness=1.0):
    return [(DAY + start_s + slowness * e["sample"] / RATE_HZ + 1, e) for e in events]


def clock_s(part, sample):
    return part["clock"]["origin_s"] + sample / RATE_HZ - DAY


def test_a_store_gives_one_report_across_a_restart(tmp_path):
    before = [*beats(0, 6000), alarm(6000, "atrial_fibrillation", True), *beats(6000, 12001)]
    after = [*beats(0, 3000), alarm(3000, "atrial_fibrillation", False), *beats(3040, 12001)]
    part = stored(tmp_path / "e.db", [(DAY, live(0, before)), (DAY + 600, live(600, after))])
    [kind] = part["alarms"]
    [episode] = kind["episodes"]
    assert (kind["count"], kind["lasted"], episode["cleared"]) == (1, 9000, True)
    times_s = [clock_s(part, episode[key]) for key in ("sample", "end")]
    assert times_s == pytest.approx([60, 630], abs=1.5)
    assert (part["samples"], part["counts"]["beat"]) == (24000, 302)
    assert part["unjudged"] == pytest.approx(480 / 720, abs=0.01)
    assert part["rhythm"]["longest_interval"][0] == 80


@pytest.mark.parametrize("slowness", [0.995, 1.0, 1.005])
def test_a_store_s_times_follow_the_wall_through_drift_and_an_unplugging(tmp_path, slowness):
    late = [*beats(300_000, 400_000), alarm(400_000, "pause", True)]
    events = [*live(0, beats(0, 300_000), slowness), *live(7200, late, slowness)]
    part = stored(tmp_path / "e.db", [(DAY, events)])
    assert clock_s(part, part["alarms"][0]["first"]) == pytest.approx(7200 + slowness * 4000, abs=7)
    assert clock_s(part, part["first"]) == pytest.approx(0, abs=2)
    assert part["unjudged"] * (part["end"] - part["first"]) / RATE_HZ == pytest.approx(7200, abs=7)
    assert part["rhythm"]["longest_interval"][0] == 80 and part["rhythm"]["sdnn_ms"] == 0


def test_an_alarm_from_before_the_first_sample_is_reported(tmp_path):
    waiting = [(DAY, signal(0, "disconnected")), (DAY + 2, alarm(0, "no_signal", True))]
    after = [*beats(0, 400), alarm(400, "no_signal", False), *beats(400, 6001)]
    part = stored(tmp_path / "e.db", [(DAY, waiting), (DAY + 600, live(600, after))])
    [kind] = part["alarms"]
    assert (kind["count"], kind["lasted"] / RATE_HZ) == (1, pytest.approx(603, abs=2))
    assert part["unjudged"] == pytest.approx(600 / 660, abs=0.01)


def test_replays_are_laid_end_to_end_with_no_clock(tmp_path):
    replay = [(DAY, event) for event in beats(0, 80_001)]
    part = stored(tmp_path / "e.db", [(DAY, replay)] * 2)
    assert (part["clock"], part["end"] - part["first"], part["unjudged"]) == (None, 160_000, 0)


def test_a_heart_with_no_beats_to_learn_from_still_gets_its_report(edgelex, tmp_path):
    np.save(tmp_path / "still.npy", np.random.default_rng(0).normal(0, 0.01, 60 * 250))
    options = "--rate", 250, "--profile", "ecg", "--json", "-o", tmp_path / "r.html"
    [source] = json.loads(edgelex("report", tmp_path / "still.npy", *options).stdout)["sources"]
    assert source["samples"] == 60 * 250 and source["alarms"]


def test_a_released_store_gives_a_report(edgelex, tmp_path):
    store = tmp_path / "e.db"
    store.write_bytes((Path(__file__).parents[1] / "samples/store-v1.db").read_bytes())
    said = edgelex("report", store, "-o", tmp_path / "r.html", "--json").stdout
    assert set(json.loads(said)["sources"][0]) >= {"source", "samples", "terms", "anomalies"}
    refusal = edgelex("report", store, "-o", tmp_path / "r.html", "--disable", "pause", status=2)
    assert "are for a recording" in refusal.stderr
