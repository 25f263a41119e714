"""The rules of the layout that import-linter cannot state."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import edgelex_tools
from edgelex import Model, Monitor
from edgelex_tools.series.simulation import simulate_ecg

MODEL = Path(__file__).parent / "samples/models/ecg-v1.elx"
WITHOUT_TOOLS = """
import importlib, pkgutil, sys
sys.modules["edgelex_tools"] = None  # Any import of it now fails.
import edgelex
for module in pkgutil.walk_packages(edgelex.__path__, "edgelex."):
    if not module.name.startswith("edgelex._core."):
        importlib.import_module(module.name)
from edgelex.service.config import load_settings
from edgelex.service.loop import Service
model, folder = sys.argv[1:]
flags = {"address": "-", "model": model, "stop": "10min", "state": folder}
flags |= {"store": folder + "/events.db", "web": "127.0.0.1:0", "listen": ["127.0.0.1:0"]}
sys.exit(Service(lambda: load_settings(flags, None, json=True), None).run())
"""


def private_imports(source):
    """The names from the device's packages that have a private part."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [
        name for name in names if name.startswith(("edgelex.", "edgelex_bridge.")) and "._" in name
    ]


def test_the_tools_import_no_private_name():
    assert private_imports("import edgelex._core\nfrom edgelex.model import Model, _read_info") == [
        "edgelex._core",
        "edgelex.model._read_info",
    ]
    files = list(Path(edgelex_tools.__file__).parent.rglob("*.py"))
    assert files
    assert [name for file in files for name in private_imports(file.read_bytes())] == []


def test_the_service_runs_a_model_with_the_tools_absent(tmp_path):
    model = Model.load(MODEL)
    samples = simulate_ecg(30, seed=2).samples.round(3)
    monitor = Monitor(model)
    expected = [event.to_dict() for event in monitor.update(samples) + monitor.flush()]
    command = [sys.executable, "-c", WITHOUT_TOOLS, MODEL, tmp_path]
    lines = "".join(f"{value!r}\n" for value in samples.tolist())
    result = subprocess.run(command, input=lines, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    *events, summary = map(json.loads, result.stdout.splitlines())
    assert len(events) > 20 and events == expected
    assert summary["samples"] == len(samples)
