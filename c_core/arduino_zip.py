"""Packs the core as an Arduino library: python c_core/arduino_zip.py edgelex.zip"""

import json
import sys
import zipfile
from pathlib import Path

CORE = Path(__file__).parent
# A library cannot set its compiler's flags there, so each file asks for what the others are given.
ROUNDING = """#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off", "no-math-errno")
#endif
"""


def properties() -> str:
    about = json.loads((CORE / "library.json").read_text())
    fields = {
        "name": about["name"],
        "version": about["version"],
        "author": "The edgelex authors",
        "maintainer": "The edgelex authors",
        "sentence": f"{about['description']}.",
        "paragraph": "It needs a 32-bit board. It is not a certified medical device.",
        "category": "Data Processing",
        "url": "",
        "architectures": "*",
        "includes": about["headers"],
    }
    return "".join(f"{name}={value}\n" for name, value in fields.items())


def pack(path: str) -> None:
    """Arduino gives a library one include path, so the headers and the sources share a folder."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as library:
        library.writestr("edgelex/library.properties", properties())
        library.write(CORE.parent / "LICENSE", "edgelex/LICENSE")
        sketch = "examples/WatchLead/WatchLead.ino"
        library.write(CORE / sketch, f"edgelex/{sketch}")
        for folder in (CORE / "include", CORE / "src"):
            for file in sorted(folder.rglob("*.[ch]")):
                if (name := file.relative_to(folder)).parts[0] != "host":
                    text = (ROUNDING if file.suffix == ".c" else "") + file.read_text("utf-8")
                    library.writestr(f"edgelex/src/{name.as_posix()}", text)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    pack(sys.argv[1])
