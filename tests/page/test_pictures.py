"""What the page and the report are drawn from, with no browser."""

import contextlib
import json
import tracemalloc

import numpy as np
import pytest
from ward_rig import RATE_HZ, Ward

from edgelex import Monitor
from edgelex.events import AlarmEvent
from edgelex.web.alarm_history import MOST_ALARMS, AlarmHistory
from edgelex.web.normal import nearest_normal
from edgelex.web.pictures import anomaly_picture, outline
from edgelex.web.rate_trend import RateTrend
from edgelex.web.recent import Recent
from edgelex_tools import read_recording, untrained_model
from edgelex_tools.series.simulation import simulate_ecg


def test_the_nearest_normal_pattern_is_what_should_have_come():
    wave = np.sin(np.arange(2000) / 10)[:, None]
    frames, normal = 1e6 + wave[700:1000], wave.astype(np.float32)
    expected = frames[150:190].copy()
    frames[150:190] = 1e6
    normal[::170] = np.nan
    np.testing.assert_allclose(
        nearest_normal(frames, 150, 190, normal)[150:190], expected, atol=0.1, rtol=0
    )
    assert np.isnan(nearest_normal(frames, 150, 190, normal * np.nan)).all()


def patterns(samples, rate_hz, chunk):
    """The nearest normal pattern of one anomaly in each chunk."""
    monitor = Monitor(untrained_model("ecg", rate_hz))
    recent = Recent(1, rate_hz)
    recent.follow(monitor.model)
    for at in range(0, len(samples), chunk):
        frames = samples[at : at + chunk, None]
        recent.add(at, frames, monitor.update(frames))
        for event in recent.ripe()[-1:]:
            picture = anomaly_picture(event.to_dict(), recent.waveform(event), recent.normal())
            yield np.array([value for value in picture["normal"][0] if value is not None])


def test_bigeminy_has_a_normal_pattern_without_its_ventricular_beats():
    faults = {20 + i / 100: "ventricular beat" for i in range(25)}
    found = list(patterns(simulate_ecg(60, faults=faults).samples, 360, 500))
    assert len(found) > 15
    for pattern in found:  # A normal beat goes up by 1.2 mV, and a ventricular one down by 1.3.
        assert pattern.max() - np.median(pattern) > 0.9
        assert np.median(pattern) - pattern.min() < 0.5


def test_the_normal_patterns_of_record_208_hold_no_ventricular_beat(data_dir):
    """Each is looked up in the record by its highest peak, to read the cardiologists' label."""
    import wfdb

    samples = read_recording(data_dir / "mitdb/208.hea").samples
    labels = wfdb.rdann(str(data_dir / "mitdb/208"), "atr")
    bends, symbols = np.diff(samples, 2), []
    for pattern in filter(len, patterns(samples, 360, 8192)):
        own = np.diff(pattern, 2)
        at = int(np.clip(pattern.argmax() - 6, 0, len(own) - 12))
        places = np.arange(len(bends) - 12)
        for step in range(12):
            places = places[np.abs(bends[places + step] - own[at + step]) < 2e-3]
        if len(places):
            symbols.append(labels.symbol[np.abs(labels.sample - places[0]).argmin()])
    assert len(symbols) > 60 and "V" not in symbols
    assert symbols.count("N") >= 0.95 * len(symbols)


def test_an_outline_keeps_every_peak_and_gap():
    values = np.zeros(8000)
    values[[1000, 1001, 5000]] = 3, -2, np.nan
    line = outline(values, 240)
    assert len(line) < 250 and None in line
    assert line.index(3) + 1 == line.index(-2)


def test_a_heart_that_has_stopped_keeps_the_scale_of_its_beats():
    with contextlib.closing(Ward(["bed"])) as ward:
        ward.play("bed", np.random.default_rng(0).normal(0, 0.01, (600 * RATE_HZ, 1)))
        [status] = json.loads(ward.page.routes["/page/feeds"]({}).body)
    assert status["swings"] == [pytest.approx(1.45, abs=0.25)]


def test_the_rate_s_trend_holds_the_last_hours_and_no_more():
    trend, held = RateTrend(), []
    tracemalloc.start()
    for day in range(3):
        for second in range(86400 * day, 86400 * (day + 1), 4):
            trend.add(second, 150.0 if second == 3 * 86400 - 3600 else 60.0)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] < 1.02 * held[0]
    picture = trend.picture(3 * 86400 + 600)
    assert len(picture["mean"]) * picture["step_s"] == pytest.approx(6 * 3600, rel=0.01)
    peak_s = picture["first_s"] + picture["high"].index(150) * picture["step_s"]
    assert 0 <= 3 * 86400 - 3600 - peak_s < picture["step_s"]
    assert set(picture["low"]) == {60, None} and picture["mean"][-1] is None


def test_many_small_alarms_do_not_push_a_grave_one_out_of_the_log():
    history = AlarmHistory()
    for sample, condition in enumerate(["asystole", *["pause"] * 500]):
        history.add(AlarmEvent(sample, sample, condition, True, "", (), ()), None)
    assert history.find("asystole", 0) and len(history.newest_first()) == MOST_ALARMS + 1


@pytest.mark.parametrize(
    ("route", "body", "status"),
    [
        ("acknowledge", {"feed": "bed", "id": "another"}, 404),
        ("acknowledge", {"feed": "other", "id": "0"}, 404),
        ("acknowledge", {"feed": [], "id": 0}, 400),
        ("silence", {"seconds": 60, "feed": "other"}, 404),
        *(("silence", {"seconds": x}, 400) for x in (None, "9", True, -1, 3601, float("nan"))),
    ],
)
def test_a_wrong_request_changes_nothing(route, body, status):
    with contextlib.closing(Ward(["bed"])) as ward:
        ward.begin("bed", "asystole")
        assert ward.page.routes[f"/page/{route}"].run(body, "127.0.0.1").status == status
        assert not ward.acknowledged() and not ward.feeds["bed"].board.silenced_until
