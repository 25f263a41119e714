"""The scorer's instructions a sample on 64-bit Arm, portable beside NEON, counted by QEMU.

Needs aarch64-linux-gnu-gcc and qemu-aarch64.
"""

import subprocess
import tempfile
from pathlib import Path

from edgelex_tools.benchmarks.scaling import cut_dictionary
from edgelex_tools.series.simulation import simulate_ecg

CORE = Path(__file__).parents[2] / "c_core"
SOURCES = ("base/bytes.c", "simd/isa.c", "dictionary/*.c")

# elx_isa, whether to use blocks, and the samples to average over.
PATHS = {"portable": (1, 0, 16), "NEON, one sample": (2, 0, 32), "NEON, blocks": (2, 1, 384)}


def instructions(*command):
    """With one instruction to a block and no chaining, the trace has a line for each."""
    usage = subprocess.run(["qemu-aarch64", "-h"], capture_output=True, text=True).stdout
    stepping = "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"
    emulator = ["qemu-aarch64", stepping, "-d", "exec,nochain", *map(str, command)]
    with subprocess.Popen(emulator, stderr=subprocess.PIPE) as process:
        count = sum(line.startswith(b"Trace") for line in process.stderr)
    assert process.returncode == 0
    return count


def main(folder):
    program, packed, stream = folder / "scorer", folder / "dictionary", folder / "stream"
    sources = [path for name in SOURCES for path in (CORE / "src").glob(name)]
    flags = ["-std=c11", "-O3", "-static", "-ffp-contract=off", "-fno-math-errno"]
    flags += [f"-I{CORE}/include", f"-I{CORE}/src", Path(__file__).with_suffix(".c")]
    subprocess.run(["aarch64-linux-gnu-gcc", *flags, *sources, "-lm", "-o", program], check=True)
    signal = simulate_ecg(60).samples
    packed.write_bytes(cut_dictionary(signal, 64).to_bytes())
    signal.astype("<f4").tofile(stream)
    setting_up = instructions(program, packed, stream, 2, 1, 0)
    for name, (isa, blocks, count) in PATHS.items():
        total = instructions(program, packed, stream, isa, blocks, count)
        print(f"{name}: {(total - setting_up) / count:,.0f} instructions a sample")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
