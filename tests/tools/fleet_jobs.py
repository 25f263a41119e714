"""Jobs for the fleet's tests. Worker processes import them from here."""

import os
import time
from pathlib import Path

from edgelex.errors import InputError
from edgelex_tools.fleet import Product


def shout(path, log, times=1):
    with Path(log).open("a") as file:
        file.write(f"{Path(path).stem}\n")
    text = Path(path).read_text()
    if text == "bad":
        raise InputError("It is bad. Mend it.")
    if text == "bug":
        raise KeyError("oops")
    if text == "crash":
        os._exit(9)
    if text == "hang once" and not Path(f"{path}.pid").exists():
        Path(f"{path}.new").write_text(str(os.getpid()))
        Path(f"{path}.new").rename(f"{path}.pid")
        time.sleep(300)
    return Product({"length": len(text), "pair": (1, 2)}, (text.upper().encode() * times,))
