"""Builds the fuzzers with libFuzzer, ASan and UBSan. As a script it runs each for a while."""

import argparse
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests/samples"
TARGETS = sorted(path.stem for path in Path(__file__).parent.glob("fuzz_*.c"))
SANITIZE = "-O2 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
# Tracing every comparison of the signal loops makes a run ten times slower, and finds nothing.
COVER = "-fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp"


def build(folder):
    flags = f"-DCMAKE_C_FLAGS={SANITIZE} {COVER}"
    configure = ["cmake", "-S", ROOT, "-B", folder, "-DCMAKE_C_COMPILER=clang", flags]
    subprocess.run(configure, check=True, stdout=subprocess.DEVNULL)
    subprocess.run(["cmake", "--build", folder], check=True, stdout=subprocess.DEVNULL)
    for target in TARGETS:
        command = ["clang", *SANITIZE.split(), "-fsanitize=fuzzer", f'-DSAMPLES="{SAMPLES}"']
        command += [f"-I{ROOT}/c_core/include", ROOT / f"tests/fuzz/{target}.c"]
        subprocess.run([*command, folder / "libedgelex_core.a", "-o", folder / target], check=True)


def seeds(target):
    if target == "fuzz_samples":
        stretches = b"".join(struct.pack("<BBf", kind, 255, 1.0) for kind in (1, 1, 3, 0, 6, 1))
        return [bytes([model]) + stretches for model in range(4)]
    pattern = {"fuzz_model": "*.elx", "fuzz_checkpoint": "*.checkpoint"}.get(target)
    return [path.read_bytes() for path in SAMPLES.glob(f"models/{pattern}")] if pattern else []


def run(folder, target, *options):
    """Inputs that once found a fault are kept in tests/fuzz/findings/TARGET, and run first."""
    corpus = folder / f"{target}.corpus"
    corpus.mkdir(exist_ok=True)
    findings = sorted(Path(__file__).parent.glob(f"findings/{target}/*"))
    for index, seed in enumerate([*seeds(target), *(path.read_bytes() for path in findings)]):
        (corpus / f"seed-{index}").write_bytes(seed)
    command = [folder / target, corpus, f"-artifact_prefix={folder}/{target}-", "-timeout=60"]
    return subprocess.run([*command, *options], capture_output=True, text=True, errors="replace")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=TARGETS)
    parser.add_argument("--seconds", type=int, default=900)
    args = parser.parse_args()
    folder = ROOT / "build/fuzz"
    build(folder)
    with ThreadPoolExecutor() as pool:
        time = f"-max_total_time={args.seconds}"
        results = list(pool.map(lambda target: run(folder, target, time), args.targets))
    for target, result in zip(args.targets, results, strict=True):
        lines = result.stderr.splitlines()
        print(f"{target}:", "\n".join(lines[-40:] if result.returncode else lines[-1:]))
    return any(result.returncode for result in results)


if __name__ == "__main__":
    sys.exit(main())
