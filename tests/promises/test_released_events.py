"""A released model gives the events that its release gave, bit for bit. An ECG's labels and
signal quality may improve, so there the promise is the same beats.

The files under samples/events/ are what `streams.events_in` returned at commit c318c7b. A processor
with no fused multiply-add gives other last digits (docs/dictionary.md).
"""

import json

import pytest

from promises.streams import SAMPLES, STREAMS, events_in

ECG_STREAMS = "ecg", "leads"


@pytest.mark.parametrize("stream", ECG_STREAMS)
def test_a_released_ecg_model_finds_the_beats_that_it_labelled(stream):
    lines = (SAMPLES / f"events/{stream}-v1.jsonl").read_text().splitlines()

    beats = [event for event in map(json.loads, lines) if event["type"] == "beat"]
    labelled = [beat for beat in beats if beat["label"] != "unknown"]
    present = {e["sample"]: e["label"] for e in events_in(stream) if e["type"] == "beat"}
    assert len(labelled) > 60
    for beat in labelled:
        assert (present[beat["sample"]] == "abnormal") == (beat["label"] == "abnormal")


@pytest.mark.parametrize(
    ("stream", "is_restored"),
    [*((name, False) for name in STREAMS if name not in ECG_STREAMS), ("generic", True)],
)
def test_released_kinds_and_fields_are_unchanged(stream, is_restored):
    stem = f"{stream}-restored" if is_restored else stream
    released = (SAMPLES / f"events/{stem}-v1.jsonl").read_text().splitlines()
    fields = {event["type"]: list(event) for event in map(json.loads, released)}
    assert {"anomaly", "signal"} < set(fields)
    present = [
        json.dumps({name: event[name] for name in fields[event["type"]]})
        for event in events_in(stream, is_restored)
        if event["type"] in fields
    ]
    assert present == released
