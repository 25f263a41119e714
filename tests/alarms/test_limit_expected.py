"""The warning that a channel is heading for its limit."""

import numpy as np
import pytest
from scipy.signal import lfilter

from edgelex import Model, Monitor
from edgelex_tools import train
from promises.streams import MODELS
from reference.outlook import first_warning

TIME = np.arange(6000)
SINCE = np.maximum(TIME - 1000, 0)
SORTS = {
    "steady": lambda rng, n: 20 + rng.normal(0, 0.1, n),
    "cycling": lambda rng, n: 20 + 2 * np.sin(np.arange(n) / 16) + rng.normal(0, 0.1, n),
    "wandering": lambda rng, n: 20 + lfilter([1], [1, -0.99], rng.normal(0, 0.05, n)),
}


def stream(sort, seed, count=6000):
    return SORTS[sort](np.random.default_rng(seed), count)


@pytest.fixture(scope="module")
def models():
    return {sort: train(stream(sort, 0, 3000), profile="generic", rate_hz=1) for sort in SORTS}


def changes(monitor, samples, condition="limit_expected"):
    """Each raising and clearing, with the sample at which it came out."""
    return [
        (at, event)
        for at, sample in enumerate(samples)
        for event in monitor.update(sample)
        if event.type == "alarm" and event.condition == condition
    ]


@pytest.mark.parametrize("sort", SORTS)
@pytest.mark.parametrize(("limit", "sign"), [({"above": 30}, 1), ({"below": 10}, -1)])
def test_a_climb_is_warned_of_once_well_ahead_and_the_real_alarm_takes_over(
    models, sort, limit, sign
):
    samples = stream(sort, 1) + sign * 0.003 * SINCE
    crossing = np.argmax(abs(samples - 20) > 10)
    monitor = Monitor(models[sort], limits=limit)
    (raised, warning), (cleared, _) = changes(monitor, samples)
    assert (warning.priority, warning.channels) == ("low", ("channel 0",))
    assert 1000 < raised < crossing - 500
    assert cleared == crossing


@pytest.mark.parametrize(("sort", "room"), [("steady", 0.1), ("cycling", 0.1), ("wandering", 1)])
def test_a_swing_below_the_limit_is_never_warned_of(models, sort, room):
    samples = stream(sort, 2, 40_000)
    monitor = Monitor(models[sort], limits={"above": samples.max() + room})
    assert not [e for e in monitor.update(samples) if "limit" in getattr(e, "condition", "")]


@pytest.mark.parametrize("seed", range(12))
def test_it_warns_when_the_reference_does(models, seed):
    rng = np.random.default_rng(seed)
    height, slowness = rng.uniform(6, 18), rng.uniform(100, 900)
    samples = 20 + height * (1 - np.exp(-SINCE / slowness))
    expected = first_warning(samples, stream("steady", 0, 3000).max(), 30)
    said = changes(Monitor(models["steady"], limits={"above": 30}), samples)
    assert (expected is None) == (height < 10) or abs(height - 10) < 0.5
    assert [at for at, event in said if event.active] == ([expected] if expected else [])


def test_a_step_is_no_climb_and_a_wider_swing_warns_only_once(models):
    def warnings(added):
        monitor = Monitor(models["steady"], limits={"above": 30})
        return [e.active for _, e in changes(monitor, stream("steady", 3, len(added)) + added)]

    assert warnings(8.0 * (SINCE > 0)) == []
    assert warnings(8 * np.sin(np.arange(20_000) / 300)) == [True, False]


def test_it_names_its_channel_and_can_be_disabled():
    normal = np.c_[stream("cycling", 0), stream("steady", 0)]
    model = train(normal, profile="generic", rate_hz=1, limits={"0.above": 30, "1.above": 30})
    samples = normal + np.c_[0 * SINCE, 0.0015 * SINCE]
    samples[2000:2100] = np.nan
    ((_, warning),) = changes(Monitor(model), samples)
    assert warning.channels == ("channel 1",)
    assert changes(Monitor(model, disable=["limit_expected"]), samples) == []


def test_a_released_model_learns_the_usual_peak_as_it_runs():
    monitor = Monitor(Model.load(MODELS["generic"]), limits={"lift.above": 30})
    lift = np.r_[stream("cycling", 4), stream("cycling", 5) + 0.003 * TIME]
    samples = np.c_[lift, -lift]
    raised = [at for at, event in changes(monitor, samples) if event.active]
    assert len(raised) == 1
    assert 6000 < raised[0] < np.argmax(lift > 30) - 500
