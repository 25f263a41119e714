import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The public recordings."""
    if "EDGELEX_DATA" not in os.environ:
        pytest.skip("EDGELEX_DATA is not set")
    return Path(os.environ["EDGELEX_DATA"])


@pytest.fixture(scope="session")
def require_tool():
    """Finds a program. Without it the test is skipped, except in CI, where it fails."""

    def find(name):
        path = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def edgelex():
    """Runs the command as a user would, and checks its exit status."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "edgelex_tools", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == status, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def compile_driver(tmp_path_factory):
    """Builds some C with these of the core's files, for a test of a part that has no binding."""
    core = Path(__file__).parents[1] / "c_core"

    def build(source, *parts):
        folder = tmp_path_factory.mktemp("driver")
        (folder / "driver.c").write_text(source)
        command = ["cc", "-O1", "-shared", "-fPIC", f"-I{core}/include", f"-I{core}/src"]
        command += [folder / "driver.c", *(core / f"src/{part}.c" for part in parts)]
        subprocess.run([*command, "-lm", "-o", folder / "driver.so"], check=True)
        return ctypes.CDLL(str(folder / "driver.so"))

    return build
