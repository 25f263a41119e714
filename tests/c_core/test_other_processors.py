"""The C tests on the Raspberry Pi's processors under qemu-user, and the core on a Cortex-M0+."""

import re
import subprocess

import numpy as np
import pytest

import link_rig as rig
from edgelex import Monitor
from edgelex_bridge import Device
from edgelex_tools import train
from edgelex_tools.series.simulation import simulate_ecg
from link_rig import ROOT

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


def test_on_a_cortex_m0_plus_whose_arithmetic_loses_nan_a_gap_changes_nothing(
    require_tool, tmp_path
):
    for tool in ("arm-none-eabi-gcc", "qemu-system-arm"):
        require_tool(tool)
    calls = [f"__aeabi_f{name}" for name in ("add", "sub", "mul", "div")]
    firmware = rig.build_firmware(
        tmp_path,
        PROFILES="all",
        RATE=100,
        CPU="-mcpu=cortex-m0plus -Werror",
        EXTRA_SOURCES="rom_arithmetic.c",
        VPATH=ROOT / "tests/firmware_bridge",
        LDFLAGS=" ".join(f"-Wl,--wrap={name}" for name in calls),
    )
    assert "v6S-M" in run("arm-none-eabi-readelf", "-A", firmware)
    relocations = run("arm-none-eabi-objdump", "-r", *(tmp_path / "core").rglob("*.o"))
    callers = [
        part.partition(":")[0].rpartition("/")[2]
        for part in relocations.split("\n\n/")
        if re.search(r"\b(__aeabi_f(add|r?sub|mul|div)|sqrtf)\b", part)
    ]
    assert callers == ["soft_float.o"]

    lead = simulate_ecg(60, 100).samples
    samples = simulate_ecg(25, 100, faults={18: "ventricular beat"}, seed=1).samples
    samples[900:903] = samples[1200:1250] = np.nan
    for profile in ("ecg", "generic"):
        model = train(lead, profile=profile, rate_hz=100, budget_bytes=4096)
        (tmp_path / "flash.bin").write_bytes(b"")
        with rig.replaying_board(firmware, tmp_path) as (line, play):
            with Device(line.address, patience_s=60) as device:
                device.push(model.to_bytes())
            play(samples)
            rig.status_of(line.address)
        expected = Monitor(model).update(samples.astype(np.float32))
        assert rig.device_alarms(line, model) == [e for e in expected if e.type == "alarm"]
        found = rig.device_events(line, 100)
        assert rig.largest_difference(found, rig.laptop_events(model, samples)) < 0.01
