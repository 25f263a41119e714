"""Stored files of the release that no other test opens. samples/README.md lists them all."""

import shutil

import numpy as np

from edgelex import Model, Monitor
from edgelex.model import lanes_of
from edgelex_tools import read_recording
from edgelex_tools.report.description import describe_model
from promises.streams import MODELS, SAMPLES

RUN = [0.5, -0.25, 1]  # Each CSV sample holds two runs of the monitor on these.


def test_a_model_and_a_checkpoint_of_two_leads_open_whole():
    model = Model.load(MODELS["leads"])
    assert (model.profile, model.channels, model.units) == ("ecg", ("II", "V1"), ("mV", "mV"))
    monitor = Monitor(model)
    seeded = monitor.terms()[0].count
    stored = (SAMPLES / "models/leads-v1.checkpoint").read_bytes()
    monitor.restore(stored)
    assert monitor.terms()[0].count > seeded > 0
    assert monitor.checkpoint() == stored


def test_a_released_lexicon_is_not_charged_for_the_work_of_later_ones():
    assert Model.load(MODELS["generic"]).max_work < 1.1 * 8256  # The release's.


def test_a_patients_lanes_limits_and_active_alarms_open_whole():
    model = Model.load(SAMPLES / "models/patient-v1.elx")
    about = describe_model(model)
    assert (model.channels, lanes_of(model)) == (("RESP", "II", "V", "PLETH"), (1, 2, 3))
    assert (about["limits"], about["disabled"]) == ({"fast_bpm": 150, "RESP.above": 1e6}, ["pause"])
    monitor = Monitor(model, first_sample=10**6)
    monitor.restore((SAMPLES / "models/patient-v1.checkpoint").read_bytes())
    (alarm,) = monitor.alarms
    assert (alarm.condition, alarm.channels, alarm.sample) == ("poor_signal", ("V",), 0)


def test_a_record_and_a_trace_are_added_to_and_the_record_is_read_whole(edgelex, tmp_path):
    record, trace = tmp_path / "record-v1.csv", tmp_path / "trace-v1.csv"
    for path in (record, trace):
        shutil.copy(SAMPLES / path.name, path)
    outputs = ("--record", record, "--trace", trace)
    edgelex("monitor", "-", "--model", MODELS["ecg"], *outputs, input="2\n3\n")

    recording = read_recording(record)
    assert (recording.rate_hz, recording.channels, recording.units) == (360, ("value",), ("",))
    np.testing.assert_array_equal(recording.samples, [*RUN, np.nan, *RUN, np.nan, 2, 3])
    assert list(np.genfromtxt(trace, delimiter=",", names=True)["value"]) == [*RUN, *RUN, 2, 3]
