"""Builds the extension. Its declarations come from the core's headers, so they cannot drift."""

import re
import sys
from pathlib import Path

from cffi import FFI

INCLUDE = Path("c_core/include")
SOURCE = Path("c_core/src")

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_INCLUDED = re.compile(r'#include "(edgelex/[\w/]+\.h)"')
_INTEGER = re.compile(r"#define (ELX_\w+) +\d\w*\s*$")
_SKIPPED = ("#", "ELX_BEGIN_DECLS", "ELX_END_DECLS")


def _declarations(header: Path, seen: set[Path]) -> list[str]:
    """The lines of a header that cffi can parse, after those of the headers it includes."""
    if header in seen:
        return []
    seen.add(header)
    text = _COMMENT.sub("", header.read_text(encoding="utf-8")).replace("\\\n", "")
    lines = []
    for line in text.splitlines():
        if included := _INCLUDED.match(line):
            lines += _declarations(INCLUDE / included[1], seen)
        elif integer := _INTEGER.match(line):
            lines.append(f"#define {integer[1]} ...")
        elif not line.startswith(_SKIPPED):
            lines.append(line)
    return lines


def _builder() -> FFI:
    headers = sorted(INCLUDE.rglob("*.h"))
    seen: set[Path] = set()
    ffi = FFI()
    ffi.cdef("\n".join(line for header in headers for line in _declarations(header, seen)))
    # No silent fusing of multiply and add, so that every target rounds alike.
    gnu_flags = ["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-wrapv"]
    windows = sys.platform == "win32"
    ffi.set_source(
        "edgelex._core._cffi",
        "".join(f'#include "{header.relative_to(INCLUDE).as_posix()}"\n' for header in headers),
        sources=[path.as_posix() for path in sorted(SOURCE.rglob("*.c"))],
        depends=[path.as_posix() for path in [*headers, *sorted(SOURCE.rglob("*.h"))]],
        include_dirs=[str(INCLUDE), str(SOURCE)],
        libraries=[] if windows else ["m"],
        extra_compile_args=["/std:c11", "/O2"] if windows else [*gnu_flags, "-fvisibility=hidden"],
    )
    return ffi


builder = _builder()
