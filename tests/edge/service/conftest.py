from types import SimpleNamespace

import numpy as np
import pytest

from edgelex import Monitor
from edgelex_tools import train
from edgelex_tools.readers import Recording
from edgelex_tools.series.simulation import simulate_ecg

rig = pytest.importorskip("monitor_rig", reason="needs pseudo-terminals")


@pytest.fixture(scope="session")
def heart(tmp_path_factory):
    """A model, two minutes of ECG with faults, and the events that the library finds in them."""
    folder = tmp_path_factory.mktemp("heart")
    normal = Recording(simulate_ecg(60, seed=1).samples, 360.0, ("MLII",), ("mV",))
    model = train(normal, profile="ecg")
    model.save(folder / "heart.elx")
    faults = {20: "ventricular beat", 50: "ventricular run", 80: "pause", 100: "ventricular beat"}
    samples = simulate_ecg(120, faults=faults, seed=2).samples.round(3)
    np.save(folder / "heart.npy", samples)
    monitor = Monitor(model)
    events = [event.to_dict() for event in monitor.update(samples) + monitor.flush()]
    assert sum(event["type"] == "anomaly" for event in events) >= 3
    return SimpleNamespace(
        model=model,
        model_file=folder / "heart.elx",
        options=("--model", folder / "heart.elx", "--json"),
        file=folder / "heart.npy",
        samples=samples,
        lines=rig.as_lines(samples),
        events=events,
    )


@pytest.fixture
def start():
    """Starts monitors, and leaves none behind."""
    started = []

    def launch(*arguments, **options):
        started.append(rig.Running(*arguments, **options))
        return started[-1]

    yield launch
    for running in started:
        running.kill()


@pytest.fixture
def sensor(tmp_path):
    board = rig.Sensor(tmp_path / "ttyBoard")
    yield board
    board.unplug()


@pytest.fixture(scope="session")
def gauge(tmp_path_factory):
    """A generic model of one unnamed channel, and options under which a limit raises alarms."""
    from alarm_rig import TANK_HZ, tank

    path = tmp_path_factory.mktemp("gauge") / "gauge.elx"
    noise = np.random.default_rng(0).normal(0, 0.02, 100 * TANK_HZ)
    train(tank(100) + noise, rate_hz=TANK_HZ, scales=False, disable=["abnormal"]).save(path)
    return SimpleNamespace(
        model_file=path,
        options=("--model", path, "--limit", "0.above=5", "--json"),
        flags={"model": str(path), "limit": ["0.above=5"]},
    )
