import fuzzers
import pytest

RUNS = {"fuzz_frame": 20_000}


@pytest.fixture(scope="module")
def built(tmp_path_factory, require_tool):
    require_tool("clang")
    require_tool("cmake")
    folder = tmp_path_factory.mktemp("fuzz")
    fuzzers.build(folder)
    return folder


@pytest.mark.parametrize("target", fuzzers.TARGETS)
def test_a_short_seeded_run_finds_nothing(built, target):
    runs = RUNS.get(target, 400)
    result = fuzzers.run(built, target, "-seed=1", f"-runs={runs}")
    assert result.returncode == 0, result.stderr[-4000:]
    assert f"Done {runs} runs" in result.stderr
