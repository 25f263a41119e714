"""The C tests on the Raspberry Pi's processors under qemu-user, and the core on a Cortex-M0+."""

import re
import subprocess

import pytest

from link_rig import ROOT, build_firmware

PI = {
    "aarch64": ("aarch64-linux-gnu-gcc", "qemu-aarch64"),
    "armhf": ("arm-linux-gnueabihf-gcc", "qemu-arm"),
}


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("processor", PI)
def test_the_c_tests_pass(processor, require_tool, tmp_path):
    compiler, emulator = map(require_tool, PI[processor])
    settings = {
        "CMAKE_SYSTEM_NAME": "Linux",
        "CMAKE_C_COMPILER": compiler,
        "CMAKE_C_FLAGS": "-O2",
        "CMAKE_EXE_LINKER_FLAGS": "-static",
        "CMAKE_CROSSCOMPILING_EMULATOR": emulator,
        "ELX_TESTS": "ON",
    }
    cmake = require_tool("cmake")
    run(
        cmake,
        "-S",
        ROOT,
        "-B",
        tmp_path,
        *(f"-D{name}={value}" for name, value in settings.items()),
    )
    run(cmake, "--build", tmp_path)
    report = run(require_tool("ctest"), "--test-dir", tmp_path, "--output-on-failure")
    passed = re.findall(r"(test_\w+) \.+ +Passed", report)
    assert sorted(passed) == sorted(path.stem for path in (ROOT / "tests/c_core").glob("test_*.c"))
    if processor == "aarch64":
        assert b"elx_join_neon" in (tmp_path / "libedgelex_core.a").read_bytes()


def test_the_whole_core_compiles_and_links_for_a_cortex_m0_plus(require_tool, tmp_path):
    require_tool("arm-none-eabi-gcc")
    firmware = build_firmware(tmp_path, PROFILES="all", CPU="-mcpu=cortex-m0plus -Werror")
    assert "v6S-M" in run("arm-none-eabi-readelf", "-A", firmware)
