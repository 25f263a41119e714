import subprocess
from pathlib import Path

import pytest

from edgelex._core.isa import instruction_sets

ROOT = Path(__file__).parents[2]
SOURCES = ["base/bytes.c", "simd/isa.c", "dictionary/*.c"]


@pytest.mark.skipif("avx2" not in instruction_sets(), reason="the emulation runs on AVX2")
def test_the_avx512_kernels_give_the_same_bits_under_emulation(require_tool, tmp_path):
    sources = [path for name in SOURCES for path in (ROOT / "c_core/src").glob(name)]
    flags = ["-std=c11", "-O1", "-mavx2", "-mfma", "-ffp-contract=off", "-Wno-psabi"]
    includes = [f"-I{ROOT}/c_core/include", f"-I{ROOT}/c_core/src"]
    program = tmp_path / "emulated"
    main = Path(__file__).with_name("emulated_avx512.c")
    build = [require_tool("gcc"), *flags, *includes, main, *sources, "-lm", "-o", program]
    subprocess.run(build, check=True)
    subprocess.run([program], check=True)
