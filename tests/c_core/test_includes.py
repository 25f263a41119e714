"""A folder of the core includes only its own headers and those of the rows below it."""

import re
import shutil
from pathlib import Path

CORE = Path(__file__).parents[2] / "c_core"
ROWS = [
    {"link"},
    {"monitor", "host"},
    {"patient", "forecast"},
    {"heart", "generic", "states", "signal"},
    {"lexicon", "dictionary", "tree", "alarms", "model"},
    {"simd"},
    {"base"},
]
# The folder that each header of include/edgelex speaks for. Those of `base` have the types
# that every stage needs.
HEADERS = {
    "link": ["device", "frame"],
    "monitor": ["monitor"],
    "host": ["internal/lines", "internal/self_join", "internal/timing"],
    "forecast": ["forecast"],
    "heart": ["internal/heart"],
    "generic": ["internal/bounds", "internal/gauges", "internal/parts"],
    "states": ["states"],
    "signal": ["conditioner"],
    "lexicon": ["lexicon", "mdtw", "vocabulary"],
    "dictionary": ["dictionary", "scorer"],
    "tree": ["tree"],
    "alarms": ["alarm"],
    "base": ["base", "crc32", "event", "isa", "model", "term"],
}
ROW = {folder: row for row, folders in enumerate(ROWS) for folder in folders}
OWNER = {f"edgelex/{name}.h": folder for folder, names in HEADERS.items() for name in names}


def folder_of(name):
    if name == "edgelex.h":  # It includes all the others.
        return "link"
    return OWNER.get(name) or name.partition("/")[0]


def faults(core):
    for root in core / "include", core / "src":
        for path in sorted(root.rglob("*.[ch]")):
            name = path.relative_to(root).as_posix()
            own = folder_of(name)
            if own not in ROW:
                yield f"{name} is in none of the folders"
                continue
            for included in re.findall(r'#\s*include "(.+?)"', path.read_text()):
                other = folder_of(included)
                if ".." in included or (other != own and ROW.get(other, -1) <= ROW[own]):
                    yield f"{name} may not include {included}"


def test_every_include_points_down():
    assert list(faults(CORE)) == []


def test_the_check_sees_a_loose_file_and_an_include_that_points_up_or_sideways(tmp_path):
    core = shutil.copytree(CORE, tmp_path / "core")
    (core / "src/loose.c").touch()
    (core / "src/tree/up.c").write_text('#include "edgelex/monitor.h"\n#include "lexicon/warp.h"\n')
    assert list(faults(core)) == [
        "loose.c is in none of the folders",
        "tree/up.c may not include edgelex/monitor.h",
        "tree/up.c may not include lexicon/warp.h",
    ]
