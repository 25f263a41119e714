"""A released model gives the events that its release gave, bit for bit.

The files under samples/events/ are what `streams.events_in` returned at commit c318c7b. A processor
with no fused multiply-add gives other last digits (docs/dictionary.md).
"""

import json

import pytest

from promises.streams import SAMPLES, STREAMS, events_in


@pytest.mark.parametrize("stream", STREAMS)
def test_released_kinds_and_fields_are_unchanged(stream):
    released = (SAMPLES / f"events/{stream}-v1.jsonl").read_text().splitlines()
    fields = {event["type"]: list(event) for event in map(json.loads, released)}
    assert {"anomaly", "signal"} < set(fields)
    present = [
        json.dumps({name: event[name] for name in fields[event["type"]]})
        for event in events_in(stream)
        if event["type"] in fields
    ]
    assert present == released
