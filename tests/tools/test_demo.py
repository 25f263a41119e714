import json

from edgelex import Model
from edgelex_tools import read_recording


def test_the_demo_catches_every_fault_and_keeps_its_files(tmp_path, edgelex):
    outcome = json.loads(edgelex("demo", "--json", "--out", "kept", cwd=tmp_path).stdout)
    assert [fault["caught"] for fault in outcome["faults"]] == [True] * 7
    assert outcome["faults"][-1]["alarms"] == ["pause", "asystole"]
    assert (outcome["false_alarms"], outcome["dropped"], outcome["samples"]) == (0, 0, 72_000)
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    assert Model.load(tmp_path / "kept/model.elx").id == outcome["model"]
    assert read_recording(tmp_path / "kept/normal.csv").rate_hz == 360
    assert outcome["model"] in (tmp_path / "kept/report.html").read_text()
