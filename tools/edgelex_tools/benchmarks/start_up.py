"""How long the command and the library take to start."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from edgelex_tools.benchmarks.job import Bench, Figure, figure

_PROGRAMS = {
    "python": "pass",
    "edgelex --help": "from edgelex_tools.cli import main; main(['--help'])",
    "import numpy": "import numpy",
    "import edgelex": "import numpy, edgelex",
    "from edgelex import Model, Monitor": "from edgelex import Model, Monitor",
}


def run(bench: Bench) -> Iterator[Figure]:
    """Each time is that of a new interpreter, from its start to its end."""
    start = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    seconds = bench.race(
        {name: partial(start, [sys.executable, "-c", code]) for name, code in _PROGRAMS.items()},
        wall=True,
    )
    for name in ("python", "edgelex --help", "import numpy"):
        yield figure(name, seconds[name], "s")
    for name in ("import edgelex", "from edgelex import Model, Monitor"):
        yield figure(f"{name}, above numpy", seconds[name] - seconds["import numpy"], "s")
