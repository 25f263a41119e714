"""What a user installs works away from the checkout, and the core builds for other laptops."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


def test_a_wheel_built_from_the_sdist_of_a_clone_runs_the_demo(tmp_path, require_tool):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(require_tool("git"), "clone", "--quiet", ROOT, tmp_path / "clone")
    run(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, tmp_path / "clone")
    (wheel,) = tmp_path.glob("*.whl")
    assert "-cp311-abi3-" in wheel.name
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    names = {path.name for path in (tmp_path / "installed").iterdir() if not path.suffix}
    assert names == {"edgelex", "edgelex_bridge", "edgelex_tools"}

    # Without `site`, no editable install of the checkout can stand in for a missing file.
    places = [tmp_path / "installed", sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, places))}
    output = run(sys.executable, "-S", "-m", "edgelex_tools", "demo", cwd=tmp_path, env=environment)
    assert "Caught 7 and missed 0" in output


def test_the_core_compiles_for_windows(tmp_path, require_tool):
    sources = sorted(ROOT.glob("c_core/src/**/*.c"))
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-shared", "-o", tmp_path / "core.dll"]
    includes = [f"-I{ROOT}/c_core/include", f"-I{ROOT}/c_core/src"]
    run(require_tool("x86_64-w64-mingw32-gcc"), *flags, *includes, *sources)
    assert (tmp_path / "core.dll").read_bytes().startswith(b"MZ")
