"""The `ecg` firmware under QEMU: its size, its instructions a sample, and its agreement with the
laptop. Instruction counts repeat, so the machine's load does not matter.

    EDGELEX_DATA=... python tests/measure/firmware_budget.py [--minutes 1] [RECORD...]
"""

import argparse
import os
import re
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
import link_rig as rig
from edgelex_bridge import Device
from edgelex_tools import read_recording, train
from edgelex_tools.console import print_table

RATE_HZ = 360
INSTRUCTIONS_A_TICK = 1.25
BUILD = rig.ROOT / "build/firmware-budget"

# For each stage: the functions that the monitor calls it by, and the object files that hold it.
STAGES = {
    "signal state": (["elx_signal_check_push"], "signal/check"),
    "pattern tree": (["elx_tree_push", "elx_tree_follow"], "tree"),
    "forecaster": (["elx_forecaster_push"], "forecast/"),
    "conditioning": (["elx_conditioner_push"], "signal/conditioner"),
    "dictionary join": (["elx_scorer_push", "elx_nearest_step"], "dictionary/|simd/"),
    "beats, terms and rhythm": (["elx_heart_push"], "heart/|lexicon/"),
    "alarms": (
        ["elx_patient_push", "elx_patient_note_beat", "elx_patient_judge", "elx_alarms_tick"],
        "patient/|alarms/",
    ),
    "link and slots": (
        ["elx_announce_sample", "elx_announce_events", "elx_announce_held_samples"],
        "link/|base/crc32",
    ),
}


def timed_firmware():
    folder = BUILD / "timed"
    folder.mkdir(parents=True, exist_ok=True)
    timed = [(name, n) for n, (names, _) in enumerate(STAGES.values()) for name in names]
    calls = " ".join(f"TIME({name}, {stage})" for name, stage in timed)
    header = f"#define STAGE_COUNT {len(STAGES)}\n#define TIMED_FUNCTIONS {calls}\n"
    (folder / "stages_timed.h").write_text(header)
    wrapped = [name for name, _ in timed] + [
        "board_stopwatch_start",
        "elx_device_note_cycles",
        "elx_device_note_stack",
    ]
    flags = " ".join(f"-Wl,--wrap={name}" for name in wrapped)
    return rig.build_firmware(
        folder,
        EXTRA_SOURCES="stage_timers.c",
        VPATH=Path(__file__).parent,
        LDFLAGS=flags,
        CODE_BYTES=98304,
        RAM_BYTES=32768,
    )


def code_by_stage(firmware):
    """From the linker's map, so only what was kept counts."""
    text = firmware.with_suffix(".map").read_text().split("Linker script and memory map")[1]
    sizes = Counter()
    placed = r"^ \.(?:text|rodata)\S*\s+0x\w+\s+0x(\w+) \S*/core/(\S+)"
    for size, source in re.findall(placed, text, re.MULTILINE):
        for stage, (_, pattern) in STAGES.items():
            sizes[stage] += int(size, 16) * bool(re.match(pattern, source))
    return sizes


def run(firmware, model, samples):
    """Pushes the model to a new board and streams the samples in."""
    reports = []

    def keep(frame):
        if frame.kind == 0x7F:
            reports.append(struct.unpack(f"<{2 * len(STAGES)}Q", frame.payload))

    with (
        tempfile.TemporaryDirectory() as folder,
        rig.replaying_board(firmware, Path(folder), on_frame=keep) as (line, play),
    ):
        with Device(line.address, rig.KEY, patience_s=60) as device:
            device.push(model.to_bytes())
        play(samples)
        if seen := len(reports):
            rig.wait_for(lambda: len(reports) > seen)
        return rig.status_of(line.address), rig.device_events(line, RATE_HZ), reports[-1:]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("records", nargs="*", default=["119", "106", "203", "207"])
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--forecast", default="1", help="the firmware's FORECAST setting")
    args = parser.parse_args()
    BUILD.mkdir(parents=True, exist_ok=True)
    (BUILD / "key").write_bytes(rig.KEY)
    firmware = rig.build_firmware(BUILD, KEY_FILE=BUILD / "key", FORECAST=args.forecast)

    cases = []
    for name in args.records:
        path = Path(os.environ["EDGELEX_DATA"], "mitdb", f"{name}.hea")
        model = train(read_recording(path, stop="5min"), profile="ecg", normal_labels="atr")
        samples = read_recording(path, start="5min").samples[: round(args.minutes * 60 * RATE_HZ)]
        cases.append((f"MIT-BIH {name}", model, samples))
    # The hostile signals go to the model that costs most.
    _, dearest, real = max(cases, key=lambda case: case[1].flash_bytes)
    hostile = rig.hostile_signals(RATE_HZ, 20)
    cases += [(name, dearest, samples) for name, samples in hostile.items()]

    rows, stack = [], 0
    for name, model, samples in cases:
        status, events, _ = run(firmware, model, samples)
        agreement = ""
        if not np.isinf(samples).any():
            agreement = f"{rig.largest_difference(events, rig.laptop_events(model, samples)):.1e}"
        costs = (status.mean_cycles, status.peak_cycles, status.peak_work, model.max_work)
        rows.append((name, *(f"{cost:,}" for cost in costs), len(events), agreement))
        stack = max(stack, status.stack_bytes)
    print_table(("signal", "mean", "worst", "work", "bound", "events", "score difference"), rows)

    samples = np.concatenate([real, *hostile.values()])
    timed = timed_firmware()
    ticks = np.reshape(run(timed, dearest, samples)[2], (-1, 2)) * INSTRUCTIONS_A_TICK
    means, peaks = ticks[:, 0] / len(samples), ticks[:, 1]
    means[5] -= means[4]  # the beat stage calls the join; its worst sample keeps the join in
    sizes = subprocess.check_output(["arm-none-eabi-size", firmware], text=True).split()[6:9]
    text, data, bss = map(int, sizes)
    code = code_by_stage(timed)
    rows = [
        (s, f"{code[s]:,}", f"{m:,.0f}", f"{p:,.0f}")
        for s, m, p in zip(STAGES, means, peaks, strict=True)
    ]
    print()
    print_table(("stage", "code", "mean", "worst"), rows)
    print(f"\nflash {text + data:,} bytes, RAM {data + bss:,} bytes, stack peak {stack:,} bytes")


if __name__ == "__main__":
    main()
