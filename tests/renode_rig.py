"""A real part under Renode, with its UART on a pseudo-terminal."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np

from link_rig import wait_for

PARTS = Path(__file__).parent / "firmware_bridge/renode"
# After a reset, Renode's PPI may still write to address 0, so that part starts from a copy.
VECTORS = {"stm32f4": 0x08000000, "nrf52840": 0xFF000}
COPY_VECTORS = (
    "python \"f = self.Machine['sysbus.flash']; f.WriteBytes(0xFF000, f.ReadBytes(0, 256))\""
)


class Renode:
    """`prefix` is the conda environment that holds it."""

    def __init__(self, prefix, part, firmware, folder):
        self.address = str(folder / "uart")
        self._folder, self._asked = folder, 0
        self._log = folder / "renode.log"
        variables = {"CONDA_PREFIX": str(prefix), "DOTNET_ROOT": f"{prefix}/lib/dotnet"}
        variables |= {"HOME": str(folder), "TMPDIR": str(folder), "XDG_CONFIG_HOME": str(folder)}
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [prefix / "bin/renode", "--console", "--disable-gui", "--plain"],
                env=os.environ | variables,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
            )
        self._setup = (
            "logLevel 3",
            f"include @{PARTS}/StandIns.cs",
            "mach create",
            f"machine LoadPlatformDescription @{PARTS}/{part}.repl",
            f'emulation CreateUartPtyTerminal "line" "{self.address}" true',
            "connector Connect sysbus.uart line",
            f"sysbus LoadELF @{firmware}",
            COPY_VECTORS if part == "nrf52840" else "",
            f'macro reset "cpu VectorTableOffset {VECTORS[part]}"',
            "runMacro $reset",
            f'emulation SetGlobalQuantum "{0.0003 if part == "nrf52840" else 0.002}"',
            "emulation SetGlobalAdvanceImmediately true",
        )

    def __enter__(self):
        try:
            self.ask(*self._setup)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def ask(self, *commands):
        """Runs commands in its monitor, and returns the last line that they printed."""
        self._asked += 1
        begin, mark = self._log.stat().st_size, f"done {self._asked}"
        self._process.stdin.write("\n".join([*commands, f"python \"print('{mark}')\"", ""]))
        self._process.stdin.flush()

        def answer():
            assert self._process.poll() is None, self._log.read_text()
            said = self._log.read_bytes()[begin:].decode(errors="replace").replace("\r", "")
            return f"\n{mark}\n" in said and said

        said = wait_for(answer)
        assert not re.search("There was an error|No such command|Error E", said), said
        lines = said.partition(f"\n{mark}\n")[0].splitlines()
        return ["", *(line.strip() for line in lines if line.strip() and "(" not in line)][-1]

    def feed(self, counts):
        path = self._folder / "counts.txt"
        np.savetxt(path, counts, "%d")
        self.ask(f'adc FeedSample "{path}" 0')
