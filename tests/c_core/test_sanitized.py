"""The C tests under ASan and UBSan, what they cover, and what the core links against."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SANITIZE = "-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
COVER = "-fprofile-instr-generate -fcoverage-mapping"
# All that the core may take from the C library.
ALLOWED = {"memcmp", "memcpy", "memmove", "memset", "sqrtf", "fabsf", "floorf", "fmaf"}


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def build(folder, *settings):
    run("cmake", "-S", ROOT, "-B", folder, *settings)
    run("cmake", "--build", folder, "--parallel", "2")


@pytest.fixture(scope="module")
def tested(tmp_path_factory, require_tool):
    require_tool("cmake")
    folder = tmp_path_factory.mktemp("sanitized")
    compiler = f"-DCMAKE_C_COMPILER={require_tool('clang')}"
    build(folder, "-DELX_TESTS=ON", compiler, f"-DCMAKE_C_FLAGS={SANITIZE} {COVER}")
    environment = {**os.environ, "LLVM_PROFILE_FILE": f"{folder}/%p.profraw"}
    return folder, run("ctest", "--test-dir", folder, "--output-on-failure", env=environment)


@pytest.fixture(scope="module")
def symbols(tmp_path_factory, require_tool):
    """The (kind, name) of each symbol of the library that an embedder gets."""
    require_tool("cmake")
    folder = tmp_path_factory.mktemp("plain")
    build(folder, "-DCMAKE_C_FLAGS=-O1 -fno-pic -fno-stack-protector -U_FORTIFY_SOURCE")
    lines = run(require_tool("nm"), folder / "libedgelex_core.a").splitlines()
    return {tuple(line.split()[-2:]) for line in lines if " " in line}


def test_every_c_test_passes_under_the_sanitizers(tested):
    count = len(list(ROOT.glob("tests/c_core/test_*.c")))
    assert f"0 tests failed out of {count}" in tested[1]


def test_the_c_tests_cover_95_percent_of_the_cores_lines(tested, require_tool):
    folder, _ = tested
    profile = folder / "all.profdata"
    run(require_tool("llvm-profdata"), "merge", *folder.glob("*.profraw"), "-o", profile)
    programs = [f"-object={folder / path.stem}" for path in ROOT.glob("tests/c_core/test_*.c")]
    command = [require_tool("llvm-cov"), "export", "-summary-only", f"-instr-profile={profile}"]
    files = json.loads(run(*command, *programs))["data"][0]["files"]
    lines = {
        name: file["summary"]["lines"]
        for file in files
        if (name := file["filename"].partition("c_core/src/")[2])
    }
    share = sum(n["covered"] for n in lines.values()) / sum(n["count"] for n in lines.values())
    missed = {name: n["count"] - n["covered"] for name, n in lines.items() if n["percent"] < 95}
    print(f"The C tests cover {share:.1%} of the core's lines.")
    assert share >= 0.95, missed


def test_the_core_references_no_allocator_nor_anything_else_of_a_host(symbols):
    defined = {name for kind, name in symbols if kind != "U"}
    needed = {name for kind, name in symbols if kind == "U"} - defined
    assert "elx_monitor_push" in defined
    assert needed <= ALLOWED


def test_the_core_has_no_mutable_globals(symbols):
    assert not {name for kind, name in symbols if kind in "bBdDC"}
