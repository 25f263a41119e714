"""Cuts the power of the firmware under QEMU halfway through each flash operation of a push in
turn, starts it again, and counts which model it runs.

    python tests/measure/firmware_power_cuts.py
"""

import itertools
import struct
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import link_rig as rig
from edgelex_bridge import Device, LinkError

OLD, NEW = rig.padded(40), rig.padded(4000)  # the new one reaches into a second sector


def survives_push(board, model=NEW):
    """False if the power failed first. Little patience, so that a dead board costs little time."""
    while board.process.poll() is None:
        with suppress(LinkError), Device(board.address, patience_s=0.15) as device:
            device.push(model.to_bytes())
            return True
    return False


def main():
    firmware = rig.build_firmware(rig.ROOT / "build/firmware-power-cuts")
    names, survivors = {OLD.id: "the old model", NEW.id: "the new model"}, Counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with rig.Emulator(firmware, folder, tcp=True) as board:
            survives_push(board, OLD)
        before = (folder / "flash.bin").read_bytes()
        for operation in itertools.count(1):
            (folder / "flash.bin").write_bytes(before)
            (folder / "cut.u32").write_bytes(struct.pack("<I", operation))
            with rig.Emulator(firmware, folder, tcp=True) as board:
                if survives_push(board):
                    break
            (folder / "cut.u32").unlink()
            with rig.Emulator(firmware, folder, tcp=True) as board:
                survivors[names.get(rig.status_of(board.address).model, "NEITHER")] += 1
    print(f"{survivors.total()} cuts left: {dict(survivors)}")
    return int("NEITHER" in survivors)


if __name__ == "__main__":
    sys.exit(main())
